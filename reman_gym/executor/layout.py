"""Building an arena: sizing its tables, and compiling the scenario and its net into them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reman_gym.executor.lanes import ATC_LOOKAHEAD
from reman_gym.executor.memory import CACHE_LINE, Arena, allocate
from reman_gym.executor.state import BLOCK, LANES, NOBODY, TABLES, Damage, Leg, Option, Sim
from reman_gym.model import Orders, Scenario, Shop
from reman_gym.model.arrays import Floats, Ints, offsets
from reman_gym.model.limits import MAX_FAILURES
from reman_gym.model.scenario import SCORE_MEANS
from reman_gym.net import Net

Table = NDArray[np.void]


def header(arena: Arena) -> Any:
    """The arena's header, as a record that writes through."""
    return arena[: Sim.dtype.itemsize].view(Sim.dtype)[0]


def rows_of(arena: Arena, name: str) -> Table:
    """One of the arena's tables, as a structured array that writes through."""
    sim, dtype = header(arena), TABLES[name].dtype
    start = int(sim[f"{name}_at"])
    return arena[start : start + int(sim[f"{name}_room"]) * dtype.itemsize].view(dtype)


class CompiledNet:
    """A shop's net as the tables that the executor follows."""

    def __init__(self, shop: Shop) -> None:
        self.net = Net.from_shop(shop, breakdowns=True)
        self.number = {transition.name: index for index, transition in enumerate(self.net.transitions)}
        machine = {place.name: place.workstation for place in self.net.places}
        legs: list[list[int | None]] = []
        for colours in self.net.colours.values():
            transport = NOBODY
            for name in colours:
                if place := self.net.transitions[self.number[name]].machine:
                    legs.append([machine[place], transport, self.number[name], NOBODY])
                    transport = NOBODY
                else:
                    transport = self.number[name]
            legs[-1][-1] = transport
        self.legs = np.array([tuple(leg) for leg in legs], dtype=Leg.dtype)

        first_leg = offsets([len(path) for path in shop.paths])
        options: list[tuple[int, int, int, int]] = []
        damages = []
        # The most operations that one core of each damage can have at each workstation, and in all.
        self.visits = np.zeros((len(shop.damages), len(shop.workstations)), dtype=bool)
        self.longest = np.zeros(len(shop.damages), dtype=np.int64)
        share = 0.0
        for index, (damage, routings) in enumerate(zip(shop.damages, shop.options, strict=True)):
            starts = offsets([len(shop.paths[routing]) for routing in routings])
            closes = index + 1 == len(shop.damages) or shop.damages[index + 1].core != damage.core
            damages.append((share + damage.share, len(options), len(routings), starts[-1], closes))
            share = 0.0 if closes else share + damage.share
            for routing, start in zip(routings, starts, strict=False):
                options.append((routing, first_leg[routing], start, len(shop.paths[routing])))
                self.visits[index, list(shop.paths[routing])] = True
            self.longest[index] = np.diff(starts).max()
        self.options = np.array(options, dtype=Option.dtype)
        self.damages = np.array(damages, dtype=Damage.dtype)


compile_net = lru_cache(maxsize=8)(CompiledNet)


