"""The planner's search: from a given schedule to targets, and through the order book window by window."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reman_gym.baselines.planner import moves
from reman_gym.baselines.planner.targets import Targeted, targeted_in
from reman_gym.baselines.planner.window import Window, genes_of
from reman_gym.baselines.replaying import options_of
from reman_gym.errors import check_count, check_number
from reman_gym.executor.firing import FINISHED, SHORT_EFFORT, advance, rewind
from reman_gym.executor.history import outcome
from reman_gym.executor.jit import kernel
from reman_gym.executor.loading import load
from reman_gym.executor.memory import Arena, blank, header, rows_of
from reman_gym.executor.state import NOBODY
from reman_gym.model import Instance, Result, TracePoint
from reman_gym.model.arrays import Floats, spread

SECONDS = 10.0  # without any budget
CHUNK = 400_000  # operations that are simulated between two looks at the clock
TUNE = dict(
    window=40,
    stride=20,
    whole=60,
    heat=0.5,
    dense=500,
    odds=(2, 2, 2, 2, 0.5, 0.5, 1, 0.3),
    waits=1,
    start=None,
    cover=0.9,
)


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
    """Improve on what `start` gives for the estimates. Return that, and the better plan as played in the instance.

    After Ctrl-C the best plan so far is returned, with `interrupted` in its details.
    """
    began = time.perf_counter()
    first = start(instance.as_estimated())
    if not len(instance.orders.times.hours) or budget.evaluations == 0:
        return first, None
    search = _Search(instance, first, budget, began)
    details: dict[str, Any] = {}
    try:
        search.run()
    except KeyboardInterrupt:
        details["interrupted"] = True
    planned = _played(first.instance, search)
    cost, before = planned.metrics["total_cost"], first.metrics["total_cost"]
    details = {"evaluations": search.evaluations, **details}
    trace = (TracePoint(0, search.started - began, before, before), *search.trace)
    trace += (TracePoint(search.evaluations, time.perf_counter() - began, cost, min(cost, before)),)
    if cost >= before:
        return replace(first, details=details, trace=trace), None
    result = _played(instance, search) if instance.scenario.disrupted else replace(planned, instance=instance)
    return first, replace(result, details=details, trace=trace)


@kernel
def _go_on(arena: Arena, starts: bool) -> bool:
    sim = targeted_in(arena, 0)
    if starts:
        rewind(sim)
    sim.effort = SHORT_EFFORT
    return advance(sim) == FINISHED


def _played(instance: Instance, search: "_Search") -> Result:
    arena = load(blank(Targeted, logs=True, measures=True, waits=search.waits), instance)
    for column, values in zip(genes_of(arena), search.best, strict=True):
        column[:] = values
    finished = _go_on(arena, True)
    while not finished:
        finished = _go_on(arena, False)
    return outcome(arena, instance)


class _Search:
    def __init__(self, instance: Instance, start: Result, budget: Budget, began: float) -> None:
        scenario, self._budget, self._began = instance.scenario, budget, began
        # A plan must not wait for a core whose true time it cannot know.
        self.waits = scenario.chooses_dispatch and not scenario.disrupted and bool(TUNE["waits"])
        self._arena = load(blank(Targeted, waits=self.waits), start.instance)
        self._products, self._cores, self._operations = (
            rows_of(self._arena, Targeted, name) for name in ("product", "core", "operation")
        )
        self._unit = max(float(self._operations["hours"].mean()), 1e-9)
        stream = int(np.random.SeedSequence([instance.seed, budget.seed]).generate_state(1)[0])
        odds = self._odds(instance)
        self._can_move = odds.any()
        self.window = Window(self._arena, stream, self._unit, odds + (not self._can_move))
        self._finishes = self._take_over(start)
        self.best, self.evaluations = self.window.plan(), 0
        self.trace: list[TracePoint] = []
        sim = header(self._arena, Targeted)
        cheapest = self._unit * min((s.cost_per_hour for s in scenario.shop.workstations if s.cost_per_hour), default=0)
        self._heat = TUNE["heat"] * max(float(sim["penalty"]) * self._unit, cheapest / 20)
        self.started = time.perf_counter()

    def _odds(self, instance: Instance) -> Floats:
        odds, scenario = np.array(TUNE["odds"], float), instance.scenario
        odds[[moves.REROUTE, moves.SWAP_ROUTINGS]] *= scenario.chooses_routings and (self._cores["options"] > 1).any()
        odds[[moves.SHIFT_PRODUCT, moves.SWAP_TARGETS]] *= len(self._products) > 1
        odds[moves.CHOOSE] *= (self._operations["choices"] > 1).any()
        odds[moves.AWAIT] *= self.waits
        odds[moves.SHIFT_CORE :] *= scenario.chooses_dispatch
        return odds

    def _take_over(self, start: Result) -> Floats:
        """Set the targets from a schedule, in the way that costs least. Return its products' finishing times."""
        instance, schedule, window = start.instance, start.schedule, self.window
        assert schedule is not None and start.routings is not None and start.workstations is not None
        orders, times, operations = instance.orders, instance.orders.times, self._operations
        self._cores["option"] = options = options_of(instance, start.routings)
        self._products["shift"] = self._cores["shift"] = operations["shift"] = operations["awaited"] = 0
        operations["chosen"] = NOBODY
        # The rows that were done, and the schedule's, both by core and step.
        chosen = times.first_option[:-1] + options
        lengths = np.diff(times.first_step)[chosen]
        rows, core = spread(times.first_step[chosen], lengths), np.repeat(np.arange(len(chosen)), lengths)
        done = start.workstations[core, times.step[rows]] == times.workstation[rows]
        rows, core = rows[done], core[done]
        named = zip(np.take(orders.products, orders.core_product).tolist(), orders.core_names, strict=True)
        index_of = {name: index for index, name in enumerate(named)}
        order = np.lexsort(
            (schedule.step, [index_of[key] for key in zip(schedule.product, schedule.core, strict=True)])
        )
        product, due = orders.core_product[core], self._products["due"]
        finishes = self._products["arrival"].copy()
        np.maximum.at(finishes, product, schedule.end[order])
        if not instance.scenario.chooses_dispatch:
            return finishes

        everything = 0, len(due) - 1, len(due)
        self._products["shift"] = np.maximum(0, finishes - due)
        by_product = window.move_to(*everything), window.plan()
        steps, choice = rows - operations["choice"][rows], operations["choice"][rows]
        operations["chosen"][steps] = np.where(operations["choices"][rows] > 1, choice.astype(np.int32), NOBODY)
        pinned = window.price(), window.plan()
        latest = due[product] + self._products["shift"][product] - operations["remaining"][steps]
        operations["shift"][steps] = schedule.start[order] - latest
        operations["awaited"][steps] = self.waits and len(due) == 1
        exact = window.price(), window.plan()
        found = [by_product, pinned, exact]
        if TUNE.get("say"):
            print(start.method, [round(100 * c / start.metrics["total_cost"] - 100, 2) for c, _ in found])
        window.restore(
            found[TUNE["start"]][1] if TUNE["start"] is not None else min(found, key=lambda each: each[0])[1]
        )
        return finishes

    def _windows(self) -> Iterator[tuple[int, int, int]]:
        """The first and the last product that may change, and the end of those that are simulated with them."""
        arrival, count, size = self._products["arrival"], len(self._products), TUNE["window"]
        if count <= TUNE["whole"]:
            yield 0, count - 1, count
            return
        for first in range(0, count - size + TUNE["stride"], TUNE["stride"]):
            last = min(first + size, count) - 1
            mostly_done = np.quantile(self._finishes[first : last + 1], TUNE["cover"])
            yield first, last, max(last + 1, int(np.searchsorted(arrival, mostly_done)))

    def _used(self) -> float:
        """The share of the budget."""
        seconds, evaluations = self._budget.seconds, self._budget.evaluations
        left = math.inf if seconds is None else seconds - (self.started - self._began)
        by_time = (time.perf_counter() - self.started) / left if left > 0 else 1.0
        return max(by_time, self.evaluations / evaluations if evaluations else 0.0)

    def run(self) -> None:
        windows = list(self._windows()) if self._can_move else []
        first_cores = np.append(self._products["first_core"], len(self._cores))
        steps = len(self._operations) / max(1, self._cores["options"].sum())  # of a core
        sizes = np.array([steps * (first_cores[end] - first_cores[first]) + 20 for first, _, end in windows])
        weights = sizes if self._budget.evaluations is None else np.ones(len(windows))
        for (first, last, end), size, until in zip(windows, sizes, np.cumsum(weights) / weights.sum(), strict=True):
            if self._used() >= 1:
                break
            cores = first_cores[last + 1] - first_cores[first]
            if self._used() < until and cores:
                self._anneal((first, last, end), size, cores, float(until), whole=len(windows) == 1)

    def _anneal(self, span: tuple[int, int, int], size: float, cores: int, until: float, *, whole: bool) -> None:
        """Cool one window, until that share of the budget is used."""
        window, budget, since = self.window, self._budget, self._used()
        least = window.move_to(*span)
        if budget.evaluations is not None:
            expected = (until - since) * budget.evaluations
        else:
            expected = (until - since) * (budget.seconds or 0) * 2e7 / size
        heat = self._heat * min(1.0, expected / cores / TUNE["dense"])
        chunk = max(1, int(min(CHUNK / size, expected / 10)))
        while (used := self._used()) < until:
            left = chunk if budget.evaluations is None else math.ceil(until * budget.evaluations) - self.evaluations
            count = max(1, min(chunk, left))
            cost = window.anneal(np.full(count, heat * max(0.0, 1 - 1.05 * (used - since) / (until - since))))
            self.evaluations += count
            if cost <= least:
                least, self.best = cost, window.plan()
            if whole:
                self.trace.append(TracePoint(self.evaluations, time.perf_counter() - self._began, cost, least))
        window.restore(self.best)
