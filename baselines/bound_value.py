"""The bound that given prices prove. Its validity rests on this file and on `Problem`, not on the search."""

import math

import numpy as np

from reman_gym.baselines.bound_problem import Problem
from reman_gym.executor.jit import inner, kernel
from reman_gym.model.arrays import Floats

ROUNDING = 1e-11  # this share of the sums is given up, to cover floating-point error
_LEAD = 2  # free buckets before hour 0, since a product's first slot begins before it arrives


def proven_cost(problem: Problem, price: Floats, width: float) -> float:
    """The bound from `price[workstation, bucket]`, in dollars an hour, over buckets of `width` hours from 0.

    The prices must not be negative, and the buckets must reach the last arrival. Later time is free.
    """
    starts = np.arange(price.shape[1]) * width
    usable = np.clip(starts + width - problem.opens[:, None], 0, width)
    capacity = float((price * usable).sum())
    reach = math.ceil(problem.length.max(initial=0) / width)
    padded = np.pad(price * width, ((0, 0), (_LEAD, reach + 4)))
    paid = _pay(problem, padded, np.cumsum(padded, axis=1) - padded, width, (price.shape[1] + reach) * width)
    return (paid - capacity) - ROUNDING * (paid + capacity)


@kernel
def _pay(problem: Problem, price: Floats, before: Floats, width: float, free_from: float) -> float:
    """Sum what each product pays at least, alone in the shop, for operations, tardiness and time.

    `price` is in dollars a bucket and `before` is its running sum. Slot k of a product is the `width` hours
    that end at `anchor + k * width`. An operation is in the slot where its end plus its tail falls, so along
    a routing the slots never go back. A product that finishes after `free_from` can avoid every price.
    """
    first_core, first_option, first_step = problem.first_core, problem.first_option, problem.first_step
    workstation, hours, tail, penalty = problem.workstation, problem.hours, problem.tail, problem.penalty
    size = price.shape[1] + 2
    chain, core_cost, product_cost = np.empty(size), np.empty(size), np.empty(size)
    paid = 0.0
    for product, arrival in enumerate(problem.arrival):
        anchor = max(problem.due[product], problem.earliest[product])
        paid += penalty * (anchor - problem.due[product])
        cheapest = problem.cheapest[product]
        if anchor >= free_from:
            paid += cheapest
            continue
        # A first look at slot 0 alone tells how much tardiness can be worth paying.
        best, slots = np.inf, 1
        for first_look in (True, False):
            product_cost[:slots] = 0.0
            for core in range(first_core[product], first_core[product + 1]):
                core_cost[:slots] = np.inf
                for option in range(first_option[core], first_option[core + 1]):
                    first = math.ceil((arrival + problem.length[option] - anchor) / width - 1e-9)
                    first = max(first, 0) if first_look else first
                    if first >= slots:
                        continue
                    row = chain[: slots - first]
                    row[:] = problem.cost[option]
                    for step in range(first_step[option], first_step[option + 1]):
                        station = workstation[step]
                        if before[station, -1] > 0:
                            end = (anchor - tail[step]) / width + first - 1 + _LEAD
                            start = end - hours[step] / width
                            _add_operation(row, price[station], before[station], start, end)
                    done, so_far = row[max(-first, 0) :], core_cost[max(first, 0) :]
                    for slot in range(len(done)):
                        so_far[slot] = min(so_far[slot], done[slot])
                for slot in range(slots):
                    product_cost[slot] += core_cost[slot]
            for slot in range(slots):
                best = min(best, product_cost[slot] + penalty * max(slot - 1, 0) * width)
            slots = math.ceil((free_from - anchor) / width) + 1
            if best - cheapest < penalty * width * (slots - 2):
                slots = int(max(best - cheapest, 0.0) / max(penalty * width, 1e-300)) + 2
        paid += best
    return paid


@inner
def _add_operation(row: Floats, price: Floats, before: Floats, start: float, end: float) -> None:
    """Extend `row`, the least cost of a routing so far by each slot, with one more operation.

    In the first slot the operation covers `start` to `end`, in buckets, or up to one bucket later. As it
    slides, its payment is linear except where an end passes into the next bucket, so four positions suffice.
    """
    start_part, end_part = start % 1, end % 1
    at_start, at_end = price[int(start) :], price[int(end) :]
    before_start, before_end = before[int(start) :], before[int(end) :]
    first_leg, last_leg = 1 - max(start_part, end_part), min(start_part, end_part)
    middle_leg, end_passes_first = 1 - first_leg - last_leg, end_part > start_part
    for slot in range(len(row)):
        left, next_left, right, next_right = (
            at_start[slot],
            at_start[slot + 1],
            at_end[slot],
            at_end[slot + 1],
        )
        one = before_end[slot] - before_start[slot] + end_part * right - start_part * left
        two = one + first_leg * (right - left)
        three = two + middle_leg * (next_right - left if end_passes_first else right - next_left)
        four = three + last_leg * (next_right - next_left)
        row[slot] += min(min(one, two), min(three, four))
    least = np.inf
    for slot in range(len(row)):
        row[slot] = least = min(least, row[slot])
