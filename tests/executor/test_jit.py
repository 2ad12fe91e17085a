import os

KERNEL = (
    "from reman_gym.executor.jit import kernel\nfrom callee import value\n@kernel\ndef answer():\n    return value()\n"
)
CALLEE = "from reman_gym.executor.jit import inner\n@inner\ndef value():\n    return {}\n"
RUN = "from caller import answer; print(answer(), sum(answer.stats.cache_hits.values()))"


def test_the_cache_follows_an_edit_to_a_callee_in_another_file(tmp_path, python):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    (tmp_path / "caller.py").write_text(KERNEL)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [python(RUN, env=env), python(RUN, env=env)] == ["1 0", "1 1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert python(RUN, env=env) == "2 0"


def test_kernels_run_without_a_writable_cache(tmp_path, python):
    (tmp_path / "caller.py").write_text(KERNEL)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert python(RUN, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "caller.py" / "cache")}) == "1 0"


def test_tables_are_bounds_checked_on_request(tmp_path, python):
    (tmp_path / "probe.py").write_text(
        "from reman_gym.executor.jit import kernel\n"
        "from reman_gym.executor.state import sim_in, station_at\n"
        "@kernel\n"
        "def waiting(arena, index):\n"
        "    return station_at(sim_in(arena, 0), index).waiting\n"
    )
    code = (
        "import pytest, reman_gym, probe\n"
        "from reman_gym.executor.layout import build\n"
        "arena = build(reman_gym.scenario(), None, draws=False, logged=False)\n"
        "print(probe.waiting(arena, 11), pytest.raises(IndexError, probe.waiting, arena, 12).value)"
    )
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(code, env=env) == "0 index outside the station table"
