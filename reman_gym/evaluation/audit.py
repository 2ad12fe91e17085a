"""An audit of any schedule. It shares no code with the executor, so each checks the other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.model import Disruptions, Failure, Orders, Schedule
from reman_gym.model.arrays import Floats, Ints
from reman_gym.model.limits import MAX_DOLLARS

_ROUNDING = 2e-6  # hours: covers two times that were each rounded to 6 decimals
_SECOND = 1 / 3600


class Violation(NamedTuple):
    """One broken rule. docs/files.md lists the kinds."""

    kind: str
    message: str


@dataclass(frozen=True)
class Audit:
    """What `check` found. `metrics` is None unless the schedule holds exactly the right operations."""

    violations: tuple[Violation, ...]
    metrics: dict[str, float] | None

    @property
    def ok(self) -> bool:
        return not self.violations


class _Operations(NamedTuple):
    """The schedule's rows that stand for a step of a routing, core by core and step by step."""

    row: Ints  # index into the schedule
    product: Ints
    workstation: Ints
    hours: Floats  # the true time
    before: Ints  # the row of the core's last step before this one, or -1


def check(
    orders: Orders,
    schedule: Schedule,
    *,
    penalty: float,
    warmup_days: float = 0.0,
    disruptions: Disruptions | None = None,
) -> Audit:
    """List every rule that a schedule breaks, and work out its metrics. A workstation may idle."""
    penalty = check_number("penalty", penalty, high=MAX_DOLLARS)
    warmup_days = check_number("warmup_days", warmup_days)
    if None not in (orders.origin, schedule.origin) and orders.origin != schedule.origin:
        raise InputError(
            f"the schedule's hour 0 is {schedule.origin} and the orders' is {orders.origin}; "
            "read it with read_schedule(path, orders)"
        )
    disruptions = disruptions or Disruptions((), {})
    cores = _core_index(orders)
    _check_disruptions(orders, cores, disruptions)
    operations, faults = _match(orders, schedule, cores, disruptions)
    ready = np.where(operations.before < 0, orders.arrival[operations.product], schedule.end[operations.before])
    tolerance = _tolerance(schedule)
    violations = (
        *faults,
        *_too_early(schedule, operations, ready, tolerance),
        *_wrong_times(schedule, operations, [Failure(*f[:3]) for f in disruptions.failures], tolerance),
        *_overlaps(schedule, tolerance),
    )
    metrics = None if faults else _metrics(orders, schedule, operations, ready, penalty, warmup_days)
    return Audit(violations, metrics)


def _core_index(orders: Orders) -> dict[tuple[str, str], int]:
    products = (orders.products[product] for product in orders.core_product.tolist())
    return {key: core for core, key in enumerate(zip(products, orders.core_names, strict=True))}


def _check_disruptions(orders: Orders, cores: dict[tuple[str, str], int], disruptions: Disruptions) -> None:
    shop = orders.shop
    for failure in disruptions.failures:
        if failure.workstation not in shop.station_index:
            raise InputError(f"disruptions: {unknown('workstation', failure.workstation, shop.station_index)}")
    steps = {routing.name: len(routing.workstations) for routing in shop.routings}
    for product, core, routing, step in disruptions.true_hours:
        if (product, core) not in cores or not 1 <= step <= steps.get(routing, 0):
            raise InputError(
                f"disruptions: the orders have no {product} {core} with a step {step} of {routing}; "
                "give the disruptions of the same run"
            )


def _tolerance(schedule: Schedule) -> float:
    """How far a time may be off: a second more if the schedule is in whole seconds."""
    seconds = np.concatenate((schedule.start, schedule.end)) % 1 * 3600
    seconds += schedule.origin.microsecond / 1e6 if schedule.origin else 0
    whole = (np.abs(seconds - seconds.round()) < _ROUNDING * 3600 / 2).all()
    return _ROUNDING + (_SECOND if whole else 0)


def _name(schedule: Schedule, row: int) -> str:
    core = f"{schedule.product[row]} {schedule.core[row]}"
    return f"{core} step {schedule.step[row]} on {schedule.workstation[row]}"


