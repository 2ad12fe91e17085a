"""A draft: a drawn shop as a few flat tables.

A reset turns it into the executor's blueprint with one kernel. The Shop, which takes a hundred times as long to
build and compile, is read from the same tables only when someone asks for it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any

import numpy as np

from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.loading import fitted
from reman_gym.executor.memory import (
    Arena,
    Header,
    Table,
    allocate,
    blank,
    bytes_in,
    enlarged,
    header,
    lay_out,
    rows_of,
    table,
)
from reman_gym.executor.records import Flag, Long, Real, Record, clear_bytes, copy_bytes, overlay, size_of
from reman_gym.executor.sim import Sim, sim_in
from reman_gym.executor.state import (
    DAMAGES,
    EVENTS,
    FALLIBLE_MACHINES,
    MACHINES,
    MODES,
    NOBODY,
    OPTIONS,
    PROFILES,
    STATIONS,
    Mode,
    damage_at,
    machine_at,
    mode_at,
    option_at,
    profile_at,
    station_at,
)
from reman_gym.executor.streams import SHOPS, derive, uniform
from reman_gym.model.arrays import Floats

Range = Annotated[Floats, (np.float64, 2)]


class DraftStation(Record):
    cost_per_hour: Real
    base_minutes: Real
    wear_control: Real  # infinite if the score does not affect the time
    setup_minutes: Real
    machines: Long
    # For working out the shop's capacity, in hours for one product
    work: Real  # under the present mix of routings, without set-ups
    next_work: Real  # under the cheapest routings
    load: Real  # of each machine, with set-ups
    price: Real  # of an hour's work


class DraftDamage(Record):
    share: Real
    core_type: Long
    routings: Long  # they follow each other, and no other damage has them


class DraftRouting(Record):
    first_mode: Long
    modes: Long
    steps: Long


class Draft(
    Header,
    drafted_station=Table(DraftStation, 0),
    drafted_damage=Table(DraftDamage, 1),
    drafted_routing=Table(DraftRouting, 2),
    drafted_mode=Table(Mode, 3),
):
    """The tables have room for the largest shop. A subclass adds the ranges that its kernel draws from."""

    key: Long  # of the random stream
    draws: Long
    stations: Long
    damages: Long
    routings: Long
    modes: Long
    own_times: Flag  # each step has its own minutes, and not its workstation's
    # The scenario's settings, in its units. Without an arrival rate, the scenario keeps its own.
    arrival_rate: Real
    days: Real
    due_days: Range
    penalty: Real
    penalty_growth: Real  # negative: the scenario keeps its own


draft_in = overlay(Draft)
drafted_station = table("drafted_station", DraftStation)
drafted_damage = table("drafted_damage", DraftDamage)
drafted_routing = table("drafted_routing", DraftRouting)
drafted_mode = table("drafted_mode", Mode)


@inner
def begin_draft(draft: Draft, seed: int) -> None:
    draft.key = derive(seed, SHOPS)
    lay_out(draft)


@inner
def fraction(draft: Draft) -> float:
    """The stream's next number between 0 and 1."""
    draft.draws += 1
    return uniform(draft.key, draft.draws)


@inner
def whole(draft: Draft, low: float, high: float) -> int:
    """A whole number from `low` to `high`, each as likely."""
    return min(int(high), int(low) + int(fraction(draft) * (high - low + 1)))


@inner
def log_uniform(draft: Draft, low: float, high: float) -> float:
    """It is rounded to a millionth of `low`, so that the last bit of a platform's `exp` does not show."""
    return low if high == low else low * (round(1e6 * math.exp(fraction(draft) * math.log(high / low))) / 1e6)


@inner
def add_routing(draft: Draft) -> None:
    drafted_routing(draft, draft.routings).first_mode = draft.modes
    draft.routings += 1


@inner
def add_mode(draft: Draft, station: int, minutes: float, starts_step: bool) -> None:
    """Add a step to the last routing, or another choice of workstation to its last step."""
    routing, mode = drafted_routing(draft, draft.routings - 1), drafted_mode(draft, draft.modes)
    routing.steps += starts_step
    mode.base_minutes, mode.wear_control = minutes, drafted_station(draft, station).wear_control
    mode.step, mode.station = routing.steps - 1, station
    mode.choice = 0 if starts_step else drafted_mode(draft, draft.modes - 1).choice + 1
    for index in range(draft.modes - mode.choice, draft.modes + 1):
        drafted_mode(draft, index).choices = mode.choice + 1
    routing.modes += 1
    draft.modes += 1


@inner
def _write_workstations(sim: Sim, draft: Draft, example: Sim) -> None:
    machines = 0
    for number in range(draft.stations):
        drafted, station, profile = drafted_station(draft, number), station_at(sim, number), profile_at(sim, number)
        station.cost_per_hour, station.has_setups = drafted.cost_per_hour, drafted.setup_minutes > 0
        station.first_machine, station.machines = machines, drafted.machines
        profile.mtbf, profile.mttr = profile_at(example, 0).mtbf, profile_at(example, 0).mttr
        profile.setup, profile.first_setup, profile.open_share = drafted.setup_minutes / 60, NOBODY, 1.0
        for index in range(machines, machines + drafted.machines):
            machine_at(sim, index).station = number
        machines += drafted.machines
        sim.is_plant |= station.has_setups or drafted.machines > 1


