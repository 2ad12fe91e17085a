"""A rule's choices in terms of the env's rows."""

from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from reman_gym.baselines.rules import compile_rules, parameters, restrict
from reman_gym.executor.episodes import fill, follow
from reman_gym.executor.features import row_in
from reman_gym.executor.firing import dispatch, rewind
from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.layout import header
from reman_gym.executor.memory import Arena
from reman_gym.executor.observation import observe
from reman_gym.executor.rows import offer, take
from reman_gym.executor.rules import choose_core, choose_routing
from reman_gym.executor.state import FINISHED, NOBODY, ROUTING, Sim, row_at, sim_in
from reman_gym.executor.stepping import Rows
from reman_gym.executor.workload import cost_so_far
from reman_gym.model import Scenario
from reman_gym.model.arrays import Ints, Singles

MOST_SHOWN = 100_000


@inner
def rule_choice(sim: Sim) -> tuple[int, int]:
    """The rules' choice at the decision on offer: its row, or NOBODY if it has none; and for a dispatch, its core."""
    if sim.decision == ROUTING:
        return choose_routing(sim), NOBODY
    core = choose_core(sim)
    for row in range(sim.offered):
        if row_at(sim, row).value == core:
            return row, core
    return NOBODY, core


@inner
def act(sim: Sim, row: int, core: int) -> None:
    if row == NOBODY:
        dispatch(sim, core)
    else:
        take(sim, row)


@kernel
def _record(arena: Arena, observations: Singles, offered: Ints, choices: Ints) -> int:
    sim = sim_in(arena, 0)
    rewind(sim)
    offer(sim)
    count = 0
    while sim.decision != FINISHED and count < len(choices):
        cost_so_far(sim)
        observe(sim, row_in(observations, count * sim.observation_bytes))
        row, core = rule_choice(sim)
        offered[count], choices[count] = sim.offered, row
        count += row != NOBODY
        act(sim, row, core)
        offer(sim)
    return count


def demonstrate(scenario: Scenario, seed: int, router: str, rule: str) -> tuple[Singles, Ints, Ints]:
    """The observation, the number of rows and the chosen row, at each decision where the rule's choice is a row."""
    rows = Rows(scenario)
    arena = fill(scenario, seed, candidates=rows.candidates)
    follow(arena, compile_rules(scenario, *restrict(scenario, router, rule)))
    room = min(MOST_SHOWN, int(header(arena)["steps"] + header(arena)["cores"]))
    shown = (
        np.empty((room, rows.size), dtype=np.float32),
        np.empty(room, dtype=np.int64),
        np.empty(room, dtype=np.int64),
    )
    count = _record(rows.set_up(arena), *shown)
    return shown[0][:count], shown[1][:count], shown[2][:count]


@dataclass(frozen=True)
class _LinearPolicy:
    weights: Singles  # (row features,)

    def __call__(self, observation: Singles, mask: NDArray[Any]) -> int:
        rows = observation[: len(mask) * len(self.weights)].reshape(len(mask), -1)
        return int(np.where(mask, rows @ self.weights, np.inf).argmin())


def atc_policy(env: gymnasium.Env[Any, Any]) -> _LinearPolicy:
    """`atc` as a function of observation and mask, for playing it through an env's rows."""
    tuned = parameters(env.get_wrapper_attr("scenario"), "load-priced", "atc")
    power = tuned["price_power"]
    price = "extra_steep" if power > 7.5 else "extra_curved" if power > 2.5 else "extra_linear"
    weights = {price: 1, "log_size": 1, "spare": 1 / tuned["lookahead"]}
    names = env.get_wrapper_attr("row_features")
    return _LinearPolicy(np.array([weights.get(name, 0) for name in names], dtype=np.float32))
