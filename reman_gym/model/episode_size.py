"""Refusing an episode with too many failures or open periods. Both come with time, so the work counts too."""

import math
from typing import TYPE_CHECKING

import numpy as np

from reman_gym.errors import InputError
from reman_gym.model import limits
from reman_gym.model.arrays import Floats
from reman_gym.model.orders import Orders
from reman_gym.model.shop import operation_hours
from reman_gym.model.times import flatten

if TYPE_CHECKING:
    from reman_gym.model.scenario import Scenario


def check_episode(scenario: "Scenario", orders: Orders | None, true_hours: Floats | None = None) -> None:
    """Raise if the episode of these orders, or of drawn ones, would pass a limit."""
    shop = scenario.shop
    if not scenario.breaks_down and not shop.calendars:
        return
    mtbf, mttr = scenario.reliability
    machines = np.array([station.machines for station in shop.workstations])
    calendars = [shop.calendar_of(station) for station in shop.workstations]
    with np.errstate(over="ignore"):
        failure_rate = float((machines / (mtbf + mttr)).sum())
    period_rate = max((calendar.periods_per_week / 168 for calendar in calendars if calendar), default=0)
    # The hours that pass on the clock for each hour of work.
    stretch = (1 + mttr / mtbf) / np.array([calendar.open_share if calendar else 1 for calendar in calendars])
    setups = np.array([station.longest_setup_minutes / 60 for station in shop.workstations])
    arriving = max(scenario.days * 24 if orders is None else float(orders.arrival.max(initial=0)), scenario.now, 24)

    if orders is not None:  # most orders pass even if every operation is the longest, one after the other
        given = orders.hours if true_hours is None else true_hours
        serial = orders.rows * float((_longest_operation(orders, given) + setups.max()) * stretch.max())
        hours = arriving + serial
        if hours * failure_rate <= limits.MAX_FAILURES and hours * period_rate <= limits.MAX_EPISODE_PERIODS:
            return
    hours = arriving + _working_hours(scenario, orders, true_hours, setups, stretch, machines)
    lasts = f"in the {hours:,.0f} hours that the arrivals and the work would take"
    if (failures := hours * failure_rate) > limits.MAX_FAILURES:
        raise InputError(
            f"mtbf_hours gives about {failures:,.0f} failures; the limit is {limits.MAX_FAILURES:,}. "
            f"They come {lasts}; raise mtbf_hours, or shorten the work"
        )
    if (periods := hours * period_rate) > limits.MAX_EPISODE_PERIODS:
        raise InputError(
            f"a calendar opens about {periods:,.0f} times {lasts}; "
            f"the limit is {limits.MAX_EPISODE_PERIODS:,}, so open it for longer, or shorten the work"
        )


def _longest_operation(orders: Orders, given: Floats | None) -> float:
    if given is not None:
        return float(given.max(initial=0))
    flat = flatten(orders.shop)
    return float(operation_hours(flat.minutes.max(), flat.wear_controls.min(), -math.log(orders.score.min(initial=1))))


def _working_hours(
    scenario: "Scenario",
    orders: Orders | None,
    true_hours: Floats | None,
    setups: Floats,
    stretch: Floats,
    machines: np.ndarray,
) -> float:
    """About how long the work lasts: that of the busiest workstation, or else of the longest routing.

    Every routing and every choice of workstation counts, since a method may favour any of them.
    """
    shop = scenario.shop
    if orders is None:  # one typical core of each damage stands for all
        count = len(shop.damages)
        wear = np.full(count, 1 - math.log(shop.scores[0]))  # a little above the mean
        times = flatten(shop).tabulate(np.arange(count), np.full(count, -1), np.zeros(count, np.int64), wear, None)
        cores = scenario.expected_products * np.array([damage.share for damage in shop.damages], dtype=np.float64)
    else:
        times, cores = orders.times, np.ones(len(orders.score))
    station = times.workstation
    option = np.repeat(np.arange(len(times.routing)), np.diff(times.first_step))
    weight = np.repeat(cores, np.diff(times.first_option))[option]
    hours = ((times.hours if true_hours is None else true_hours) + setups[station]) * stretch[station]
    busiest = (np.bincount(station, hours * weight, len(machines)) / machines).max()
    return float(max(busiest, np.bincount(option, hours * (weight > 0)).max(initial=0)))
