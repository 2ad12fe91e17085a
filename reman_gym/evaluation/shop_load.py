"""How busy a shop's workstations would be, worked out from its shares without simulating."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from reman_gym.errors import RemanGymError, check_number
from reman_gym.model import Shop
from reman_gym.model.arrays import Floats, Ints, offsets
from reman_gym.model.shop import SCORE_MEANS, operation_hours


@dataclass(frozen=True)
class Load:
    """The workstations' load under one way of choosing routings."""

    utilisation: dict[str, float]  # hours of work that arrive in an hour, by id; above 1 the queue grows
    bottleneck: str
    max_arrival_rate: float  # products an hour that just fill the bottleneck


@dataclass(frozen=True)
class ShopLoad:
    """A shop's expected load at one arrival rate."""

    arrival_rate: float
    fixed: Load  # every core takes its first routing
    cheapest: Load  # the routing of least expected cost; ties share the cores evenly
    balanced: Load  # the cheapest of the mixes that load the busiest workstation least


def shop_load(shop: Shop, arrival_rate: float) -> ShopLoad:
    """Each workstation's expected utilisation when `arrival_rate` products arrive in an hour."""
    arrival_rate = check_number("arrival_rate", arrival_rate, high=1e9, above=True)
    work = _work(shop)
    cost = np.array([station.cost_per_hour for station in shop.workstations], dtype=float) @ work
    counts = [len(options) for options in shop.options]
    first, damage = offsets(counts)[:-1], np.repeat(np.arange(len(counts)), counts)

    def load(mix: Floats, bottleneck: int | None = None) -> Load:
        hours = work @ mix
        most = float(hours.max())
        return Load(
            dict(zip(shop.station_index, (hours * arrival_rate).tolist(), strict=True)),
            shop.workstations[int(hours.argmax()) if bottleneck is None else bottleneck].id,
            1 / most if most else math.inf,
        )

    fixed = np.zeros(len(damage))
    fixed[first] = 1
    least = cost <= np.minimum.reduceat(cost, first)[damage] * (1 + 1e-12)
    cheapest = least / np.bincount(damage, least)[damage]
    return ShopLoad(arrival_rate, load(fixed), load(cheapest), load(*_balance(work, cost, damage)))


def _mean_wear() -> float:
    """The mean of -ln(score). For scores of mean m, capped at 1, it is gamma - ln(m) + E1(1 / m)."""
    from scipy.special import exp1

    nodes, weights = np.polynomial.legendre.leggauss(16)
    means = np.interp(nodes, (-1, 1), SCORE_MEANS)
    return float(np.average(np.euler_gamma - np.log(means) + exp1(1 / means), weights=weights))


def _work(shop: Shop) -> Any:
    """Sparse (workstations, options): the hours a product brings if all of a damage takes that routing."""
    from scipy.sparse import csr_array

    wear = _mean_wear()
    hours = [operation_hours(station.base_minutes, station.wear_control, wear) for station in shop.workstations]
    options = [(d.share, r) for d, routings in zip(shop.damages, shop.options, strict=True) for r in routings]
    entries = [
        (share * hours[station], station, option)
        for option, (share, routing) in enumerate(options)
        for station in shop.paths[routing]
    ]
    values, rows, columns = zip(*entries, strict=True)
    return csr_array((values, (rows, columns)), shape=(len(hours), len(options)))


def _balance(work: Any, cost: Floats, damage: Ints) -> tuple[Floats, int]:
    """The best-balanced mix, and its bottleneck: the workstation of highest shadow price."""
    from scipy import sparse
    from scipy.optimize import linprog

    stations, options = work.shape
    damages = int(damage[-1]) + 1
    # The variables are each option's part of its damage and, last, the peak load.
    problem = {
        "A_ub": sparse.hstack([work / (work.max() or 1), sparse.csr_array(-np.ones((stations, 1)))]),
        "b_ub": np.zeros(stations),
        "A_eq": sparse.csr_array((np.ones(options), (damage, np.arange(options))), (damages, options + 1)),
        "b_eq": np.ones(damages),
        "method": "highs-ipm",  # the simplex method is slow on hundreds of workstations
    }
    level = linprog(np.append(np.zeros(options), 1), **problem)
    if not level.success:
        raise RemanGymError(f"could not balance the shop's load: {level.message}")
    bounds = [(0, None)] * options + [(0, level.fun)]
    cheap = linprog(np.append(cost / (cost.max() or 1), 0), bounds=bounds, **problem)
    mix = (cheap if cheap.success else level).x[:-1]
    return np.maximum(mix, 0), int(level.ineqlin.marginals.round(9).argmin())
