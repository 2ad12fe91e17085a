"""Episodes that an agent steps through, under any interface."""

from collections.abc import Callable
from typing import Any

from reman_gym.executor.cost import lateness_so_far
from reman_gym.executor.firing import FINISHED, advance, begin, rewind
from reman_gym.executor.jit import inlined, inner, kernel
from reman_gym.executor.memory import Arena, header
from reman_gym.executor.metrics import measure
from reman_gym.executor.operations import operation_on
from reman_gym.executor.records import Flag, Index, Long, Real, Record, overlay, per_class
from reman_gym.executor.state import NOBODY, core_at
from reman_gym.executor.streams import NEXT_EPISODE, derive
from reman_gym.interfaces.workload import Workload
from reman_gym.model.arrays import Singles

# In place of a row: begin the episode, or only observe. Less than these: dispatch core `ANY_CORE - action`.
START, LOOK, ANY_CORE = -1, -2, -3


class Offering(Workload):
    """A run that stops at an agent's decisions, and offers it rows to choose from. Each interface subclasses it."""

    charged: Real  # the cost that rewards have reported so far
    decisions: Long  # offered so far, this one included
    masked_actions: Long
    decision: Index  # what `advance` stopped at
    offered: Index  # rows
    candidates: Index  # the most rows
    observation_bytes: Index
    row_bytes: Index
    chooses_routings: Flag
    chooses_dispatch: Flag
    disrupted: Flag

    def list_rows(self) -> None:
        """Set `offered`, and note what each row stands for."""

    def take(self, row: int) -> None:
        """Play an offered row."""

    def observe(self, observation: Record) -> None:
        """Fill the observation's bytes, from nothing but the past and the settings."""

    def fetch_ahead(self, width: int, action: int) -> None:
        """In a batch, ask the processor for what the next envs will read. They lie `width` bytes apart."""


observation_in = overlay(Offering)  # for the start of an observation, whatever it holds


@inner
def dispatch(sim: Offering, index: int) -> None:
    """Begin the operation of a core that waits for the workstation whose turn it is."""
    step = core_at(sim, index).step
    begin(sim, index, operation_on(sim, step, sim.first_woken) if sim.has_choices else step, NOBODY)


@inner
def offer(sim: Offering) -> float:
    """Run to the agent's next decision, list its rows, and return the cost so far."""
    sim.decisions += 1
    sim.decision, sim.offered = advance(sim), 0
    sim.list_rows()
    return sim.operation_cost + lateness_so_far(sim)


@inlined
def restart(sim: Offering) -> None:
    """Go back to the initial marking. `offer` then finds the first decision."""
    rewind(sim)
    sim.charged, sim.decisions, sim.masked_actions = 0.0, 0, 0


@inner
def play(sim: Offering, action: int, observation: Record) -> float:
    """Play an action, fill the observation, and return the reward. A masked row plays row 0."""
    reward = 0.0
    if action == START:
        restart(sim)
    elif action <= ANY_CORE:
        dispatch(sim, ANY_CORE - action)
    elif action >= 0:
        masked = action >= max(1, sim.offered)
        sim.masked_actions += masked
        if sim.decision != FINISHED:
            sim.take(0 if masked else action)
    if action != LOOK:
        cost = offer(sim)
        if action != START:
            reward, sim.charged = sim.charged - cost, cost
    sim.observe(observation)
    return reward


@per_class
def step_kernel(kind: type[Offering]) -> Callable[[Arena, int, Singles], tuple[float, int]]:
    """`play` for Python. It returns the reward, and the number of rows on offer."""
    sim_in = overlay(kind)

    def step(arena: Arena, action: int, observation: Singles) -> tuple[float, int]:
        sim = sim_in(arena, 0)
        return play(sim, action, observation_in(observation, 0)), sim.offered

    return kernel(step, kind)


@kernel
def next_seed(seed: int) -> int:
    """The seed of the episode that follows that of `seed`."""
    return derive(seed, NEXT_EPISODE)


def final_metrics(arena: Arena) -> dict[str, Any]:
    """What the last step's info holds as `metrics`."""
    return measure(arena) | {"masked_actions": int(header(arena, Offering)["masked_actions"])}
