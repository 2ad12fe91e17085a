import numpy as np
import pytest

import reman_gym
from tests.playing import finish, first_row, make, play, same_steps


def solved(method, seed=0, **settings):
    return reman_gym.solve(reman_gym.instance(reman_gym.scenario("JobShopDisrupted-v0", **settings), seed), method)


def test_availability_is_mtbf_over_mtbf_plus_mttr():
    result = solved("atc", days=600, arrival_rate=1, mtbf_hours={"w1": 3, "w3": 9}, mttr_hours={"w1": 2, "w3": 1})
    down = dict.fromkeys(("w1", "w3"), 0.0)
    for failure in result.disruptions.failures:
        down[failure.workstation] += failure.end - failure.start
    assert [1 - hours / result.metrics["makespan"] for hours in down.values()] == pytest.approx([0.6, 0.9], abs=0.015)


def test_true_times_have_mean_one_and_the_set_spread():
    instance = reman_gym.instance(reman_gym.scenario(time_spread=0.5), 0)
    factors = instance.true_hours / instance.orders.times.hours
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.5), abs=0.01)


def test_methods_face_the_same_failures_and_true_times():
    one, other = (solved(method, days=5).disruptions for method in ("fixed-mst", "random"))
    shared = min(len(one.failures), len(other.failures))
    assert shared > 10
    assert one.failures[:shared] == other.failures[:shared]
    both = one.true_hours.keys() & other.true_hours.keys()
    assert both
    assert all(one.true_hours[key] == other.true_hours[key] for key in both)
    assert solved("fixed-mst", 1, days=5).disruptions.failures[0] != one.failures[0]


def test_an_annealer_plans_on_the_estimates():
    method = "sa-guided:evaluations=50"
    planned = reman_gym.solve(reman_gym.instance(reman_gym.scenario(days=3), 0), method)
    played = solved(method, days=3)
    assert (played.routings == planned.routings).all()
    assert played.metrics["total_cost"] != planned.metrics["total_cost"]


def test_the_extra_features_appear_only_where_switched_on():
    calm, disrupted = make("JobShop-v0"), make("JobShopDisrupted-v0")
    assert disrupted.row_features == (*calm.row_features, "next_down", "repairs_ahead")
    assert disrupted.shop_features == (*calm.shop_features, "down_share", "unavailability", "time_spread")
    steps, _ = play(disrupted, first_row, most=5000)
    assert max(observation[-3] for observation, _ in steps) >= np.float32(1 / 12)


@pytest.mark.parametrize("settings", [{}, {"mtbf_hours": 4, "mttr_hours": 1}, {"time_spread": 0.5}])
@pytest.mark.parametrize("given", [False, True])
def test_a_redrawn_future_does_not_depend_on_the_true_one(settings, given, day):
    env = make(**settings, **({"orders": day.orders, "days": 1} if given else {}))
    observation = play(env, first_row, most=300)[0][-1][0]
    other = env.redrawn(1)  # the same past, and another future
    twins = env.redrawn(2), other.redrawn(2)
    assert same_steps(*(finish(twin, observation, first_row)[0] for twin in twins))
    costs = {finish(each, observation, first_row)[1]["metrics"]["total_cost"] for each in (env, other)}
    assert len(costs | {twins[0].result().metrics["total_cost"]}) == 3
    result = other.result()
    audit = reman_gym.check(result.instance.orders, result.schedule, penalty=1800, disruptions=result.disruptions)
    assert audit.ok
    assert audit.metrics["total_cost"] == pytest.approx(result.metrics["total_cost"])
    assert same_steps(play(other, first_row)[0], play(env, first_row)[0])