def _at(hours: float) -> str:
    return f"{round(float(hours), 6):.15g} h"


def _match(
    orders: Orders, schedule: Schedule, cores: dict[tuple[str, str], int], disruptions: Disruptions
) -> tuple[_Operations, list[Violation]]:
    """Pair the schedule's rows with the steps that the orders call for, and list what is left over."""
    faults = []
    rows_of: dict[int, list[int]] = defaultdict(list)
    products = set(orders.products)
    for row, key in enumerate(zip(schedule.product, schedule.core, strict=True)):
        if key in cores:
            rows_of[cores[key]].append(row)
        else:
            what = "core" if key[0] in products else "product"
            faults.append(Violation(f"unknown-{what}", f"{_name(schedule, row)}: the orders have no such {what}"))
    times, matched, hours = orders.times, [], []
    for (product, name), core in cores.items():
        allowed = orders.shop.damages[orders.core_damage[core]].routings
        used = list(dict.fromkeys(schedule.routing[row] for row in rows_of[core]))
        if not used:
            faults.append(Violation("missing-core", f"{product} {name} is not in the schedule"))
        elif len(used) > 1 or used[0] not in allowed:
            cause = f"takes {' and '.join(used)}; its damage allows one of {', '.join(allowed)}"
            faults.append(Violation("routing", f"{product} {name} {cause}"))
        else:
            first = int(times.first_step[times.first_option[core] + allowed.index(used[0])])
            path = tuple(orders.shop.workstations[s].id for s in orders.shop.paths[orders.shop.routing_index[used[0]]])
            before = -1
            for step, row in _match_steps(schedule, rows_of[core], path, faults):
                entry = first + step - 1
                matched.append((row, orders.core_product[core], times.workstation[entry], before))
                hours.append(disruptions.true_hours.get((product, name, used[0], step), times.hours[entry]))
                before = row
    rows, owners, stations, earlier = np.array(matched, dtype=np.int64).reshape(-1, 4).T
    return _Operations(rows, owners, stations, np.array(hours, dtype=float), earlier), faults


def _match_steps(
    schedule: Schedule, rows: list[int], path: tuple[str, ...], faults: list[Violation]
) -> list[tuple[int, int]]:
    """One core's (step, row) pairs in order of step. Adds to `faults`."""
    found: dict[int, int] = {}
    routing = schedule.routing[rows[0]]
    for row in rows:
        step = int(schedule.step[row])
        if step in found or not 1 <= step <= len(path):
            cause = "the step is listed already" if step in found else f"{routing} has steps 1 to {len(path)}"
            faults.append(Violation("extra-step", f"{_name(schedule, row)}: {cause}"))
            continue
        found[step] = row
        if schedule.workstation[row] != path[step - 1]:
            cause = f"{routing} has this step on {path[step - 1]}"
            faults.append(Violation("workstation", f"{_name(schedule, row)}: {cause}"))
    for step, station in enumerate(path, 1):
        if step not in found:
            core = f"{schedule.product[rows[0]]} {schedule.core[rows[0]]}"
            faults.append(Violation("missing-step", f"{core} skips step {step} of {routing}, on {station}"))
    return sorted(found.items())


def _too_early(schedule: Schedule, operations: _Operations, ready: Floats, tolerance: float) -> Iterator[Violation]:
    for index in np.flatnonzero(schedule.start[operations.row] < ready - tolerance):
        row, before = operations.row[index], operations.before[index]
        starts = f"{_name(schedule, row)} starts at {_at(schedule.start[row])}"
        if before < 0:
            yield Violation("before-arrival", f"{starts}, before the product arrives at {_at(ready[index])}")
        else:
            yield Violation("order", f"{starts}, before step {schedule.step[before]} ends at {_at(ready[index])}")


def _down_periods(failures: Iterable[Failure]) -> dict[str, Floats]:
    """Each workstation's failures as start, end, start, end and so on, with those that touch joined."""
    periods: dict[str, list[float]] = defaultdict(list)
    for station, start, end in sorted(failures):
        edges = periods[station]
        if edges and start <= edges[-1]:
            edges[-1] = max(edges[-1], end)
        elif end > start:
            edges += start, end
    return {station: np.array(edges, dtype=float) for station, edges in periods.items() if edges}


