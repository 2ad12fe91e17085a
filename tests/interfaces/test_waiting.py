"""The actions of the queue and the graph."""

import numpy as np
import pytest

import reman_gym
from reman_gym.interfaces.graph.arrays import TAKE_CORE, WAIT_FOR_CORE, WAIT_FOR_EVENT
from tests.classics import text_of
from tests.playing import at_random, first_row, make, play
from tests.strategies import random_plant_settings

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore:calendars.*has no effect")]

FLEXIBLE = """4 3
2  2 1 1 2 6  1 3 9
3  2 1 2 3 7  2 2 3 3 8  1 1 2
2  2 1 3 2 9  2 2 4 3 1
2  1 3 2  2 1 4 2 9
"""


def follower(env, plan):
    """A policy that starts each workstation's operations in the plan's order, and otherwise waits."""
    orders, names = env.instance().orders, env.graph_features
    ahead = [[] for _ in orders.shop.workstations]
    for _, core, step, station in sorted(zip(plan.start, plan.core, plan.step, plan.workstation, strict=True)):
        ahead[orders.shop.station_index[station]].append((orders.core_names.index(core), step - 1))

    def policy(graph, mask):
        live = dict(zip(names["operations"], graph["operations"][: graph["counts"][0]].T, strict=True))
        cores = graph["cores"][graph["operation_core"][: graph["counts"][0]], names["cores"].index("number")]
        nodes = {key: node for node, key in enumerate(zip(cores, live["step"], strict=True))}
        station = graph["workstations"][:, names["workstations"].index("deciding")].argmax()
        to_do = [nodes[key] for key in ahead[station] if key in nodes and not live["running"][nodes[key]]]
        offered = graph["action_operation"][: mask.sum()].tolist()
        return offered.index(to_do[0] if to_do and to_do[0] in offered else -1)

    return policy


@pytest.mark.parametrize(
    ("name", "text", "optimum"), [("ft06.jsp", lambda: text_of("ft06"), 55), ("small.fjs", lambda: FLEXIBLE, 12)]
)
def test_an_optimal_schedule_can_be_played(name, text, optimum, tmp_path):
    (tmp_path / name).write_text(text())
    env = make("Makespan-v0", orders=tmp_path / name, observation="graph", strict=True)
    env.reset(seed=0)
    best = reman_gym.solve(env.instance(), "cp-sat")
    policy, kinds = follower(env, best.schedule), []

    def noting(graph, mask):
        action = policy(graph, mask)
        kinds.append(graph["action_kind"][action])
        return action

    _, info = play(env, noting)
    assert info["metrics"]["makespan"] == best.metrics["makespan"] == optimum
    assert {WAIT_FOR_CORE, WAIT_FOR_EVENT} & set(kinds)
    assert reman_gym.check(env.instance().orders, env.schedule(), penalty=24).violations == ()


def last_row(observation, mask):
    return int(mask.sum()) - 1


def awaiting_cores(observation, mask):
    """The last row before "next event", which waits for a core if any is on its way."""
    return max(0, int(mask.sum()) - 2)


@pytest.mark.parametrize("form", ["queue", "graph"])
@pytest.mark.parametrize("disrupted", [False, True])
def test_any_amount_of_waiting_ends_in_a_valid_schedule(form, disrupted):
    for seed in range(form == "graph", 30, 2):
        settings = random_plant_settings(seed, [0, 1, 4, 8, 12][seed % 5], disrupted)
        env = make(observation=form, strict=True, step_costs=True, **settings)
        for policy in (at_random(seed), last_row, awaiting_cores):
            steps, info = play(env, policy, seed, most=20_000)
            assert "metrics" in info, seed
            assert all(env.observation_space.contains(observation) for observation, _ in steps[::10]), seed
            result, terms = env.result(), {key: settings[key] for key in ("penalty", "now", "penalty_growth")}
            audit = reman_gym.check(settings["orders"], result.schedule, disruptions=result.disruptions, **terms)
            assert audit.violations == (), seed
            assert audit.metrics["total_cost"] == pytest.approx(-sum(reward for _, reward in steps)), seed


def test_a_workstation_that_waits_for_a_core_begins_nothing_until_it_comes():
    env = make(observation="graph", days=0.5)
    graph, _ = env.reset(seed=0)
    while WAIT_FOR_CORE not in graph["action_kind"]:
        graph = env.step(0)[0]
    action, now = graph["action_kind"].tolist().index(WAIT_FOR_CORE), env.view().now
    station = env.scenario.shop.workstations[int(env.place[1:]) - 1].id
    running = graph["operations"][graph["action_operation"][action] - 1]
    comes = now + running[env.graph_features["operations"].index("hours")]
    over = env.step(action)[2]
    while not over:
        over = env.step(0)[2]
    schedule = env.schedule()
    starts = schedule.start[(np.array(schedule.workstation) == station) & (schedule.start >= now)]
    assert comes > now
    assert starts.min() == pytest.approx(comes)


@pytest.mark.parametrize("waiting", [False, True])
@pytest.mark.parametrize("form", ["queue", "graph"])
def test_always_playing_0_is_fixed_mst(form, waiting):
    env = make("Plant-v0", days=4, observation=form, waiting=waiting)
    play(env, first_row)
    assert env.schedule() == reman_gym.solve(env.instance(), "fixed-mst").schedule


def test_a_queue_that_outgrows_the_rows_offers_the_least_slack():
    env, overflows = make("Dispatch-v0", days=0.3, observation="graph", candidates=4), 0

    def policy(graph, mask):
        nonlocal overflows
        taking = graph["action_operation"][graph["action_kind"] == TAKE_CORE]
        offered = graph["cores"][graph["operation_core"][taking], 0].tolist()
        queue, room = [core.index for core in env.queue()], 4 - (WAIT_FOR_EVENT in graph["action_kind"])
        overflows += len(queue) > room
        assert offered[0] == queue[0] and sorted(offered) == sorted(queue[:room])
        return len(offered) - 1

    _, info = play(env, policy)
    assert info["metrics"]["overflows"] == overflows > 10


@pytest.mark.parametrize("form", ["rows", "queue", "graph"])
def test_the_step_costs_split_the_reward(form):
    env = make("Plant-v0", days=3, penalty=6000, due_days=(0.1, 0.5), observation=form, step_costs=True)
    env.reset(seed=0)
    policy, info, totals = at_random(), {}, np.zeros(2)
    while "metrics" not in info:
        _, reward, _, _, info = env.step(policy(None, env.action_masks()))
        assert info["operation_cost"] + info["lateness_cost"] == pytest.approx(-reward, abs=1e-6)
        totals += info["operation_cost"], info["lateness_cost"]
    free = reman_gym.check(env.instance().orders, env.schedule(), penalty=0).metrics["total_cost"]
    assert totals == pytest.approx([free, info["metrics"]["total_cost"] - free])
    assert totals.all()
