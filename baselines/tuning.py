"""Tuning the rules' parameters on validation seeds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reman_gym.baselines.rules import ROUTERS, RULES, compile_rules, parameters, restrict
from reman_gym.errors import check_count
from reman_gym.executor.episodes import fill, follow, run
from reman_gym.model import VALIDATION_SEED, Scenario
from reman_gym.model.arrays import Floats
from reman_gym.workers import progress_bar, workers

# The range searched for each parameter, on a logarithmic scale.
RANGES = {"price_scale": (0.05, 50.0), "price_power": (0.5, 30.0), "lookahead": (1e-3, 100.0)}
GRID = 5


class Tuned(NamedTuple):
    router: str
    rule: str
    parameters: dict[str, float]
    cost: float  # the geometric mean of `total_cost` over the validation instances

    @property
    def method(self) -> str:
        """The name under which `compare` and `solve` run it."""
        return ":".join([f"{self.router}+{self.rule}", *(f"{k}={v:g}" for k, v in self.parameters.items())])


def _tune_pair(cases: Sequence[tuple[Scenario, int]], router: str, rule: str, trials: int) -> Tuned:
    """From the present parameters: a coarse scan of each, to get off plateaus, then random steps in opposite pairs."""
    arenas = [fill(scenario, seed) for scenario, seed in cases]
    start = parameters(cases[0][0], router, rule)
    low, high = np.log([RANGES[name] for name in start]).reshape(-1, 2).T
    tried: dict[tuple[float, ...], float] = {}

    def attempt(point: Floats) -> None:
        values = tuple(float(f"{value:.3g}") for value in np.exp(np.clip(point, low, high)))
        if values not in tried:
            rules = compile_rules(cases[0][0], router, rule, **dict(zip(start, values, strict=True)))
            for arena in arenas:
                follow(arena, rules)
            tried[values] = math.exp(np.mean([math.log1p(run(arena)) for arena in arenas])) - 1

    def best() -> tuple[float, ...]:
        return min(tried, key=tried.__getitem__)

    attempt(np.log(list(start.values())))
    coarse = [
        (axis, value) for axis in range(len(start)) for value in np.linspace(low[axis], high[axis], GRID + 2)[1:-1]
    ]
    generator = np.random.default_rng(0)
    reach, direction = 0.5, np.zeros(len(start))
    for trial in range(trials - 1 if start else 0):
        before = best()
        point = np.log(before)
        if trial < len(coarse):
            point[coarse[trial][0]] = coarse[trial][1]
            attempt(point)
            continue
        direction = generator.normal(size=len(start)) if (trial - len(coarse)) % 2 == 0 else -direction
        attempt(point + reach * direction * (high - low) / 7)
        reach = max(0.1, reach * 0.92) if best() == before else min(1.0, reach * 1.3)
    return Tuned(router, rule, dict(zip(start, best(), strict=True)), tried[best()])


def tune(
    scenarios: Scenario | Sequence[Scenario],
    pairs: Sequence[tuple[str, str]] | None = None,
    *,
    seeds: int = 8,
    trials: int = 100,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Tuned]:
    """Tune each (router, rule) pair, by default all that the env id allows, and list them from best to worst.

    One set of parameters serves all the scenarios. Each scenario gets `seeds` validation seeds of its own.
    """
    scenarios = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    check_count("seeds", seeds, 1, 10_000)
    check_count("trials", trials, 1)
    if pairs is None:
        every = ((router, rule) for router in ROUTERS for rule in RULES if "random" not in (router, rule))
        pairs = [pair for pair in every if restrict(scenarios[0], *pair) == pair]
    for pair in pairs:
        compile_rules(scenarios[0], *pair)
    cases = [(scenario, VALIDATION_SEED + n) for n, scenario in enumerate(list(scenarios) * seeds)]
    found = {}
    with workers(jobs, scheduler) as spread, progress_bar("tuning", len(pairs), progress) as advance:
        for index, tuned in spread(_tune_pair, [(cases, *pair, trials) for pair in pairs]):
            found[index] = tuned
            advance(1, tuned.method)
    return sorted((found[index] for index in range(len(pairs))), key=lambda tuned: tuned.cost)
