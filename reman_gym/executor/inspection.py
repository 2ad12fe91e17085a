"""Looking into a running episode from Python."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reman_gym.executor.layout import header, rows_of
from reman_gym.executor.memory import Arena
from reman_gym.executor.state import DISPATCH, NOBODY, ROUTING
from reman_gym.model import Orders
from reman_gym.model.arrays import Ints
from reman_gym.model.view import ShopView, StationView

STATION_STATE = ("waiting", "queued", "load", "busy", "down", "deciding")


class QueuedCore(NamedTuple):
    """A waiting core. Times are in hours, and operation times are estimates."""

    index: int  # type: ignore[assignment]  # among the orders' cores
    product: str
    core: str
    ready: float  # when it joined this queue
    due: float
    hours: float  # of this operation
    remaining: float  # of this operation and the later ones
    slack: float
    size: float  # its product's, as `atc` measures it


def _waiting(arena: Arena, station: np.void) -> Ints:
    start = station["queue_at"]
    return rows_of(arena, "waiter")["core"][start : start + station["waiting"]].astype(np.int64)


def read_queue(arena: Arena, orders: Orders) -> list[QueuedCore]:
    """The queue of the workstation that dispatches now, in MST's order."""
    sim = header(arena)
    index = _waiting(arena, rows_of(arena, "station")[sim["first_woken"]])
    index = index[np.lexsort((index, rows_of(arena, "core")["latest"][index]))]
    cores = rows_of(arena, "core")[index]
    steps, products = rows_of(arena, "step")[cores["step"]], rows_of(arena, "product")[cores["product"]]
    numbers = (
        cores["ready"],
        products["due"],
        steps["hours"],
        steps["remaining"],
        cores["latest"] - sim["now"],
    )
    table = np.column_stack((*numbers, np.exp(products["log_size"]))).tolist()
    return [
        QueuedCore(core, orders.products[product], orders.core_names[core], *row)
        for core, product, row in zip(index.tolist(), cores["product"].tolist(), table, strict=True)
    ]


def read_station_state(arena: Arena) -> NDArray[np.float32]:
    """A row of `STATION_STATE`, all in [0, 1], for each workstation."""
    sim, stations, gauges = header(arena), rows_of(arena, "station"), rows_of(arena, "gauge")
    amounts = np.array(
        [stations["waiting"] / 16, gauges["queued"] / sim["allowance"], gauges["load"] / sim["allowance"]]
    )
    deciding = (np.arange(len(stations)) == sim["first_woken"]) & (sim["decision"] == DISPATCH)
    flags = (stations["core"] != NOBODY, stations["down"], deciding)
    return np.column_stack((*(amounts / (1 + amounts)), *flags)).astype(np.float32)


def read_view(arena: Arena, orders: Orders) -> ShopView:
    sim = header(arena)
    now = float(sim["now"])
    stations = []
    for workstation, station in zip(orders.shop.workstations, rows_of(arena, "station"), strict=True):
        late = int((orders.due[orders.core_product[_waiting(arena, station)]] < now).sum())
        core = int(station["core"])
        label = None if core == NOBODY else f"{orders.products[orders.core_product[core]]} {orders.core_names[core]}"
        stations.append(
            StationView(workstation.id, workstation.name, int(station["waiting"]), late, label, bool(station["down"]))
        )
    accruing = max(0.0, sim["overdue"] * now - sim["overdue_dues"]) if sim["overdue"] else 0.0
    return ShopView(
        now,
        tuple(stations),
        arrived=int(sim["next_product"]),
        finished=int(sim["next_product"] - sim["open_products"]),
        late=int(sim["overdue"]),
        operation_cost=float(sim["operation_cost"]),
        tardiness_cost=float(sim["penalty"] * (sim["tardy_hours"] + accruing)),
        deciding={ROUTING: 0, DISPATCH: int(sim["first_woken"]) + 1}.get(int(sim["decision"])),
    )
