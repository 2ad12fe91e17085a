"""Expected loads, against a shop small enough to work out and against drawn instances."""

import math
from dataclasses import replace

import numpy as np
import pytest

import reman_gym
from reman_gym.errors import InputError
from reman_gym.evaluation.shop_load import shop_load
from reman_gym.files import machine_tools
from reman_gym.model import Damage, Routing, Shop, Workstation

# Wear adds no time here: an operation takes 1 hour on `dear` and 2 hours on `cheap`.
TWO_WAYS = Shop(
    "two ways",
    (Workstation("dear", 100, 60, 1e12), Workstation("cheap", 10, 120, 1e12)),
    (Routing("A", ("dear",)), Routing("B", ("cheap",))),
    (Damage("shaft", "worn", 0.5, ("A", "B")),),
)


def test_a_worked_example():
    load = shop_load(TWO_WAYS, 3)
    assert load.fixed.utilisation == pytest.approx({"dear": 1.5, "cheap": 0})
    assert load.cheapest.utilisation == pytest.approx({"dear": 0, "cheap": 3})
    assert load.balanced.utilisation == pytest.approx({"dear": 1, "cheap": 1})
    assert (load.fixed.bottleneck, load.cheapest.bottleneck) == ("dear", "cheap")
    rates = [mix.max_arrival_rate for mix in (load.fixed, load.cheapest, load.balanced)]
    assert rates == pytest.approx([2, 1, 3])


def test_routings_of_equal_cost_share_the_cores():
    dear, cheap = TWO_WAYS.workstations
    shop = replace(TWO_WAYS, workstations=(dear, replace(dear, id=cheap.id)))
    assert shop_load(shop, 4).cheapest.utilisation == pytest.approx({"dear": 1, "cheap": 1})


def test_a_shop_without_work_sustains_any_rate():
    shop = replace(TWO_WAYS, damages=(replace(TWO_WAYS.damages[0], share=0),))
    assert shop_load(shop, 1).balanced.max_arrival_rate == math.inf


def test_the_fixed_load_is_the_work_that_drawn_orders_bring():
    days = 600
    times = reman_gym.instance(reman_gym.scenario(arrival_rate=8, days=days), seed=0).orders.times
    option = np.repeat(np.arange(len(times.routing)), np.diff(times.first_step))
    work = np.bincount(times.workstation, times.hours * np.isin(option, times.first_option))
    expected = shop_load(machine_tools(), 8).fixed.utilisation
    assert work / (days * 24) == pytest.approx(list(expected.values()), rel=0.025)


def test_the_arrival_rate_must_be_positive():
    with pytest.raises(InputError, match="arrival_rate"):
        shop_load(TWO_WAYS, 0)
