"""The candidate rows of a decision, and playing one of them."""

from reman_gym.executor.firing import advance, dispatch, route
from reman_gym.executor.heap import pop, push
from reman_gym.executor.jit import inner
from reman_gym.executor.lanes import LEAST_SLACK
from reman_gym.executor.ranking import core_in, leader
from reman_gym.executor.state import (
    DISPATCH,
    LANES,
    NOBODY,
    ROUTING,
    Sim,
    Station,
    core_at,
    damage_at,
    entry_at,
    row_at,
    station_at,
)


@inner
def _offer_least_slack(sim: Sim, station: Station) -> None:
    for slot in range(station.waiting):
        index = core_in(sim, station, slot)
        push(sim, sim.scratch_at, slot, core_at(sim, index).latest, index, 0)
    sim.offered = min(sim.candidates, station.waiting)
    for row in range(sim.offered):
        row_at(sim, row).value = entry_at(sim, sim.scratch_at).item
        pop(sim, sim.scratch_at, station.waiting - row)


@inner
def _offer_cores(sim: Sim, station: Station) -> None:
    """Offer MST's core, and then the rest of the queue if it fits, or else the other lanes' leaders."""
    first = leader(sim, station, LEAST_SLACK)
    if station.waiting <= sim.candidates:
        for slot in range(station.waiting):
            row_at(sim, slot).value = core_in(sim, station, slot)
        row_at(sim, core_at(sim, first).slot).value = row_at(sim, 0).value
        row_at(sim, 0).value = first
        sim.offered = station.waiting
        return
    offered = 0
    for lane in range(LANES):
        index = leader(sim, station, lane)
        new = index != NOBODY
        for earlier in range(lane):
            new &= leader(sim, station, earlier) != index
        row_at(sim, offered).value = index
        offered += new
    if offered == 1:  # every lane agrees, yet a step must be a real choice
        row_at(sim, 1).value = core_in(sim, station, 1 if core_in(sim, station, 0) == first else 0)
    sim.offered = min(max(offered, 2), sim.candidates)


@inner
def offer(sim: Sim) -> None:
    """Run to the agent's next decision, and list its rows. Decisions that are not the agent's take row 0."""
    sim.decisions += 1
    while True:
        sim.decision = advance(sim)
        if sim.decision == ROUTING:
            sim.offered = damage_at(sim, core_at(sim, sim.next_core).damage).options
            return None
        if sim.decision != DISPATCH:
            sim.offered = 0
            return None
        station = station_at(sim, sim.first_woken)
        if not sim.asks_dispatch:
            dispatch(sim, leader(sim, station, LEAST_SLACK))
        elif sim.by_slack:
            return _offer_least_slack(sim, station)
        else:
            return _offer_cores(sim, station)


@inner
def take(sim: Sim, row: int) -> None:
    """Play an offered row. In a finished episode nothing happens."""
    if sim.decision == ROUTING:
        route(sim, row)
    elif sim.decision == DISPATCH:
        dispatch(sim, row_at(sim, row).value)
