"""Episodes that an agent steps through."""

from reman_gym.errors import InputError, check_count
from reman_gym.executor.chance import NEXT_EPISODE, derive
from reman_gym.executor.features import describe, kinds, row_in
from reman_gym.executor.firing import dispatch, rewind
from reman_gym.executor.generator import draw_orders, draw_true_times, redraw, tabulate
from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.layout import header
from reman_gym.executor.memory import Arena
from reman_gym.executor.metrics import measure
from reman_gym.executor.observation import observe
from reman_gym.executor.rows import offer, take
from reman_gym.executor.state import LANES, Sim, sim_in
from reman_gym.executor.workload import cost_so_far
from reman_gym.model import Scenario
from reman_gym.model.arrays import Singles

MAX_CANDIDATES = 100_000


class Rows:
    """How decisions are put to an agent: the number and kind of the rows, and the observation's layout."""

    def __init__(self, scenario: Scenario, candidates: int | None = None, offer: str = "rules") -> None:
        routings = max(len(options) for options in scenario.shop.options) if scenario.chooses_routings else 0
        if offer not in ("rules", "slack"):
            raise InputError(f"offer is {offer!r}; it must be 'rules' or 'slack'")
        if candidates is None:
            candidates = max(LANES, routings)
        self.candidates = check_count("candidates", candidates, 2, MAX_CANDIDATES)
        if self.candidates < routings:
            raise InputError(f"candidates is {candidates}, but a damage has {routings} routings; raise it to that")
        self.row_features, self.shop_features = (describe(kind) for kind in kinds(scenario.disrupted))
        self.size = self.candidates * len(self.row_features) + len(self.shop_features)
        self._settings = {
            "ranked": True,
            "watched": True,
            "planned": not scenario.chooses_routings,
            "asks_dispatch": scenario.chooses_dispatch,
            "by_slack": offer == "slack",
            "row_bytes": 4 * len(self.row_features),
            "observation_bytes": 4 * self.size,
        }

    def set_up(self, arena: Arena) -> Arena:
        """Switch on, in an arena built for this many candidates, what an agent needs."""
        sim = header(arena)
        for name, value in self._settings.items():
            sim[name] = value
        return arena


@inner
def begin_episode(sim: Sim, seed: int, draws: bool) -> None:
    """Begin the episode of a seed, or if that is negative, of the seed that follows the last one."""
    sim.seed = seed if seed >= 0 else derive(sim.seed, NEXT_EPISODE)
    if draws:
        sim.products = sim.cores = sim.steps = 0
        draw_orders(sim, sim.seed, 0.0)
        tabulate(sim, 0, False)
    draw_true_times(sim, sim.seed, 0, sim.steps)
    rewind(sim)
    offer(sim)
    cost_so_far(sim)


@inner
def _settle(sim: Sim) -> float:
    """Run to the next decision, and return the reward since the last."""
    offer(sim)
    charged, sim.charged = sim.charged, cost_so_far(sim)
    return charged - sim.charged


@inner
def play_row(sim: Sim, action: int) -> float:
    masked = action >= max(1, sim.offered)
    sim.masked_actions += masked
    take(sim, 0 if masked else action)
    return _settle(sim)


@kernel
def reset(arena: Arena, seed: int, draws: bool, observation: Singles) -> int:
    """Begin an episode, and return the number of rows offered."""
    sim = sim_in(arena, 0)
    begin_episode(sim, seed, draws)
    observe(sim, row_in(observation, 0))
    return sim.offered


@kernel
def step(arena: Arena, action: int, observation: Singles) -> tuple[float, int]:
    """Play a row or, for a negative action, dispatch core `~action`. Return the reward and the rows offered."""
    sim = sim_in(arena, 0)
    if action < 0:
        dispatch(sim, ~action)
        reward = _settle(sim)
    else:
        reward = play_row(sim, action)
    observe(sim, row_in(observation, 0))
    return reward, sim.offered


@kernel
def look(arena: Arena, observation: Singles) -> None:
    observe(sim_in(arena, 0), row_in(observation, 0))


def final_metrics(arena: Arena) -> dict[str, float]:
    """What the last step's info holds as `metrics`."""
    sim = header(arena)
    return measure(arena, int(sim["products"])) | {"masked_actions": int(sim["masked_actions"])}


@kernel
def redraw_future(arena: Arena, seed: int) -> None:
    redraw(sim_in(arena, 0), seed)
