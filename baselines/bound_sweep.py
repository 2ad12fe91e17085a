"""One pass of the price search: each product in turn takes its cheapest plan, and the prices react at once.

Prices are linear between knots that lie `width` hours apart. In this file times are in knots. A plan only
guides the search, so it may be approximate: the bound is proved afterwards, in bound_value.py.
"""

import math

import numpy as np

from reman_gym.baselines.bound_problem import Problem
from reman_gym.executor.jit import inlined, kernel
from reman_gym.model.arrays import Floats, Ints

UNPLANNED = -1.0  # the start of an operation that is not on its core's chosen routing


@kernel
def sweep(
    problem: Problem,
    order: Ints,
    level: Floats,
    plan: Floats,
    extra: Floats,
    width: float,
    end: float,
    push: float,
) -> int:
    """Replan the products in `order`, to finish by hour `end`. Return how many starts were weighed.

    The price is the positive part of `level[workstation, knot]`, which rises by `push` for a knot's worth
    of planned work. `plan` holds each step's start, in hours. `extra` holds what each product's last plan
    cost above its unavoidable cost, which limits how late it looks. All three are updated.
    """
    first_core, first_option, first_step = problem.first_core, problem.first_option, problem.first_step
    workstation, hours, tail, length = problem.workstation, problem.hours, problem.tail, problem.length
    core_cost, product_cost = np.empty(level.shape[1]), np.empty(level.shape[1])
    table = np.empty(0)  # a row for each step: the least cost of its routing up to here, by each slot
    slot_penalty, per_hour, weighed = problem.penalty * width, 1 / width, 0
    for product in order:
        arrival, anchor = problem.arrival[product], max(problem.due[product], problem.earliest[product])
        if anchor >= end:
            continue
        cores = range(first_core[product], first_core[product + 1])
        begin, stop = first_step[first_option[cores.start]], first_step[first_option[cores.stop]]
        for step in range(begin, stop):
            if plan[step] != UNPLANNED:
                _book(level, workstation[step], plan[step] * per_hour, hours[step] * per_hour, -push)
                plan[step] = UNPLANNED

        # In slot k an operation ends, with its tail, k knots after the anchor.
        slots = int(min((end - anchor) * per_hour + 1, 1.1 * extra[product] / slot_penalty + 3))
        early = int((anchor - arrival) * per_hour) + 2
        row_size = early + slots
        weighed += (stop - begin) * row_size
        if len(table) < (stop - begin) * row_size:
            table = np.empty(2 * (stop - begin) * row_size)
        zero = early - begin * row_size  # slot k of a step is at table[zero + step * row_size + k]
        for slot in range(slots):
            product_cost[slot] = slot_penalty * slot
        for core in cores:
            core_cost[:slots] = np.inf
            for option in range(first_option[core], first_option[core + 1]):
                soonest = (arrival + length[option] - anchor) * per_hour
                if math.floor(soonest + 0.5) >= slots:
                    continue
                first = math.floor(soonest)
                for step in range(first_step[option], first_step[option + 1]):
                    at, count = np.uint64(zero + step * row_size + first), np.uint64(slots - first)
                    if step == first_step[option]:
                        for cell in range(at, at + count):
                            table[cell] = problem.cost[option]
                    else:
                        for cell in range(at, at + count):
                            table[cell] = table[cell - np.uint64(row_size)]
                    span = hours[step] * per_hour
                    start = (anchor - tail[step]) * per_hour - span
                    _add_operation(table, at, count, level, workstation[step], start, soonest, span, width)
                last_row = zero + (first_step[option + 1] - 1) * row_size
                for slot in range(max(math.floor(soonest + 0.5), 0), slots):
                    core_cost[slot] = min(core_cost[slot], table[last_row + slot])
            for slot in range(slots):
                product_cost[slot] += core_cost[slot]
        finish = int(product_cost[:slots].argmin())
        extra[product] = max(product_cost[finish] - problem.cheapest[product], 0.0)

        for core in cores:
            chosen, least = first_option[core], np.inf
            for option in range(first_option[core], first_option[core + 1]):
                if math.floor((arrival + length[option] - anchor) * per_hour + 0.5) <= finish:
                    cost = table[zero + (first_step[option + 1] - 1) * row_size + finish]
                    if cost < least:
                        chosen, least = option, cost
            soonest, slot = (arrival + length[chosen] - anchor) * per_hour, finish
            for step in range(first_step[chosen + 1] - 1, first_step[chosen] - 1, -1):
                row = zero + step * row_size
                while slot > soonest and table[row + slot - 1] == table[row + slot]:
                    slot -= 1
                plan[step] = max(anchor + max(slot, soonest) * width - tail[step] - hours[step], 0.0)
                _book(level, workstation[step], plan[step] * per_hour, hours[step] * per_hour, push)
    return weighed


@kernel
def overload(problem: Problem, plan: Floats, knots: int, width: float) -> Floats:
    """The planned work at each workstation and knot, less the time that is there for it."""
    load = np.zeros((len(problem.opens), knots))
    for station, opens in enumerate(problem.opens):
        for knot in range(knots):
            load[station, knot] = _share(opens / width - knot) - 1
    for step, start in enumerate(plan):
        if start != UNPLANNED:
            _book(load, problem.workstation[step], start / width, problem.hours[step] / width, 1.0)
    return load


@inlined
def _add_operation(
    table: Floats,
    at: np.uint64,
    count: np.uint64,
    level: Floats,
    station: int,
    start: float,
    soonest: float,
    span: float,
    width: float,
) -> None:
    """Add an operation's payment to `count` slots from `table[at]`, then let each slot use the earlier ones.

    `start` is its start in slot 0. The first slot stands for `soonest`, in which the core never waits.
    Unsigned indices spare the check for negative ones, which lets the loops vectorise.
    """
    one = np.uint64(1)
    begin = max(start + soonest, 0.0)
    for knot in range(int(begin), int(begin + span) + 2):
        table[at] += width * _weight(begin - knot, span) * max(level[station, knot], 0.0)
    begin = max(start + math.floor(soonest) + 1, 0.0)
    for knot in range(int(begin), int(begin + span) + 2):
        weight = width * _weight(begin - knot, span)
        for slot in range(count - one):
            table[at + one + slot] += weight * max(level[station, np.uint64(knot) + slot], 0.0)
    least = np.inf
    for cell in range(at, at + count):
        table[cell] = least = min(least, table[cell])


@inlined
def _book(level: Floats, station: int, start: float, span: float, push: float) -> None:
    for knot in range(int(start), int(start + span) + 2):
        level[station, knot] += push * _weight(start - knot, span)


@inlined
def _weight(start: float, span: float) -> float:
    """How much of a knot's price is paid by work that starts `start` knots after it."""
    return _share(start + span) - _share(start)


@inlined
def _share(time: float) -> float:
    """The area, up to `time`, under the triangle that rises from -1 to 0 and falls to 1."""
    time = min(max(time, -1.0), 1.0)
    return 0.5 + time - 0.5 * time * abs(time)
