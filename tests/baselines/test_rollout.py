from dataclasses import replace

import numpy as np
import pytest

import reman_gym
from reman_gym.model import TEST_SEED


def test_rollout_beats_its_base_rule():
    method = "rollout:base=load-priced+mst:futures=6"
    runs = reman_gym.compare([method, "load-priced+mst"], "JobShopSmall-v0", seeds=range(TEST_SEED, TEST_SEED + 6))
    for metric in ("tc", "tc_all"):
        assert runs.difference(method, "load-priced+mst", metric).interval[1] < 0


def decided_before(result, time):
    schedule, orders = result.schedule, result.instance.orders
    begun = [
        row
        for *row, start in zip(schedule.product, schedule.core, schedule.start, schedule.start, strict=True)
        if start < time
    ]
    return begun, list(result.routings[orders.arrival[orders.core_product] < time])


@pytest.mark.parametrize("changed", ["arrivals", "true times", "failures"])
def test_its_choices_do_not_depend_on_the_future(changed):
    settings = {"arrivals": {}, "true times": {"time_spread": 0.3}, "failures": {"mtbf_hours": 80, "mttr_hours": 3}}
    one = reman_gym.instance(reman_gym.scenario("JobShopSmall-v0", days=0.4, arrival_rate=12, **settings[changed]), 3)
    orders, time = one.orders, 5.0
    if changed == "arrivals":
        later = orders.arrival >= time
        other = replace(one, orders=replace(orders, arrival=orders.arrival + later, due=orders.due + 2 * later))
    elif changed == "true times":
        first_core = np.searchsorted(orders.arrival[orders.core_product], time)
        later = np.arange(len(one.true_hours)) >= orders.times.first_step[orders.times.first_option[first_core]]
        other = replace(one, true_hours=one.true_hours * (1 + later))
    else:
        other = replace(one, seed=6)
    results = [reman_gym.solve(instance, "rollout:futures=4:confidence=0") for instance in (one, other)]
    if changed == "failures":
        time = min(result.disruptions.failures[0].start for result in results)
        assert time > 3
    assert decided_before(results[0], time) == decided_before(results[1], time)
    assert decided_before(results[0], time) != decided_before(reman_gym.solve(one, "atc"), time)
    assert results[0].schedule != results[1].schedule
