"""Look-ahead: try each row, let a base rule finish the episode, and keep the row that does best.

Every try runs in a future that is drawn afresh, so the method does not see the true one.
"""

import math
from dataclasses import replace

import numpy as np

from reman_gym.baselines.demonstrations import act, rule_choice
from reman_gym.baselines.rules import compile_rules
from reman_gym.errors import check_count, check_number
from reman_gym.executor.chance import SEARCH, derive
from reman_gym.executor.episodes import follow, load, outcome
from reman_gym.executor.firing import rewind
from reman_gym.executor.generator import redraw
from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.memory import Arena, copy_bytes, duplicate
from reman_gym.executor.metrics import total_cost
from reman_gym.executor.rows import offer
from reman_gym.executor.rules import play
from reman_gym.executor.state import FINISHED, NOBODY, Sim, sim_in
from reman_gym.executor.stepping import Rows
from reman_gym.model import Instance, Result
from reman_gym.model.arrays import Floats

FULL_SEARCH_PRODUCTS = 300  # up to this many expected products, every decision is searched by default


@inner
def _try(future: Sim, trial: Sim, row: int, core: int) -> float:
    copy_bytes(trial, future, future.firing_at)
    act(trial, row, core)
    play(trial)
    return total_cost(trial)


@kernel
def _decide(
    arena: Arena,
    future_arena: Arena,
    trial_arena: Arena,
    tally: Floats,
    futures: int,
    confidence: float,
    every: int,
    seed: int,
) -> bool:
    """Search one decision, follow the base rule through the next `every - 1`, and say whether any are left."""
    sim, future, trial = sim_in(arena, 0), sim_in(future_arena, 0), sim_in(trial_arena, 0)
    if sim.decisions == 0:
        rewind(sim)
        offer(sim)
    base, core = rule_choice(sim) if sim.decision != FINISHED else (0, NOBODY)
    certain = not sim.disrupted and (sim.open_ended or sim.now >= sim.days_end)
    gains, squares, alive = tally[0], tally[1], tally[2]
    gains[:], squares[:], alive[:] = 0.0, 0.0, 1.0
    best, highest = base, 1e-9
    for draw in range(0 if sim.decision == FINISHED else 1 if certain else futures):
        copy_bytes(future, sim, sim.firing_at)
        future.logged = False
        redraw(future, derive(derive(derive(seed, SEARCH), sim.decisions), draw))
        reference = _try(future, trial, base, core)
        count, left = draw + 1, 0
        for row in range(sim.offered):
            if row == base or not alive[row]:
                continue
            gain = reference - _try(future, trial, row, core)
            gains[row] += gain
            squares[row] += gain * gain
            mean = gains[row] / count
            error = math.sqrt(max(0.0, squares[row] / count - mean * mean) / max(1, count - 1))
            alive[row] = count < 4 or mean > 0  # a row that trails gets no more futures
            left += alive[row] > 0
            if (certain or count == futures) and mean - confidence * error > highest:
                best, highest = row, mean - confidence * error
        if left == 0:
            break
    for number in range(every):
        if sim.decision == FINISHED:
            break
        if number > 0:
            best, core = rule_choice(sim)
        act(sim, best, core)
        offer(sim)
    return sim.decision != FINISHED


def rollout(
    instance: Instance,
    router: str = "load-priced",
    rule: str = "atc",
    *,
    futures: int = 16,
    confidence: float = 1.0,
    every: int | None = None,
    seed: int = 0,
) -> Result:
    """Improve on a base rule by look-ahead at every `every`-th decision.

    A row replaces the base rule's choice if its mean gain over `futures` draws exceeds `confidence` standard
    errors. The work grows with the square of an episode's length, so by default long episodes are searched sparsely.
    """
    scenario = instance.scenario
    if every is None:
        expected = 0 if scenario.open_ended else scenario.arrival_rate * scenario.days * 24
        every = math.ceil(max(1.0, expected / FULL_SEARCH_PRODUCTS) ** 2)
    settings = (
        check_count("futures", futures, 2),
        check_number("confidence", confidence),
        check_count("every", every, 1),
    )
    rows = Rows(scenario)
    arena = load(instance, spare=True, candidates=rows.candidates)
    follow(arena, compile_rules(scenario, router, rule))
    rows.set_up(arena)
    future, trial, tally = duplicate(arena), duplicate(arena), np.zeros((3, rows.candidates))
    while _decide(arena, future, trial, tally, *settings, check_count("seed", seed)):
        pass
    return replace(outcome(arena, instance), method="rollout")
