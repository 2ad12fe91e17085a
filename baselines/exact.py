"""An exact model of routing and sequencing for OR-Tools' CP-SAT. See docs/bound.md."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np

from reman_gym.baselines.bound_problem import Problem
from reman_gym.baselines.replaying import replay
from reman_gym.baselines.rules import restrict, run_rule
from reman_gym.errors import InputError, RemanGymError, check_count, check_number, require
from reman_gym.model import Instance, Result
from reman_gym.model.arrays import Floats, Ints, spread

MAX_OPERATIONS = 10_000  # over every allowed routing of every core
MAX_TICKS = 1e9  # from the first arrival to the latest finish that the model allows
RESOLUTIONS = (1.0, 0.1, 0.01, 0.001)  # hours; the default is the first that divides every time, or the last
_NEARLY = 1e-6  # a time this close to a tick, in ticks, is on it


def cp_sat(instance: Instance, *, seconds: float = 60.0, resolution: float | None = None, workers: int = 1) -> Result:
    """Search for an optimal schedule for `seconds`, with time in ticks of `resolution` hours.

    The plan is made on the estimated times, then replayed and priced by the executor. `details` holds
    `status` ("optimal" or "feasible"), `resolution`, and `bound`, below which no schedule's `total_cost`
    lies. The bound is None if the true times differ from the estimates.
    """
    began = time.perf_counter()
    seconds = check_number("seconds", seconds, above=True)
    workers = check_count("workers", workers, 1, 1024)
    if not instance.scenario.chooses_dispatch:
        raise InputError(
            f"cp-sat chooses the order at each workstation, but on {instance.scenario.env} MST does; "
            "use another env or method"
        )
    estimated = instance.as_estimated()
    problem = Problem.of(estimated)
    if len(problem.hours) > MAX_OPERATIONS:
        raise InputError(
            f"cp-sat takes at most {MAX_OPERATIONS:,} operations over all routings, and this instance has "
            f"{len(problem.hours):,}; use fewer orders or days, or the methods atc and lower-bound"
        )
    resolution = _resolution(problem, resolution)
    model = _Model(problem, resolution)
    best = run_rule(estimated, *restrict(instance.scenario, "load-priced", "atc"))
    assert best.routings is not None and best.ranks is not None
    model.hint(best.routings, best.ranks)
    status, bound, plan = model.solve(seconds, workers)
    if plan is not None and replay(estimated, *plan).metrics["total_cost"] <= best.metrics["total_cost"]:
        result = replay(instance, *plan)
    else:
        result = replay(instance, best.routings, best.ranks)
    bound = max(bound, problem.unavoidable)
    return replace(
        result,
        method="cp-sat",
        sees_future=True,
        seconds=time.perf_counter() - began,
        details={
            "status": status,
            "bound": bound if instance.true_hours is None else None,
            "resolution": resolution,
        },
    )


def _horizon(problem: Problem) -> float:
    """No schedule that starts each operation as soon as its order allows ends later."""
    longest = np.maximum.reduceat(problem.length, problem.first_option[:-1])
    return float(problem.arrival.max(initial=0) + longest.sum())


def _resolution(problem: Problem, asked: float | None) -> float:
    horizon = _horizon(problem)
    finest = 10.0 ** math.ceil(math.log10(max(horizon / MAX_TICKS, 1e-9)))
    if asked is not None:
        resolution = check_number("resolution", asked, 1e-9, 1e9)
        if horizon / resolution > MAX_TICKS:
            raise InputError(
                f"resolution {resolution:g} cuts this instance into more than {MAX_TICKS:,.0f} ticks; "
                f"use {finest:g} or more"
            )
        return resolution
    times = np.concatenate((problem.hours, problem.arrival, problem.due))
    exact = (r for r in RESOLUTIONS if (np.abs(times / r - np.rint(times / r)) <= _NEARLY).all())
    return max(next(exact, RESOLUTIONS[-1]), finest)


class _Model:
    """Times and costs are rounded down, and due dates up. Every real schedule therefore has a counterpart
    here that costs no more, and the solver's bound holds for the real instance."""

    def __init__(self, problem: Problem, resolution: float) -> None:
        self.cp = require("ortools.sat.python.cp_model", "exact")
        self.problem, self.model = problem, self.cp.CpModel()

        def ticks(hours: Floats) -> list[int]:
            return [math.floor(tick + _NEARLY) for tick in hours / resolution]

        self.duration, self.due = ticks(problem.hours), [-tick for tick in ticks(-problem.due)]
        self.horizon = math.ceil(_horizon(problem) / resolution) + 1
        self.due = [min(due, self.horizon) for due in self.due]
        self.least_late = [max(end - due, 0) for end, due in zip(ticks(problem.earliest), self.due, strict=True)]
        self.steps = [range(*ends) for ends in pairwise(problem.first_step.tolist())]  # of each option
        self.options = [range(*ends) for ends in pairwise(problem.first_option.tolist())]  # of each core
        self.product = np.repeat(np.arange(len(self.due)), np.diff(problem.first_core)).tolist()  # of each core
        self.late = [self.model.new_int_var(least, self.horizon, "") for least in self.least_late]
        self.taken = [self.model.new_bool_var("") for _ in self.steps]
        self.release: list[int] = []  # of each step, if its core never waits
        self.start: list[Any] = []
        self._add_operations(ticks(problem.arrival))
        self.unit = self._add_objective(problem.penalty * resolution)

    def _add_operations(self, arrival: list[int]) -> None:
        model = self.model
        intervals: list[list[Any]] = [[] for _ in self.problem.opens]
        for product, options in zip(self.product, self.options, strict=True):
            model.add_exactly_one(self.taken[option] for option in options)
            for option in options:
                taken, release, end = self.taken[option], arrival[product], None
                for step in self.steps[option]:
                    start, duration = model.new_int_var(release, self.horizon, ""), self.duration[step]
                    interval = model.new_optional_fixed_size_interval_var(start, duration, taken, "")
                    intervals[self.problem.workstation[step]].append(interval)
                    if end is not None:
                        model.add(start >= end)
                    self.start.append(start)
                    self.release.append(release)
                    release, end = release + duration, start + duration
                model.add(self.late[product] + self.due[product] >= end).only_enforce_if(taken)
        for at_workstation in intervals:
            model.add_no_overlap(at_workstation)

    def _add_objective(self, tick_penalty: float) -> float:
        """Minimise Eq 17. Return its unit in dollars: a power of 2, so that whole costs stay exact."""
        most = self.problem.cost.sum() + tick_penalty * self.horizon * len(self.late)
        unit = math.ldexp(1.0, math.frexp(max(most, 1e-9))[1] - 48)
        weights = [int(cost / unit) for cost in self.problem.cost] + [int(tick_penalty / unit)] * len(self.late)
        self.model.minimize(self.cp.LinearExpr.weighted_sum(self.taken + self.late, weights))
        return unit

    def hint(self, routings: Ints, ranks: Ints) -> None:
        """Give the solver a whole first solution: these routings and this order, timed in ticks."""
        problem = self.problem
        taken = problem.routing == np.repeat(routings, np.diff(problem.first_option))
        chosen = [self.steps[option] for option in np.flatnonzero(taken)]
        turns = sorted(
            (problem.workstation[step], ranks[core, place], step)
            for core, steps in enumerate(chosen)
            for place, step in enumerate(steps)
        )
        follows = {step: [step - 1] if step > steps[0] else [] for steps in chosen for step in steps}
        for (station, _, before), (next_station, _, step) in pairwise(turns):
            if station == next_station:
                follows[step].append(before)
        start, late = list(self.release), list(self.least_late)
        for step in TopologicalSorter(follows).static_order():
            start[step] = max([start[step], *(start[other] + self.duration[other] for other in follows[step])])
        for product, steps in zip(self.product, chosen, strict=True):
            late[product] = max(late[product], start[steps[-1]] + self.duration[steps[-1]] - self.due[product])
        values = start + late + taken.astype(int).tolist()
        for variable, value in zip(self.start + self.late + self.taken, values, strict=True):
            self.model.add_hint(variable, value)

    def solve(self, seconds: float, workers: int) -> tuple[str, float, tuple[Ints, Ints] | None]:
        """Return the status, the bound in dollars, and R and G if there was time to find any."""
        solver = self.cp.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = workers
        solver.parameters.catch_sigint_signal = False  # else Ctrl-C would pass for a finished search
        # Branch on the order of two operations. Without it, proofs creep forward a tick at a time.
        solver.parameters.use_strong_propagation_in_disjunctive = True
        with ThreadPoolExecutor(1) as pool:
            try:
                status = pool.submit(solver.solve, self.model).result()
            finally:
                solver.stop_search()
        if status == self.cp.UNKNOWN:
            return "feasible", 0.0, None
        if status not in (self.cp.OPTIMAL, self.cp.FEASIBLE):
            raise RemanGymError(f"CP-SAT rejected the model: {solver.status_name(status)} {self.model.validate()}")
        name = "optimal" if status == self.cp.OPTIMAL else "feasible"
        return name, solver.best_objective_bound * self.unit, self._plan(solver)

    def _plan(self, solver: Any) -> tuple[Ints, Ints]:
        problem = self.problem
        options = np.flatnonzero([solver.boolean_value(taken) for taken in self.taken])
        lengths = np.diff(problem.first_step)[options]
        steps = spread(problem.first_step[options], lengths).tolist()
        # One order for all workstations cannot deadlock. Of equal starts, those of no ticks come first.
        steps_in_time = sorted(steps, key=lambda step: (solver.value(self.start[step]), self.duration[step] > 0))
        served, turn = [0] * len(problem.opens), {}
        for step in steps_in_time:
            served[problem.workstation[step]] += 1
            turn[step] = served[problem.workstation[step]]
        ranks = np.zeros((len(options), lengths.max(initial=0)), dtype=np.int64)
        ranks[np.arange(ranks.shape[1]) < lengths[:, None]] = [turn[step] for step in steps]
        return problem.routing[options], ranks
