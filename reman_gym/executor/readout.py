"""Reading an arena back as the model's objects."""

from typing import Literal

import numpy as np

from reman_gym.executor.layout import compile_net, header, rows_of
from reman_gym.executor.memory import Arena
from reman_gym.executor.state import BEGIN, END, FIRE, NOBODY
from reman_gym.model import Disruptions, Failure, Instance, Orders, Scenario, Schedule
from reman_gym.model.arrays import Ints, offsets, spread
from reman_gym.model.result import Played
from reman_gym.net import Firing

PHASES: dict[int, Literal["fire", "begin", "end"]] = {FIRE: "fire", BEGIN: "begin", END: "end"}


def read_instance(arena: Arena, scenario: Scenario, kept: int | None = None) -> Instance:
    """The arena's instance. If its future was redrawn, the first `kept` products are those from before."""
    sim = header(arena)
    steps = rows_of(arena, "step")[: sim["steps"]]
    orders = scenario.orders
    if orders is None or kept is not None:
        products, cores = rows_of(arena, "product")[: sim["products"]], rows_of(arena, "core")[: sim["cores"]]
        names = orders.products[:kept] if orders else ()
        prefix = "P"
        while any(name.startswith(prefix) for name in names):
            prefix += "'"
        orders = Orders(
            scenario.shop,
            names + tuple(f"{prefix}{number + 1}" for number in range(len(names), len(products))),
            products["arrival"],
            products["due"],
            cores["product"],
            cores["damage"],
            cores["score"],
            hours=steps["hours"] if orders and orders.hours is not None else None,
            origin=orders.origin if orders else None,
        )
    return Instance(scenario, int(sim["seed"]), orders, steps["true_hours"].copy() if sim["time_spread"] else None)


def read_firings(arena: Arena, scenario: Scenario) -> list[Firing]:
    transitions = compile_net(scenario.shop).net.transitions
    return [
        Firing(time, transitions[code >> 2].name, PHASES[code & 3], None if core == NOBODY else core)
        for time, core, code in rows_of(arena, "firing")[: header(arena)["firings"]].tolist()
    ]


def chosen_steps(arena: Arena) -> tuple[Ints, Ints, Ints]:
    """Each core's routing, that routing's length, and the steps of all of them, core by core."""
    cores = rows_of(arena, "core")[: header(arena)["cores"]]
    options = rows_of(arena, "option")[rows_of(arena, "damage")["first_option"][cores["damage"]] + cores["option"]]
    lengths = options["length"].astype(np.int64)
    return (
        options["routing"].astype(np.int64),
        lengths,
        spread(cores["first_step"] + options["offset"], lengths),
    )


def read_played(arena: Arena, instance: Instance) -> Played:
    """The schedule, R and G of a finished, logged episode."""
    orders, shop = instance.orders, instance.scenario.shop
    log = rows_of(arena, "firing")[: header(arena)["firings"]]
    begins, ends = (log[log["transition"] & 3 == phase] for phase in (BEGIN, END))

    # The operations, core by core.
    routings, lengths, step_index = chosen_steps(arena)
    steps = rows_of(arena, "step")[step_index]
    turn = np.argsort(begins["core"], kind="stable")
    core = begins["core"][turn]
    position = np.arange(len(core)) - offsets(lengths)[core]
    start, end = begins["time"][turn], ends["time"][np.argsort(ends["core"], kind="stable")]
    ready = np.where(position == 0, orders.arrival[orders.core_product[core]], np.roll(end, 1))

    by_station = np.lexsort((turn, steps["station"]))
    served = np.bincount(steps["station"], minlength=len(shop.workstations))
    ranks = np.zeros((len(routings), lengths.max(initial=0)), dtype=np.int64)
    ranks[core[by_station], position[by_station]] = spread(np.ones_like(served), served)

    def names(labels: list[str] | tuple[str, ...], index: Ints) -> tuple[str, ...]:
        return tuple(np.array(labels, dtype=object)[index])

    row = np.argsort(turn)
    schedule = Schedule(
        names(orders.products, orders.core_product[core[row]]),
        names(orders.core_names, core[row]),
        names(list(shop.routing_index), routings[core[row]]),
        position[row] + 1,
        names(list(shop.station_index), steps["station"][row]),
        ready[row],
        start[row],
        end[row],
        orders.origin,
    )
    disruptions = None
    if instance.scenario.disrupted:
        keys = zip(schedule.product, schedule.core, schedule.routing, schedule.step.tolist(), strict=True)
        true_hours = dict(zip(keys, steps["true_hours"][row].tolist(), strict=True))
        disruptions = Disruptions(_failures(arena, instance), true_hours if instance.scenario.time_spread else {})
    return Played(schedule, routings, ranks, disruptions)


def _failures(arena: Arena, instance: Instance) -> tuple[Failure, ...]:
    log = rows_of(arena, "firing")[: header(arena)["firings"]]
    log = log[log["core"] == NOBODY]
    failures = []
    for name, station in zip(instance.scenario.shop.station_index, rows_of(arena, "station"), strict=True):
        starts, ends = (log["time"][log["transition"] >> 2 == station[k]].tolist() for k in ("failure", "repair"))
        failures += [Failure(name, *span) for span in zip(starts, [*ends, float(station["changes"])], strict=False)]
    return tuple(sorted(failures, key=lambda failure: failure.start))