def build(
    scenario: Scenario, orders: Orders | None, *, draws: bool, logged: bool, candidates: int = 0, ranked: bool = True
) -> Arena:
    """An arena that holds `orders`, with room besides for drawn orders if it `draws`.

    An arena with `candidates` has ranked queues only, and one that is not `ranked` has heaps only.
    """
    shop, compiled = scenario.shop, compile_net(scenario.shop)
    given = np.bincount(orders.core_damage if orders else [], minlength=len(shop.damages)).astype(np.int64)
    mean_products = scenario.arrival_rate * scenario.days * 24 if draws and not scenario.open_ended else 0.0
    shares = np.array([damage.share for damage in shop.damages])

    def room(each: Sequence[float] | Ints | Floats | NDArray[np.bool_]) -> int:
        """Room for something of which a core of each damage needs `each`."""
        amounts = np.asarray(each, dtype=np.float64)
        most = len(shop.core_types) * float(amounts.max())  # what one product can need
        return math.ceil(given @ amounts) + _bound(mean_products * float(shares @ amounts), most)

    products = (len(orders.products) if orders else 0) + _bound(mean_products, 1) + 1
    cores = room(np.ones(len(shop.damages))) + len(shop.damages)
    steps = room(compiled.damages["steps"])
    queues = offsets([-(-room(visits) // BLOCK) * BLOCK for visits in compiled.visits.T])
    heaps = 0 if candidates else int(queues[-1])
    waiters = int(queues[-1]) if ranked else 0
    firings = room(3 * compiled.longest + 1)
    if scenario.breaks_down:
        firings += 2 * _failure_room(scenario, orders, room(compiled.longest))
    arena = _lay_out(
        station=len(shop.workstations),
        gauge=len(shop.workstations),
        row=max(candidates, LANES) + 1,
        damage=len(compiled.damages),
        option=len(compiled.options),
        leg=len(compiled.legs),
        product=products,
        core=cores,
        step=steps,
        entry=heaps + products + int(np.diff(queues).max()),
        waiter=waiters + BLOCK,
        node=waiters // BLOCK + 1,
        rank=0 if draws else steps,
        firing=firings if logged else 0,
    )
    rows_of(arena, "damage")[:] = compiled.damages
    rows_of(arena, "option")[:] = compiled.options
    rows_of(arena, "leg")[:] = compiled.legs
    rows_of(arena, "node")["least"][-1] = np.inf

    stations = rows_of(arena, "station")
    stations["queue_at"], stations["node_at"] = queues[:-1], queues[:-1] // BLOCK
    for name in ("cost_per_hour", "base_minutes", "wear_control"):
        stations[name] = [getattr(station, name) for station in shop.workstations]
    stations["mtbf"], stations["mttr"] = mtbf, mttr = scenario.reliability
    for name, letter in (("failure", "f"), ("repair", "r")):
        stations[name] = [compiled.number[f"{letter}{index + 1}"] for index in range(len(stations))]

    sim = header(arena)
    for name, value in {
        "stations": len(stations),
        "dues_at": heaps,
        "scratch_at": heaps + products,
        "candidates": candidates,
        "logged": logged,
        "counts_waits": True,
        "lookahead": ATC_LOOKAHEAD,
        "penalty": scenario.penalty / 24,
        "warmup": scenario.warmup_days * 24,
        "arrival_rate": scenario.arrival_rate,
        "days_end": scenario.days * 24,
        "open_ended": scenario.open_ended,
        "due_low": scenario.due_days[0] * 24,
        "due_high": scenario.due_days[1] * 24,
        "score_low": SCORE_MEANS[0],
        "score_high": SCORE_MEANS[1],
        "time_spread": scenario.time_spread,
        "disrupted": scenario.disrupted,
        "availability": np.mean(1 / (1 + mttr / mtbf)),
    }.items():
        sim[name] = value
    if orders:
        _write_orders(arena, orders)
    return arena


def _bound(mean: float, most: float) -> int:
    """A compound Poisson total, in parts of at most `most`, exceeds this with a chance below 1e-20 (Bernstein)."""
    return math.ceil(mean + 10 * math.sqrt(mean * most) + 34 * most) if mean > 0 else 0


def _failure_room(scenario: Scenario, orders: Orders | None, operations: int) -> int:
    """Enough for a run in which the operations take twice their typical time, one after the other."""
    mtbf, mttr = scenario.reliability
    slowest = max(s.base_minutes + 3 / s.wear_control for s in scenario.shop.workstations) / 60
    hours = scenario.days * 24 + operations * slowest
    if orders:
        hours += orders.arrival.max(initial=0) + (0 if orders.hours is None else orders.hours.sum())
    hours = 2 * hours * (1 + (mttr / mtbf).max()) + 50 * mttr.max()
    return min(_bound(float(hours * (1 / (mtbf + mttr)).sum()), 2), 10 * MAX_FAILURES)


def _lay_out(**rooms: int) -> Arena:
    def padded(size: int) -> int:
        return -(-size // CACHE_LINE) * CACHE_LINE

    sizes = [padded(rooms[name] * kind.dtype.itemsize) for name, kind in TABLES.items()]
    starts = offsets([padded(Sim.dtype.itemsize), *sizes])[1:]
    arena = allocate(int(starts[-1]))
    sim = header(arena)
    for name, start in zip(TABLES, starts, strict=False):
        sim[f"{name}_at"], sim[f"{name}_room"] = start, rooms[name]
    return arena


def _write_orders(arena: Arena, orders: Orders) -> None:
    sim = header(arena)
    sim["products"], sim["cores"] = len(orders.products), len(orders.score)
    products, cores = rows_of(arena, "product")[: sim["products"]], rows_of(arena, "core")[: sim["cores"]]
    counts = np.bincount(orders.core_product, minlength=len(products))
    products["arrival"], products["due"] = orders.arrival, orders.due
    products["first_core"], products["cores"] = offsets(counts)[:-1], counts
    cores["product"], cores["damage"], cores["score"] = orders.core_product, orders.core_damage, orders.score
    if orders.hours is not None:
        rows_of(arena, "step")["hours"][: len(orders.hours)] = orders.hours