def _rows_by_station(schedule: Schedule) -> dict[str, list[int]]:
    """Each workstation's rows, in order of time."""
    rows = defaultdict(list)
    for row in np.lexsort((schedule.end, schedule.start)).tolist():
        rows[schedule.workstation[row]].append(row)
    return rows


def _wrong_times(
    schedule: Schedule, operations: _Operations, failures: Iterable[Failure], tolerance: float
) -> Iterator[Violation]:
    down = np.zeros(len(schedule))
    periods = _down_periods(failures)
    rows_at = _rows_by_station(schedule) if periods else {}
    for station, edges in periods.items():
        rows = np.array(rows_at.get(station, []), dtype=np.int64)
        start, fails, repairs = schedule.start[rows], edges[::2], edges[1::2]
        down_so_far = np.repeat(np.append(0, np.cumsum(repairs - fails)), 2)[1:-1]
        down[rows] = np.interp(schedule.end[rows], edges, down_so_far) - np.interp(start, edges, down_so_far)
        last = np.maximum(np.searchsorted(fails, start, side="right") - 1, 0)
        failed = (start == fails[last]) | (start > fails[last] + tolerance)
        for index in np.flatnonzero(failed & (start < repairs[last] - tolerance)):
            period = f"from {_at(fails[last[index]])} to {_at(repairs[last[index]])}"
            cause = f"starts at {_at(start[index])}, while the workstation is down {period}"
            yield Violation("down", f"{_name(schedule, rows[index])} {cause}")
    lasts = schedule.end - schedule.start
    for index in np.flatnonzero(np.abs((lasts - down)[operations.row] - operations.hours) > tolerance):
        row = operations.row[index]
        needs = _at(operations.hours[index]) + (f" plus {_at(down[row])} of down time" if down[row] else "")
        yield Violation("duration", f"{_name(schedule, row)} lasts {_at(lasts[row])}; it takes {needs}")


def _overlaps(schedule: Schedule, tolerance: float) -> Iterator[Violation]:
    """Each operation that starts on a busy workstation, with the one that holds it longest."""
    start, end = schedule.start.tolist(), schedule.end.tolist()
    for holder, *rows in _rows_by_station(schedule).values():
        for row in rows:
            if start[row] < end[holder] - tolerance and end[row] > start[holder] + tolerance:
                busy = f"{_name(schedule, holder)} ends at {_at(end[holder])}"
                cause = f"starts at {_at(start[row])}, before {busy}"
                yield Violation("overlap", f"{_name(schedule, row)} {cause}")
            if end[row] > end[holder]:
                holder = row


def _metrics(
    orders: Orders,
    schedule: Schedule,
    operations: _Operations,
    ready: Floats,
    penalty: float,
    warmup_days: float,
) -> dict[str, float]:
    products = len(orders.products)
    rates = np.array([station.cost_per_hour for station in orders.shop.workstations])
    work_cost = np.bincount(operations.product, operations.hours * rates[operations.workstation], products)
    tardiness = np.zeros(products)
    np.maximum.at(tardiness, operations.product, schedule.end[operations.row] - orders.due[operations.product])
    late_cost = tardiness * (penalty / 24)
    cost = work_cost + late_cost
    counted = orders.arrival >= warmup_days * 24
    waits = schedule.start[operations.row] - ready
    return {
        "tc": _mean(cost[counted]),
        "pc": _mean(work_cost[counted]),
        "dc": _mean(late_cost[counted]),
        "wt": _mean(waits[counted[operations.product]]),
        "total_cost": float(cost.sum()),
        "tc_all": _mean(cost),
        "late_share": _mean(tardiness > 0),
        "late_p95": float(np.percentile(tardiness, 95)) if products else 0.0,
        "late_max": float(tardiness.max(initial=0)),
        "makespan": float(schedule.end.max(initial=0)),
        "products": products,
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0
