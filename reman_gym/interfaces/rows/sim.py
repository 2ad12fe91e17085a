"""The rows' answers to the executor's events."""

import math

from reman_gym.executor.firing import DISPATCH, ROUTING, route
from reman_gym.executor.operations import routing_end
from reman_gym.executor.queues import append, remove
from reman_gym.executor.records import Record, overlay
from reman_gym.executor.sim import ASK
from reman_gym.executor.state import BLOCKS, Core, operation_at, profile_at
from reman_gym.interfaces.least_slack import offer_least_slack
from reman_gym.interfaces.rows.features import row_in
from reman_gym.interfaces.rows.observation import describe_decision
from reman_gym.interfaces.rows.offers import least_slack, offer_cores
from reman_gym.interfaces.rows.prefetching import fetch_ahead
from reman_gym.interfaces.rows.prices import reprice, resize, reweigh
from reman_gym.interfaces.rows.ranking import core_in, mark, rank_all
from reman_gym.interfaces.rows.state import (
    ORDERINGS,
    RankedStation,
    RowState,
    SizedProduct,
    backlog_at,
    core_at,
    node_at,
    station_at,
)
from reman_gym.interfaces.stepping import dispatch, row_at
from reman_gym.interfaces.workload import (
    clear_workload,
    expected_work,
    note_arrival,
    note_began,
    note_ended,
    note_queued,
    note_routed,
)


class RowSim(RowState, final=True):
    def on_rewind(self) -> None:
        clear_workload(self)
        self.priced, self.growth, self.likely, up = -math.inf, 1.0, 0, 0.0
        for number in range(self.stations):
            backlog, profile = backlog_at(self, number), profile_at(self, number)
            backlog.weight = backlog.clears = backlog.price = 0.0
            station_at(self, number).changed = 0
            up += 1 / (1 + profile.mttr / profile.mtbf)
        self.availability = up / self.stations
        for ordering in range(ORDERINGS):
            node_at(self, self.counts[BLOCKS] - 1).least[ordering] = math.inf

    def on_arrival(self, product: SizedProduct) -> None:  # type: ignore[override]
        if note_arrival(self, product):
            rank_all(self)
        self.log_mean_hours = math.log(self.mean_hours)
        reprice(self)

    def choose_routing(self, core: Core) -> int:
        return ASK if self.chooses_routings else 0

    def on_routing(self, step: int) -> None:
        note_routed(self, step)
        for index in range(step, routing_end(self, step)):
            backlog = backlog_at(self, operation_at(self, index).station)
            backlog.clears = max(backlog.clears, self.now) + expected_work(self, index)
            reweigh(backlog)

    def on_queue(self, station: RankedStation, core: int, operation: int) -> None:  # type: ignore[override]
        append(self, station, core, operation)
        note_queued(self, operation)

    def on_move(self, product: SizedProduct) -> None:  # type: ignore[override]
        if self.next_core == self.arrived_cores and product.open > 0:
            resize(self, product)

    def take_turn(self, station: RankedStation) -> bool:  # type: ignore[override]
        """A decision that is no real choice, or is not the agent's, goes to MST."""
        if station.waiting > 1 and self.chooses_dispatch:
            return False
        dispatch(self, core_in(self, station, least_slack(self, station) if station.waiting > 1 else 0))
        return True

    def on_unqueue(self, station: RankedStation, operation: int) -> None:  # type: ignore[override]
        mark(self, station, remove(self, station, operation))
        mark(self, station, station.waiting)

    def on_begin(self, machine: int, operation: int) -> None:
        note_began(self, operation)
        row = operation_at(self, operation)
        if row.choices > 1:
            for index in range(operation - row.choice, operation - row.choice + row.choices):
                reweigh(backlog_at(self, operation_at(self, index).station))

    def on_end(self, machine: int, operation: int) -> None:
        note_ended(self, operation)
        reweigh(backlog_at(self, operation_at(self, operation).station))

    def list_rows(self) -> None:
        if self.decision == ROUTING:
            self.offered = core_at(self, self.next_core).options
        elif self.decision == DISPATCH and self.by_slack:
            offer_least_slack(self, station_at(self, self.first_woken), self.candidates)
        elif self.decision == DISPATCH:
            offer_cores(self, station_at(self, self.first_woken))

    def take(self, row: int) -> None:
        if self.decision == ROUTING:
            route(self, row)
        else:
            dispatch(self, row_at(self, row).core)

    def observe(self, observation: Record) -> None:
        describe_decision(self, row_in(observation, 0))

    def fetch_ahead(self, width: int, action: int) -> None:
        fetch_ahead(self, width, action)


row_sim_in = overlay(RowSim)
