"""Asking the processor early for what an env's next step will most likely read. Nothing here changes a result.

A batch's envs do not fit the cache together, and a step follows chains of indices, each link a wait for memory. So
while one env steps, the next few are each fetched one link further: `DEPTH` envs ahead its fixed tables, and so on.
"""

import math

from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.memory import prefetch
from reman_gym.executor.state import (
    BLOCK,
    DISPATCH,
    LANES,
    NOBODY,
    Core,
    Node,
    Product,
    Sim,
    Station,
    Step,
    Waiter,
    core_at,
    entry_at,
    gauge_at,
    node_at,
    product_at,
    row_at,
    sim_in,
    station_at,
    step_at,
    waiter_at,
)

DEPTH = 4
_CORE, _NODE, _PRODUCT, _STEP, _WAITER = (kind.dtype.itemsize for kind in (Core, Node, Product, Step, Waiter))


@inlined
def _fetch_queue(sim: Sim, station: Station) -> None:
    prefetch(node_at(sim, station.node_at), _NODE)
    prefetch(node_at(sim, station.node_at + station.waiting // BLOCK), _NODE)
    prefetch(waiter_at(sim, station.queue_at + station.waiting // BLOCK * BLOCK), BLOCK * _WAITER)


@inlined
def _fetch_events(sim: Sim, action: int) -> None:
    """The chosen core, the next core to complete, and the next arrival."""
    soonest, number = math.inf, 0
    for index in range(sim.stations):
        number = index if gauge_at(sim, index).clock < soonest else number
        soonest = min(soonest, gauge_at(sim, index).clock)
    sim.likely = number
    station = station_at(sim, number)
    if sim.decision == DISPATCH:
        _fetch_queue(sim, station_at(sim, sim.first_woken))
        prefetch(core_at(sim, row_at(sim, action if 0 <= action < sim.offered else 0).value), 1)
    if station.core != NOBODY:
        _fetch_queue(sim, station)
        prefetch(core_at(sim, max(0, station.core - 1)), 3 * _CORE)
        prefetch(step_at(sim, max(0, station.step - 4)), 10 * _STEP)
    prefetch(entry_at(sim, sim.dues_at), 1)
    prefetch(product_at(sim, max(0, sim.next_product - 1)), 2 * _PRODUCT)
    prefetch(core_at(sim, max(0, sim.next_core - 1)), 3 * _CORE)


@inlined
def _fetch_neighbours(sim: Sim) -> None:
    """The completing core's product and next queue, and the cores that its workstation will offer."""
    station = station_at(sim, sim.likely)
    if sim.next_core < sim.cores:
        prefetch(step_at(sim, core_at(sim, sim.next_core).first_step), 10 * _STEP)
    if station.core != NOBODY:
        prefetch(product_at(sim, core_at(sim, station.core).product), _PRODUCT)
        _fetch_queue(sim, station_at(sim, step_at(sim, station.step + (not step_at(sim, station.step).last)).station))
        for index in range(LANES if station.waiting > 1 else 0):
            prefetch(core_at(sim, _candidate(sim, station, index)), 1)


@inlined
def _candidate(sim: Sim, station: Station, index: int) -> int:
    slot = waiter_at(sim, station.queue_at + min(index, station.waiting - 1)).core
    return min(slot if station.waiting <= BLOCK else node_at(sim, station.node_at).leader[index], sim.cores - 1)


@inlined
def _fetch_rows(sim: Sim) -> None:
    station = station_at(sim, sim.likely)
    for index in range(LANES if station.waiting > 1 else 0):
        core = core_at(sim, _candidate(sim, station, index))
        prefetch(product_at(sim, core.product), _PRODUCT)
        prefetch(step_at(sim, max(0, core.step)), 2 * _STEP)


@inner
def fetch_ahead(sim: Sim, width: int, action: int) -> None:
    """At least `DEPTH` envs follow `sim`, `width` bytes apart. `action` is that of the third."""
    prefetch(sim_in(sim, 4 * width), sim.product_at)
    _fetch_events(sim_in(sim, 3 * width), action)
    _fetch_neighbours(sim_in(sim, 2 * width))
    _fetch_rows(sim_in(sim, width))
