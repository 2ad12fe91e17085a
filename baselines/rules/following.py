"""Whole episodes under a router and a dispatching rule."""

from collections.abc import Callable
from typing import Any

from reman_gym.baselines.rules.choosers import Choosers, call, choosers_in
from reman_gym.executor.cost import total_cost
from reman_gym.executor.firing import (
    DISPATCH,
    FINISHED,
    ROUTING,
    SHORT_EFFORT,
    advance,
    begin,
    rewind,
    route,
)
from reman_gym.executor.heap import Entry
from reman_gym.executor.jit import inlined, inner, kernel
from reman_gym.executor.memory import Arena, fits
from reman_gym.executor.queues import HeapStation, append, forget_core, pop_core, push_core, remove
from reman_gym.executor.records import Flag, Long, overlay, per_class
from reman_gym.executor.sim import PLAIN
from reman_gym.executor.state import NOBODY, Core, Product, station_at, waiter_at
from reman_gym.executor.streams import RULES, derive
from reman_gym.interfaces.rows.sim import RowSim, row_sim_in
from reman_gym.interfaces.stepping import dispatch
from reman_gym.interfaces.workload import (
    Workload,
    clear_workload,
    note_arrival,
    note_began,
    note_ended,
    note_queued,
    note_routed,
)


class Ruled(Workload, final=True, station=HeapStation, waiter=Entry):
    """A run whose decisions all go to its choosers. Under a static rule its queues are heaps, and else lists."""

    choosers: Long  # their address
    static: Flag
    tracks_work: Flag  # the choosers may read the backlogs and the estimates

    def on_rewind(self) -> None:
        clear_workload(self)
        for number in range(self.stations):
            station_at(self, number).entries = 0  # type: ignore[attr-defined]

    def on_arrival(self, product: Product) -> None:
        if self.tracks_work:
            note_arrival(self, product)

    def choose_routing(self, core: Core) -> int:
        return choose_routing(self, choosers_in(self.choosers, 0))

    def on_routing(self, step: int) -> None:
        if self.tracks_work:
            note_routed(self, step)

    def on_queue(self, station: HeapStation, core: int, operation: int) -> None:  # type: ignore[override]
        if self.static:
            choosers = choosers_in(self.choosers, 0)
            push_core(self, station, call(choosers.rule, self, choosers, core, operation), core, operation)
        else:
            append(self, station, core, operation)
        if self.tracks_work:
            note_queued(self, operation)

    def take_turn(self, station: HeapStation) -> bool:  # type: ignore[override]
        if self.static:
            core, operation = pop_core(self, station)
        else:
            slot = choose_slot(self, choosers_in(self.choosers, 0)) if station.waiting > 1 else 0
            waiter = waiter_at(self, station.queue_at + slot)
            core, operation = waiter.core, waiter.operation
        begin(self, core, operation, NOBODY)
        return True

    def on_unqueue(self, station: HeapStation, operation: int) -> None:  # type: ignore[override]
        if self.static:
            forget_core(self, operation)
        else:
            remove(self, station, operation)

    def on_begin(self, machine: int, operation: int) -> None:
        if self.tracks_work:
            note_began(self, operation)

    def on_end(self, machine: int, operation: int) -> None:
        if self.tracks_work:
            note_ended(self, operation)


class PlainRuled(Ruled, final=True):
    constants = PLAIN


@inlined
def choose_routing(sim: Workload, choosers: Choosers) -> int:
    return call(choosers.router, sim, choosers, NOBODY, NOBODY)


@inlined
def choose_slot(sim: Workload, choosers: Choosers) -> int:
    return call(choosers.rule, sim, choosers, NOBODY, NOBODY)


@inlined
def choose_core(sim: RowSim, choosers: Choosers) -> int:
    return waiter_at(sim, station_at(sim, sim.first_woken).queue_at + choose_slot(sim, choosers)).core


@inlined
def start_choosers(sim: Workload, choosers: Choosers) -> None:
    choosers.stream, choosers.draws = derive(sim.seed, RULES), 0


@inner
def follow_ranked(sim: RowSim, choosers: Choosers) -> int:
    """Follow the choosers in a run with ranked queues, until it has PAUSED or FINISHED."""
    while True:
        decision = advance(sim)
        if decision == ROUTING:
            route(sim, choose_routing(sim, choosers))
        elif decision == DISPATCH:
            dispatch(sim, choose_core(sim, choosers))
        else:
            return decision


@kernel
def _go_on_ranked(arena: Arena, settings: Arena, starts: bool) -> tuple[bool, float]:
    sim, choosers = row_sim_in(arena, 0), choosers_in(settings, 0)
    if starts:
        rewind(sim)
        start_choosers(sim, choosers)
    sim.effort = SHORT_EFFORT
    return follow_ranked(sim, choosers) == FINISHED, total_cost(sim)


@per_class
def _going_on(kind: type[Ruled]) -> Callable[[Arena, Arena, bool], tuple[bool, float]]:
    sim_in = overlay(kind)

    def go_on(arena: Arena, settings: Arena, starts: bool) -> tuple[bool, float]:
        sim = sim_in(arena, 0)
        sim.choosers = settings.ctypes.data
        if starts:
            rewind(sim)
            start_choosers(sim, choosers_in(settings, 0))
        sim.effort = SHORT_EFFORT
        return advance(sim) == FINISHED, total_cost(sim)

    return kernel(go_on, kind)


def follow(arena: Arena, choosers: Arena, ranked: bool) -> float:
    """Play a loaded arena from the start, and return the total cost. Its header is a RowSim if `ranked`, else Ruled."""
    go_on: Any = _go_on_ranked if ranked else _going_on(PlainRuled if fits(arena, PlainRuled) else Ruled)
    finished, cost = go_on(arena, choosers, True)
    while not finished:
        finished, cost = go_on(arena, choosers, False)
    return float(cost)
