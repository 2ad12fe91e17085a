"""Whatever is put into whichever field, by whatever way, either a sound result or our own error comes out."""

import copy
import math
import pickle
from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime
from fractions import Fraction

import numpy as np
import pytest

import reman_gym
from reman_gym.envs.single import JobShopEnv
from reman_gym.errors import RemanGymError
from reman_gym.model import Disruptions, Failure, Instance, MachineFailure, Orders, Scenario
from tests.model.plant import ORDERS, PLANT

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::reman_gym.errors.Note")]

NUMBERS = [math.nan, math.inf, -math.inf, -1, 0, 1, 3, 0.5, 1e-300, 5e-324, 1e9, 1e300, 2**63, 10**400]
OTHERS = [None, True, "", "lathe", "2026-03-24", b"1", 1j, np.float32(0.5), np.int8(2), Fraction(1, 2), object, ()]
SHAPED = [[None], [[1]], (1, 2), {}, {"lathe": -1}, {1: {2: 3}}, np.zeros(()), np.ones((2, 2)), date.min, datetime.max]
BAD = NUMBERS + OTHERS + SHAPED


def spoiled(rng, value):
    """`value` with one bad value somewhere inside it. Each object around that is made anew, in one of four ways."""
    if is_dataclass(value):
        name = rng.choice([field.name for field in fields(value)])
        return rebuilt(rng, value, name, spoiled(rng, getattr(value, name)))
    if isinstance(value, tuple | dict | np.ndarray) and len(value) and rng.random() < 0.8:
        items = dict(value) if isinstance(value, dict) else list(value)
        key = list(value)[rng.integers(len(value))] if isinstance(value, dict) else rng.integers(len(value))
        if rng.random() < 0.15:
            del items[key]
        else:
            items[key] = spoiled(rng, items[key])
        return value._make(items) if hasattr(value, "_make") and len(items) == len(value) else items
    pool = NUMBERS if isinstance(value, float | int | np.number) and rng.random() < 0.7 else BAD
    return pool[rng.integers(len(pool))]


def rebuilt(rng, original, name, value):
    way = rng.integers(4)
    if way == 0:
        return replace(original, **{name: value})
    forged = object.__new__(type(original))  # as if it came from a damaged pickle
    vars(forged).update(vars(original), **{name: value})
    return (copy.copy, copy.deepcopy, lambda forged: pickle.loads(pickle.dumps(forged)))[way - 1](forged)


def scenario_of(**settings):
    usual = {"arrival_rate": 0.3, "days": 1, "warmup_days": 0, "mtbf_hours": {"lathe": 9}, "mttr_hours": 1}
    return reman_gym.scenario(**usual | {"time_spread": 0.2, "now": 2, "penalty_growth": 0.5} | settings)


def run(rng, made):
    """Complete an instance around the object, and play it."""
    if isinstance(made, type(PLANT)):
        made = scenario_of(shop=made, orders=DATED if rng.random() < 0.5 else None)
    if isinstance(made, Orders):
        made = scenario_of(orders=made)
    if isinstance(made, Scenario):
        env = JobShopEnv(made, observation=str(rng.choice(["rows", "queue", "graph"])))
        env.reset(seed=0)
        env.step(0)
        made = reman_gym.instance(made, 0)
    assert isinstance(made, Instance)
    cost = reman_gym.solve(made, str(rng.choice(["fixed-mst", "atc", "random"]))).metrics["total_cost"]
    assert 0 <= cost < math.inf


DATED = replace(ORDERS, origin=datetime(2026, 3, 23, 6))


def tries(rng, original, use, count=250):
    """Spoil the object many times. Some of the values are harmless, so both outcomes must occur."""
    refused = 0
    for _ in range(count):
        try:
            use(spoiled(rng, original))
        except RemanGymError:
            refused += 1
    assert count / 2 < refused < count


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["shop", "orders", "timed orders", "drawn scenario", "scenario", "instance"])
def test_only_our_own_error_comes_from_running_bad_data(kind, seed):
    original = {
        "shop": PLANT,
        "orders": DATED,
        "timed orders": replace(ORDERS, hours=ORDERS.times.hours),
        "drawn scenario": scenario_of(shop=PLANT),
        "scenario": scenario_of(orders=DATED),
        "instance": reman_gym.instance(scenario_of(orders=DATED), 0),
    }[kind]
    rng = np.random.default_rng([seed, len(kind)])
    tries(rng, original, lambda made: run(rng, made))


def test_only_our_own_error_comes_from_auditing_bad_data():
    rng = np.random.default_rng(0)
    schedule = reman_gym.solve(reman_gym.instance(scenario_of(orders=DATED), 0), "fixed-mst").schedule
    chance = Disruptions([Failure("mill", 1, 2), MachineFailure("lathe", 3, 4, 2)], {("P2", "gear", "turn", 1): 2.0})
    tries(rng, schedule, lambda made: reman_gym.check(DATED, made, penalty=1, disruptions=chance))
    tries(rng, chance, lambda made: reman_gym.check(DATED, schedule, penalty=1, disruptions=made))
    tries(rng, DATED.times, copy.copy)


def test_only_our_own_error_comes_from_bad_rows():
    rows = (("P", 0, 1, "shaft", "worn", 0.5, 10, "turn", 1), ("P", 0, 1, "gear", "worn", 0.5, 10))
    tries(np.random.default_rng(0), rows, lambda made: Orders.from_rows(PLANT, made).times, 600)
