"""Whole episodes from Python: drawing an instance, following rules and replaying a plan."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from reman_gym.errors import InputError, check_count
from reman_gym.executor import state
from reman_gym.executor.firing import rewind
from reman_gym.executor.generator import draw_orders, draw_true_times, tabulate
from reman_gym.executor.jit import kernel
from reman_gym.executor.lanes import ATC_LOOKAHEAD
from reman_gym.executor.layout import build, header, rows_of
from reman_gym.executor.memory import Arena
from reman_gym.executor.metrics import measure, total_cost
from reman_gym.executor.readout import chosen_steps, read_firings, read_instance, read_played
from reman_gym.executor.rules import play
from reman_gym.executor.state import sim_in
from reman_gym.model import Instance, Result, Scenario
from reman_gym.model.arrays import Ints
from reman_gym.model.result import Played
from reman_gym.net import Firing


@dataclass(frozen=True)
class Rules:
    """A router and a dispatching rule, by their codes in `state`, with their parameters."""

    router: int = state.PLANNED
    rule: int = state.MST
    price_scale: float = 1.0
    price_power: float = 1.0
    lookahead: float = ATC_LOOKAHEAD


@kernel
def _load(arena: Arena, seed: int, draws: bool, timed: bool) -> None:
    sim = sim_in(arena, 0)
    sim.seed, sim.steps = seed, 0
    if draws:
        sim.products = sim.cores = 0
        draw_orders(sim, seed, 0.0)
    tabulate(sim, 0, timed)
    draw_true_times(sim, seed, 0, sim.steps)


@kernel
def run(arena: Arena) -> float:
    """Play the arena's instance from the start under its rules, and return the total cost."""
    sim = sim_in(arena, 0)
    rewind(sim)
    play(sim)
    return total_cost(sim)


def fill(scenario: Scenario, seed: int, *, logged: bool = False, spare: bool = False, candidates: int = 0) -> Arena:
    """An arena with the scenario's instance for `seed`; with `spare`, one whose future can be drawn afresh."""
    orders = scenario.orders
    arena = build(scenario, orders, draws=spare or orders is None, logged=logged, candidates=candidates)
    refill(arena, scenario, seed)
    return arena


def refill(arena: Arena, scenario: Scenario, seed: int) -> None:
    """Put another seed's instance into an arena that `fill` made for the scenario."""
    orders = scenario.orders
    _load(arena, check_count("seed", seed), orders is None, orders is not None and orders.hours is not None)


def instance(scenario: Scenario, seed: int = 0) -> Instance:
    """The scenario's instance for a seed: the one that `reset(seed=seed)` plays."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"instance takes a Scenario, not {scenario!r}; see reman_gym.scenario")
    return read_instance(fill(scenario, seed), scenario)


def load(
    instance: Instance, *, logged: bool = True, spare: bool = False, candidates: int = 0, ranked: bool = True
) -> Arena:
    """An arena that holds the instance."""
    arena = build(instance.scenario, instance.orders, draws=spare, logged=logged, candidates=candidates, ranked=ranked)
    _load(arena, instance.seed, False, instance.orders.hours is not None)
    if instance.true_hours is not None:
        rows_of(arena, "step")["true_hours"][: len(instance.true_hours)] = instance.true_hours
    return arena


def follow(arena: Arena, rules: Rules) -> None:
    """Set the rules of the arena's next run, and switch off the bookkeeping that they do not need."""
    sim = header(arena)
    for name, value in vars(rules).items():
        sim[name] = value
    sim["planned"], sim["ranked"] = rules.router == state.PLANNED, rules.rule > state.RANKS
    sim["watched"] = sim["ranked"] or not sim["planned"]
    if sim["planned"]:
        rows_of(arena, "core")["option"][: sim["cores"]] = 0


def outcome(arena: Arena, instance: Instance) -> Result:
    """The result of the logged episode that has finished in the arena, which must not be used again."""
    metrics = measure(arena, len(instance.orders.products))
    return Result("", instance, metrics, played=partial(read_played, arena, instance))


