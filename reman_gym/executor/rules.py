"""Compiled routers and dispatching rules, and whole episodes under them. Each takes the least value."""

import math

from reman_gym.executor.chance import uniform
from reman_gym.executor.firing import advance, dispatch, route
from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.lanes import ATC_OWN, LEAST_SLACK, SMALLEST_URGENT
from reman_gym.executor.ranking import core_in, leader
from reman_gym.executor.state import (
    ATC,
    COVERT,
    CRITICAL_RATIO,
    DISPATCH,
    EDD,
    FIFO,
    LEAST_LOADED,
    LOAD_PRICED,
    MOD,
    MST,
    NOBODY,
    PLANNED,
    RANDOM_DISPATCH,
    RANDOM_ROUTING,
    ROUTING,
    SPT,
    Core,
    Sim,
    core_at,
    damage_at,
    gauge_at,
    option_at,
    product_at,
    station_at,
    step_at,
)
from reman_gym.executor.workload import TINY


@inner
def _draw(sim: Sim, count: int) -> int:
    sim.rule_draws += 1
    return int(uniform(sim.rule_chance, sim.rule_draws) * count)


@inner
def choose_routing(sim: Sim) -> int:
    """The router's option for the first core in s0. Ties go to the earlier option."""
    core = core_at(sim, sim.next_core)
    damage = damage_at(sim, core.damage)
    if sim.router == PLANNED:
        return 0
    if sim.router == RANDOM_ROUTING:
        return _draw(sim, damage.options)
    stake = sim.penalty * sim.allowance / sim.mean_hours
    best, least = 0, math.inf
    for number in range(damage.options):
        option = option_at(sim, damage.first_option + number)
        value = 0.0
        for position in range(option.length):
            step = step_at(sim, core.first_step + option.offset + position)
            load = gauge_at(sim, step.station).load
            rate = station_at(sim, step.station).cost_per_hour
            if sim.router == LOAD_PRICED:
                rate += stake * min(load / (sim.price_scale * sim.allowance), 1e6) ** sim.price_power
            value += load + step.hours if sim.router == LEAST_LOADED else rate * step.hours
        if value < least * (1 - 1e-12):
            best, least = number, value
    return best


@inlined
def _priority(sim: Sim, core: Core) -> float:
    step = step_at(sim, core.step)
    slack = core.latest - sim.now
    if sim.rule == CRITICAL_RATIO:
        return (slack + step.remaining) / max(TINY, step.remaining)
    if sim.rule == MOD:  # the operation's due date leaves time for the later operations, but is never before its end
        return max(core.latest, sim.now) + step.hours
    if sim.rule == COVERT:
        urgency = 1 - max(0.0, slack) / max(TINY, sim.lookahead * step.remaining)
        return -urgency / max(TINY, step.hours) if urgency > 0 else slack
    if sim.rule == FIFO:
        return core.ready
    if sim.rule == EDD:
        return product_at(sim, core.product).due
    if sim.rule == SPT:
        return step.hours
    if step.last:  # 2PT + WINQ + NPT
        return 2 * step.hours
    following = step_at(sim, core.step + 1)
    return 2 * step.hours + gauge_at(sim, following.station).queued + following.hours


@inner
def choose_core(sim: Sim) -> int:
    """The rule's core in the ranked queue whose turn it is. Ties go to the earlier core."""
    station = station_at(sim, sim.first_woken)
    if sim.rule == MST:
        return leader(sim, station, LEAST_SLACK)
    if sim.rule == ATC:
        urgent, other = leader(sim, station, SMALLEST_URGENT), leader(sim, station, ATC_OWN)
        if urgent == NOBODY or other == NOBODY:
            return max(urgent, other)
        core = core_at(sim, other)
        value = product_at(sim, core.product).log_size + (core.latest - sim.now) / (sim.lookahead * sim.allowance)
        return other if value < product_at(sim, core_at(sim, urgent).product).log_size else urgent
    if sim.rule == RANDOM_DISPATCH:
        return core_in(sim, station, _draw(sim, station.waiting))
    best, least = NOBODY, math.inf
    for slot in range(station.waiting):
        index = core_in(sim, station, slot)
        value = _priority(sim, core_at(sim, index))
        if value < least or (value == least and index < best):
            best, least = index, value
    return best


@inner
def play(sim: Sim) -> None:
    """Follow the router and the rule to the end of the episode."""
    while True:
        decision = advance(sim)
        if decision == ROUTING:
            route(sim, choose_routing(sim))
        elif decision == DISPATCH:
            dispatch(sim, choose_core(sim))
        else:
            return
