"""The planner's search: through the order book window by window, cooling each, until its budget is used."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reman_gym.baselines.planner.moves import odds_for
from reman_gym.baselines.planner.spans import Span, spans
from reman_gym.baselines.planner.start import take_over
from reman_gym.baselines.planner.targets import Targeted
from reman_gym.baselines.planner.window import Window, genes_of
from reman_gym.baselines.replaying import play_out
from reman_gym.errors import check_count, check_number
from reman_gym.executor.history import outcome
from reman_gym.executor.loading import load
from reman_gym.executor.memory import blank, header, rows_of
from reman_gym.model import Instance, Result, TracePoint

SECONDS = 10.0  # without any budget
SMALL = 300  # operations. A book of no more is planned in detail
CHUNK = 400_000  # operations that are simulated between two looks at the clock
PER_SECOND = 2e7  # about so many are simulated in a second, which a budget of seconds needs to set the temperature
HEAT = 0.25  # the first temperature, as a share of the penalty for an operation's time
ENOUGH = 40  # evaluations for each operation. With fewer, the search starts cooler


@dataclass(frozen=True)
class Budget:
    """The search ends when either is used up."""

    seconds: float | None = None
    evaluations: int | None = None
    seed: int = 0  # of the search; it is combined with the instance's

    def __post_init__(self) -> None:
        check_count("seed", self.seed)
        if self.evaluations is not None:
            check_count("evaluations", self.evaluations)
        if self.seconds is not None:
            check_number("seconds", self.seconds)
        elif self.evaluations is None:
            object.__setattr__(self, "seconds", SECONDS)


def plan(instance: Instance, start: Callable[[Instance], Result], budget: Budget) -> tuple[Result, Result | None]:
    """Improve on what `start` gives for the estimates. Return that, and any better plan as played in the instance.

    After Ctrl-C the best plan so far is returned, with `interrupted` in its details.
    """
    began = time.perf_counter()
    first = start(instance.as_estimated())
    if not len(instance.orders.times.hours) or budget.evaluations == 0:
        return first, None
    search: _Search | None = None
    details: dict[str, Any] = {}
    try:
        search = _Search(instance, first, budget, began)
        search.run()
    except KeyboardInterrupt:
        details["interrupted"] = True
    if search is None:
        return replace(first, details=details), None
    planned = _played(first.instance, search)
    cost, before = planned.metrics["total_cost"], first.metrics["total_cost"]
    details = {"evaluations": search.evaluations, **details}
    trace = (TracePoint(0, search.started - began, before, before), *search.trace)
    trace += (TracePoint(search.evaluations, time.perf_counter() - began, cost, min(cost, before)),)
    if cost >= before:
        return replace(first, details=details, trace=trace), None
    result = _played(instance, search) if instance.scenario.disrupted else replace(planned, instance=instance)
    return first, replace(result, details=details, trace=trace)


def _played(instance: Instance, search: "_Search") -> Result:
    arena = load(blank(Targeted, logs=True, measures=True, waits=search.waits, later=math.inf), instance)
    for column, values in zip(genes_of(arena), search.best, strict=True):
        column[:] = values
    play_out(arena, Targeted)
    return outcome(arena, instance)


class _Search:
    def __init__(self, instance: Instance, start: Result, budget: Budget, began: float) -> None:
        scenario, operations = instance.scenario, len(start.schedule or ())
        self._start, self._budget, self._began = start, budget, began
        # Work on single steps, with waiting, slows each evaluation. Under disruptions, waiting would need true times.
        has_setups = any(station.setup_minutes for station in scenario.shop.workstations)
        in_detail = operations <= SMALL or len(instance.orders.products) == 1 or has_setups
        self.waits = scenario.chooses_dispatch and not scenario.disrupted and in_detail
        arena = load(blank(Targeted, waits=self.waits, later=math.inf), start.instance)
        unit = max(float(instance.orders.times.hours.mean()), 1e-9)
        stream = int(np.random.SeedSequence([instance.seed, budget.seed]).generate_state(1)[0])
        odds = odds_for(arena, scenario)
        self._can_move = bool(odds.any())
        self.window = Window(arena, stream, unit, odds + (not self._can_move), in_detail=in_detail)
        compiling = time.perf_counter()
        self.window.anneal(np.zeros(0))
        self._began += time.perf_counter() - compiling  # it must not use up the budget
        take_over(arena, self.window, start, waits=self.waits)
        self.best, self.evaluations = self.window.plan(), 0
        self.trace: list[TracePoint] = []

        cores = rows_of(arena, Targeted, "product")["cores"]
        self._operations_before = np.append(0, cores.cumsum()) * operations / cores.sum()  # by product, about
        # Where lateness costs next to nothing, the differences between routings set the scale.
        rate = np.mean([station.cost_per_hour for station in scenario.shop.workstations])
        self._heat = HEAT * unit * max(float(header(arena, Targeted)["penalty"]), float(rate) / 20)
        self.started = time.perf_counter()

    def _used(self) -> float:
        """The share of the budget by which the search is paced: the evaluations, if they are given."""
        seconds, evaluations = self._budget.seconds, self._budget.evaluations
        if seconds is not None and time.perf_counter() >= self._began + seconds:
            return 1.0
        if evaluations is not None or seconds is None:
            return self.evaluations / (evaluations or 1)
        return (time.perf_counter() - self.started) / (self._began + seconds - self.started)

    def run(self) -> None:
        windows, before = list(spans(self._start)) if self._can_move else [], self._operations_before
        sizes = np.array([before[span.end] - before[span.first] + 20 for span in windows])
        shares = np.cumsum(sizes if self._budget.evaluations is None else np.ones(len(windows)))
        for span, size, share in zip(windows, sizes, shares, strict=True):
            until, movable = float(share / shares[-1]), before[span.last + 1] - before[span.first]
            if self._used() < until and movable:
                self._anneal(span, size, movable, until, whole=len(windows) == 1)

    def _anneal(self, span: Span, size: float, movable: float, until: float, *, whole: bool) -> None:
        """Cool one window, which simulates and may change so many operations, `until` that share of the budget."""
        window, budget, since = self.window, self._budget, self._used()
        least = window.move_to(*span)
        expected = (until - since) * (budget.evaluations or (budget.seconds or 0) * PER_SECOND / size)
        heat, chunk = self._heat * min(1.0, expected / movable / ENOUGH), max(1, int(min(CHUNK / size, expected / 50)))
        while (used := self._used()) < until:
            left = chunk if budget.evaluations is None else math.ceil(until * budget.evaluations) - self.evaluations
            count = max(1, min(chunk, left))
            cost = window.anneal(np.full(count, heat * max(0.0, 1 - 1.05 * (used - since) / (until - since))))
            self.evaluations += count
            if cost <= least:
                least, self.best = cost, window.plan()
            if whole:
                best = min(least, self._start.metrics["total_cost"])
                self.trace.append(TracePoint(self.evaluations, time.perf_counter() - self._began, cost, best))
        window.restore(self.best)