def play_rules(instance: Instance, rules: Rules) -> Result:
    """Play an instance under rules. It is played again, with a log, if someone asks for the schedule."""
    metrics = measure(_under(instance, rules, logged=False), len(instance.orders.products))
    return Result("", instance, metrics, played=partial(_played_under, instance, rules))


def _under(instance: Instance, rules: Rules, *, logged: bool) -> Arena:
    arena = load(instance, logged=logged, ranked=rules.rule > state.RANKS)
    follow(arena, rules)
    run(arena)
    return arena


def _played_under(instance: Instance, rules: Rules) -> Played:
    return read_played(_under(instance, rules, logged=True), instance)


def replay(instance: Instance, routings: ArrayLike, ranks: ArrayLike | None = None) -> Result:
    """Price a plan: the paper's R and, unless MST is to dispatch, its G. Both are laid out as in `Result`."""
    return outcome(_replay(instance, routings, ranks), instance)


def firings(instance: Instance, routings: ArrayLike, ranks: ArrayLike | None = None) -> list[Firing]:
    """Every firing of the net under a plan, in order."""
    return read_firings(_replay(instance, routings, ranks), instance.scenario)


def _replay(instance: Instance, routings: ArrayLike, ranks: ArrayLike | None) -> Arena:
    arena = load(instance, ranked=False)
    follow(arena, Rules(rule=state.MST if ranks is None else state.RANKS))
    options = options_of(instance, _whole_numbers("routings", routings, 1, len(instance.orders.score)))
    if options.any() and not instance.scenario.chooses_routings:
        raise InputError(f"{instance.scenario.env} does not allow any routing but the fixed one")
    rows_of(arena, "core")["option"][: len(options)] = options
    if ranks is not None:
        _write_ranks(arena, instance, _whole_numbers("ranks", ranks, 2, len(options)))
        if instance.scenario.breaks_down:  # failures never end, so a deadlock would not show as the end of events
            _replay(instance.as_estimated(), routings, ranks)
    run(arena)
    if header(arena)["open_products"]:
        raise InputError("the ranks cannot be kept: workstations wait for each other's cores in a circle")
    return arena


def _whole_numbers(name: str, values: ArrayLike, dimensions: int, cores: int) -> Ints:
    array = np.asarray(values)
    if array.ndim != dimensions or len(array) != cores or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            f"{name} is {array.dtype} of shape {array.shape}; "
            f"it must be whole numbers in {dimensions} dimension(s), with a row for each of the {cores} cores"
        )
    return array.astype(np.int64)


def options_of(instance: Instance, routings: Ints) -> Ints:
    """Each core's routing as a position among the routings of its damage."""
    orders = instance.orders
    options = np.full(len(routings), state.NOBODY)
    for damage, allowed in enumerate(orders.shop.options):
        for number, routing in enumerate(allowed):
            options[(orders.core_damage == damage) & (routings == routing)] = number
    if (options < 0).any():
        core = int(options.argmin())
        raise InputError(
            f"routings[{core}] is {routings[core]}, which {orders.products[orders.core_product[core]]}'s "
            f"{orders.core_names[core]} may not take; choose from {orders.shop.options[orders.core_damage[core]]}"
        )
    return options


def _write_ranks(arena: Arena, instance: Instance, ranks: Ints) -> None:
    _, lengths, steps = chosen_steps(arena)
    if ranks.shape[1] < lengths.max(initial=0):
        raise InputError(f"ranks has {ranks.shape[1]} columns, but a routing has {lengths.max()} steps")
    used = ranks[np.arange(ranks.shape[1]) < lengths[:, None]]
    stations = rows_of(arena, "step")["station"][steps]
    for index, name in enumerate(instance.scenario.shop.station_index):
        turns = np.sort(used[stations == index])
        if (turns != np.arange(1, len(turns) + 1)).any():
            raise InputError(f"the ranks at {name} must be 1 to {len(turns)}, each once")
    rows_of(arena, "rank")["value"][steps] = used
