"""Evolution strategies on whole compiled episodes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reman_gym.agents.agent import Agent
from reman_gym.agents.curriculum import Curriculum, training_seeds
from reman_gym.model import Scenario
from reman_gym.model.arrays import Floats
from reman_gym.workers import Spread

PAIRS = 48  # of opposite perturbations in a generation
PAIRS_A_CALL = 4
PRODUCTS = 3000  # a perturbation is judged on enough episodes to hold this many
NOISE = 0.1
LEARNING_RATE = 0.015
MOMENTUM = 0.8


def _play_pairs(agent: Agent, cases: list[tuple[Scenario, int, Floats]]) -> list[tuple[float, int]]:
    """For each perturbation: how much better adding it does than subtracting it, and the steps that took."""
    outcomes = []
    for scenario, first_seed, noise in cases:
        seeds = range(first_seed, first_seed + math.ceil(PRODUCTS / max(50, scenario.expected_products)))
        twins = [agent.with_vector(agent.vector + sign * noise).costs(scenario, seeds) for sign in (1, -1)]
        gain, steps = 0.0, 0
        for (plus, taken), (minus, more) in zip(*twins, strict=True):
            gain, steps = gain + math.log1p(minus) - math.log1p(plus), steps + taken + more
        outcomes.append((gain, steps))
    return outcomes


class EvolutionStrategy:
    """Estimates the gradient of the mean log cost from opposite perturbations, and follows it with momentum.

    Both halves of a pair play the same instances, which cancels most of their luck. The pairs of each env id
    are scaled by their own spread, so that a noisy shop does not drown the others.
    """

    def __init__(self, start: Agent, curriculum: Curriculum, seed: int, spread: Spread, learning_rate: float | None):
        self._agent, self._curriculum, self._seed, self._spread = start, curriculum, seed, spread
        self._learning_rate = LEARNING_RATE if learning_rate is None else learning_rate
        self._velocity = np.zeros(len(start.vector))

    def learn(self, round_number: int, done: float) -> int:
        generator = np.random.default_rng([self._seed, round_number])
        scenarios = self._curriculum.spread(PAIRS, generator, round_number)
        noise = generator.standard_normal((PAIRS, len(self._velocity)))
        cases = list(zip(scenarios, training_seeds(PAIRS, generator), NOISE * noise, strict=True))
        calls = [(self._agent, cases[at : at + PAIRS_A_CALL]) for at in range(0, PAIRS, PAIRS_A_CALL)]
        answers = dict(self._spread(_play_pairs, calls))
        gains, steps = np.array([outcome for index in range(len(calls)) for outcome in answers[index]]).T

        ids = np.array([scenario.env for scenario in scenarios])
        for env in np.unique(ids):
            own = gains[ids == env]
            gains[ids == env] = np.clip(own / (1.25 * np.abs(own).mean() + 1e-12), -2, 2)
        gradient = (gains[:, None] * noise).sum(axis=0) / math.sqrt(PAIRS)  # about 1 in each coordinate
        self._velocity = MOMENTUM * self._velocity + (1 - MOMENTUM) * gradient
        rate = self._learning_rate * (1 - 0.9 * done)
        self._agent = self._agent.with_vector(self._agent.vector + rate * self._velocity)
        return max(1, int(steps.sum()))

    def agent(self) -> Agent:
        return self._agent

    def state(self) -> dict[str, NDArray[Any]]:
        return {"weights": self._agent.vector, "velocity": self._velocity}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._agent, self._velocity = self._agent.with_vector(state["weights"]), state["velocity"]