@inner
def _write_damages(sim: Sim, draft: Draft) -> None:
    first, share = 0, 0.0
    for index in range(draft.damages):
        drafted, damage = drafted_damage(draft, index), damage_at(sim, index)
        damage.share_end, damage.first_option, damage.options = share + drafted.share, first, drafted.routings
        is_last = index + 1 == draft.damages
        damage.closes_type = is_last or drafted_damage(draft, index + 1).core_type != drafted.core_type
        share = 0.0 if damage.closes_type else damage.share_end
        for number in range(first, first + drafted.routings):
            routing, option = drafted_routing(draft, number), option_at(sim, number)
            option.routing, option.damage, option.core_type = number, index, drafted.core_type
            option.first_mode, option.modes, option.offset = routing.first_mode, routing.modes, damage.operations
            damage.operations += routing.modes
            damage.longest = max(damage.longest, routing.steps)
            sim.has_choices |= routing.modes > routing.steps
        first += drafted.routings


@kernel
def _write_blueprint(arena: Arena, drawn: Arena, examples: Arena) -> int:
    sim, draft, example = sim_in(arena, 0), draft_in(drawn, 0), sim_in(examples, 0)
    copy_bytes(sim, example, example.header_bytes)
    sim.stations, sim.machines, sim.event_sources = draft.stations, 0, 1
    for number in range(draft.stations):
        sim.machines += drafted_station(draft, number).machines
    while sim.event_sources < sim.machines:
        sim.event_sources *= 2
    sim.counts[STATIONS] = sim.counts[PROFILES] = draft.stations
    sim.counts[MACHINES], sim.counts[FALLIBLE_MACHINES] = sim.machines, sim.machines * sim.breaks_down
    sim.counts[DAMAGES], sim.counts[OPTIONS], sim.counts[MODES] = draft.damages, draft.routings, draft.modes
    sim.counts[EVENTS] = 2 * sim.event_sources
    if lay_out(sim) > len(arena):
        return sim.used_bytes
    clear_bytes(bytes_in(sim, sim.header_bytes), sim.used_bytes - sim.header_bytes)
    sim.has_choices, sim.is_plant = False, draft.own_times
    sim.core_types = drafted_damage(draft, draft.damages - 1).core_type + 1
    _write_workstations(sim, draft, example)
    _write_damages(sim, draft)
    sim.is_plant |= sim.has_choices
    copy_bytes(mode_at(sim, 0), drafted_mode(draft, 0), draft.modes * size_of(mode_at(sim, 0)))
    if draft.arrival_rate > 0:
        sim.arrival_rate, sim.days_end, sim.open_ended = draft.arrival_rate, draft.days * 24, False
        sim.due_low, sim.due_high, sim.penalty = draft.due_days[0] * 24, draft.due_days[1] * 24, draft.penalty / 24
        if draft.penalty_growth >= 0:
            sim.penalty_growth = draft.penalty_growth / 24
    return 0


def blueprint_from(draft: Arena, example: Arena) -> Arena:
    """What `blueprint_of` compiles from the net of the draft's shop. Other settings are those in `example`."""
    room = allocate(len(example) + len(draft), np.empty)
    return fitted(room, lambda arena: _write_blueprint(arena, draft, example))


class Drafter:
    """Draws drafts of one `kind` with the kernel `draw`. `rooms` are the most rows of each table."""

    def __init__(self, kind: type[Draft], draw: Callable[[Arena, int], None], rooms: Sequence[int], **ranges: Any):
        self._draw, self._blank = draw, blank(kind, **ranges)
        header(self._blank, kind)["counts"][: len(rooms)] = rooms
        tables = zip(kind.tables.values(), rooms, strict=True)
        self._size = len(self._blank) + sum(64 + each.row.dtype.itemsize * rows for each, rows in tables)

    def __call__(self, seed: int) -> Arena:
        draft = enlarged(self._blank, self._size)
        self._draw(draft, seed)
        return draft


def rows_in(draft: Arena, name: str) -> Any:
    """The rows in use of the table of each station, damage, routing or mode."""
    return rows_of(draft, Draft, f"drafted_{name}")[: header(draft, Draft)[f"{name}s"]]


def steps_in(draft: Arena, ids: Sequence[str]) -> Iterator[list[dict[str, float]]]:
    """Each routing's steps, as minutes by the workstation's id."""
    modes = rows_in(draft, "mode")[["station", "base_minutes", "choice"]].tolist()
    for first, count, _ in rows_in(draft, "routing").tolist():
        steps: list[dict[str, float]] = []
        for station, minutes, choice in modes[first : first + count]:
            if not choice:
                steps.append({})
            steps[-1][ids[station]] = minutes
        yield steps
