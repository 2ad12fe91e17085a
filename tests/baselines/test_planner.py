import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import reman_gym
from reman_gym.baselines.planner import spans, window
from reman_gym.baselines.planner.search import Budget, _played, _Search
from reman_gym.errors import InputError, Note
from reman_gym.evaluation.products import audit_in
from tests.plots import cases

DAY = reman_gym.scenario("JobShopSmall-v0", days=0.4)


def cost(result):
    return result.metrics["total_cost"]


@pytest.mark.parametrize(
    ("env", "settings"),
    [
        ("JobShopSmall-v0", {"days": 0.4}),
        ("JobShopSmall-v0", {"days": 0.4, "penalty_growth": 20}),
        ("Plant-v0", {"days": 3, "due_days": (0.2, 1), "now": 30}),
        ("RandomShop-v0", {"generator": "RandomShops:products=25:choices=1:setups=1:product_penalties=1:steps=2-4"}),
        ("Makespan-v0", {"generator": "MakespanShops:classic=0"}),
        ("Routing-v0", {"days": 0.4, "due_days": (0.1, 0.2), "penalty": 1800}),
        ("Dispatch-v0", {"days": 0.4, "due_days": (0.1, 0.2)}),
    ],
)
def test_it_ends_below_every_quick_method_with_a_valid_plan(env, settings):
    instance = reman_gym.instance(reman_gym.scenario(env, **settings), 3)
    result = reman_gym.solve(instance, "planner:evaluations=3000")
    assert cost(result) < min(
        cost(reman_gym.solve(instance, m)) for m in ("best-quick", "pretrained", "pretrained-general")
    )
    audit = audit_in(instance.scenario, instance.orders, result.schedule, None)
    assert audit.ok and audit.metrics["total_cost"] == pytest.approx(cost(result))
    assert result.sees_future and result.details["evaluations"] == 3000
    plan = (
        (result.routings,)
        if env == "Routing-v0"
        else (result.routings, result.ranks, result.workstations, result.machines)
    )
    assert cost(reman_gym.replay(instance, *plan)) <= cost(result) + 1e-6


def test_the_seed_and_the_evaluations_decide_the_plan():
    instance = reman_gym.instance(DAY, 0)
    names = ("evaluations=500", "evaluations=500:seconds=99", "evaluations=500:seed=1", "evaluations=0")
    first, again, other, none = (reman_gym.solve(instance, f"planner:{name}") for name in names)
    assert first.schedule == again.schedule != other.schedule
    assert none.schedule == reman_gym.solve(instance, none.details["start"]).schedule


@pytest.mark.parametrize(("env", "days"), [("JobShopSmall-v0", 0.25), ("Plant-v0", 2.5)])
def test_a_cost_from_checkpoints_is_that_of_a_whole_run(env, days):
    instance = reman_gym.instance(reman_gym.scenario(env, days=days), 1)
    search = _Search(instance, reman_gym.solve(instance, "atc"), Budget(evaluations=1), 0)
    count = len(instance.orders.products)
    assert search.waits
    for first in (0, count // 3, 2 * count // 3):
        search.window.move_to(first, count - 1, count)
        for _ in range(10):
            found = search.window.anneal(np.full(40, 30.0))
            search.best = search.window.plan()
            assert found == pytest.approx(cost(_played(instance, search)))


def test_a_long_book_is_planned_window_by_window(monkeypatch):
    monkeypatch.setattr(spans, "WHOLE", 0)
    instance = reman_gym.instance(reman_gym.scenario("JobShopSteady-v0", days=3, arrival_rate=4), 0)
    start = reman_gym.solve(instance, "pretrained")
    found = list(spans.spans(start))
    assert len(found) > 2 and found[0].end < len(instance.orders.products) == found[-1].last + 1
    assert cost(reman_gym.solve(instance, "planner:evaluations=20000")) < 0.98 * cost(start)


def test_under_disruptions_it_plans_on_the_estimates():
    stormy = replace(DAY, mtbf_hours=5, mttr_hours=1, time_spread=0.4)
    instance = reman_gym.instance(stormy, 2)
    other = replace(instance, true_hours=instance.true_hours[::-1])
    result, second = (reman_gym.solve(each, "planner:evaluations=1000") for each in (instance, other))
    assert np.array_equal(result.routings, second.routings) and cost(result) != cost(second)
    assert audit_in(stormy, instance.orders, result.schedule, result.disruptions).ok


def test_it_finds_the_optimum_of_tiny_shops_also_where_a_machine_must_wait():
    tiny = reman_gym.scenario("Makespan-v0", generator="MakespanShops:jobs=4:machines=3")
    for seed in range(5):
        instance = reman_gym.instance(tiny, seed)
        best = reman_gym.solve(instance, "cp-sat:workers=1")
        assert cost(reman_gym.solve(instance, "planner:evaluations=20000")) == pytest.approx(cost(best))


def test_ctrl_c_keeps_the_best_plan_and_stores_no_run(monkeypatch, tmp_path):
    anneal, calls = window.Window.anneal, []

    def anneal_or_stop(self, temperatures):
        found = anneal(self, temperatures)
        if len(temperatures) > 1:
            calls.append(found)
            if len(calls) % 5 == 0:
                raise KeyboardInterrupt
        return found

    instance = reman_gym.instance(DAY, 0)
    start = reman_gym.solve(instance, "planner:evaluations=0")
    monkeypatch.setattr(window.Window, "anneal", anneal_or_stop)
    with pytest.warns(Note, match="stopped early"):
        result = reman_gym.solve(instance, "planner:evaluations=9000")
    assert cost(result) <= min(calls[:4]) + 1e-6 and cost(result) < cost(start)
    with pytest.warns(Note), pytest.raises(KeyboardInterrupt):
        reman_gym.compare(["planner:evaluations=9000"], DAY, seeds=[0], out=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.posix
def test_the_command_writes_its_files_after_ctrl_c(tmp_path):
    code = """from reman_gym.baselines.planner.search import _Search
from reman_gym.cli import main, stopping
run, stopping.GRACE_SECONDS = _Search.run, 5
_Search.run = lambda self: (self._budget.seconds and print(flush=True), run(self))
main()"""
    line = ["solve", "--env", "JobShopSmall-v0", "--method", "planner:seconds=600", "--schedule", "plan.xlsx"]
    with subprocess.Popen([sys.executable, "-c", code, *line], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGTERM)  # a background job ignores SIGINT
        assert b"interrupted" in process.communicate(timeout=60)[0]
    assert process.returncode == 128 + signal.SIGTERM
    assert len(reman_gym.files.read_schedule(tmp_path / "plan.xlsx")) > 500


def test_odd_requests(day):
    assert len(reman_gym.solve(cases.empty().instance, "planner").schedule) == 0
    for name, cause in (
        ("seconds=-1", "seconds is -1"),
        ("evaluations=1.5", "whole number"),
        ("second=1", "'seconds'"),
    ):
        with pytest.raises(InputError, match=cause):
            reman_gym.solve(day, f"planner:{name}")
