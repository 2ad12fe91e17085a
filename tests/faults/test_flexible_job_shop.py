"""A flexible job shop is solved as one."""

import reman_gym


def test_the_exact_solver_chooses_the_machines(tmp_path):
    path = tmp_path / "two_jobs.fjs"
    path.write_text("2 3\n1 2 1 3 2 3\n1 2 2 2 3 1\n")
    result = reman_gym.solve(reman_gym.instance(reman_gym.scenario(orders=path)), "cp-sat")
    assert result.metrics["makespan"] == 3
    assert result.details == {"status": "optimal", "bound": 3, "resolution": 1}
