"""Ranked queues: the first choice of eight orderings at once, kept without ever scanning a queue.

A queue's cores sit in slots 1..n of a binary tree. Each holds its own key in every lane, and each lane's leader
among itself and the cores below it, so slot 1 knows the leaders of the whole queue. A change is carried from its
slot to the root, all lanes in one vector operation a level.
"""

import math
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.memory import address
from reman_gym.executor.state import (
    LANES,
    NOBODY,
    Node,
    Sim,
    Station,
    core_at,
    entry_at,
    node_at,
    product_at,
    station_at,
    step_at,
)

# A core is urgent once its slack is not positive. ATC's priority, ln(size) + max(0, slack) / look-ahead, changes
# with time, but the order among urgent cores and the order among the others do not: so it takes two lanes.
LEAST_SLACK, SMALLEST_URGENT, ATC_OWN, CHEAPEST_URGENT, BILL_SHORT, BILL_MEDIUM, BILL_LONG, NEXT_URGENT = range(LANES)
ATC_LOOKAHEAD, SHORT_LOOKAHEAD, MEDIUM_LOOKAHEAD, LONG_LOOKAHEAD = 0.12, 0.08, 0.25, 1.2  # in allowances

_KEYS, _CORES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def _merge(_: Any, node: Any, core: Any, left: Any, right: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        def field(record: Any, name: str, kind: Any) -> Any:
            return address(builder, record, node.offset(name), kind)

        least = builder.load(field(args[0], "key", _KEYS), align=8)
        one = builder.insert_element(_CORES(None), args[1], ir.IntType(32)(0))
        leader = builder.shuffle_vector(one, one, _CORES(None))
        for child in args[2:]:
            keys = builder.load(field(child, "least", _KEYS), align=8)
            cores = builder.load(field(child, "leader", _CORES), align=4)
            tied = builder.and_(builder.fcmp_ordered("==", keys, least), builder.icmp_signed("<", cores, leader))
            better = builder.or_(builder.fcmp_ordered("<", keys, least), tied)
            least, leader = builder.select(better, keys, least), builder.select(better, cores, leader)
        builder.store(least, field(args[0], "least", _KEYS), align=8)
        builder.store(leader, field(args[0], "leader", _CORES), align=4)

    return types.void(node, types.int32, left, right), emit


# Sets the node's leaders from its own keys and its two children's leaders. Ties go to the earlier core.
merge = cast(Callable[[Node, int, Node, Node], None], intrinsic(_merge))


@inlined
def _node_in(sim: Sim, station: Station, slot: int) -> Node:
    """The node in a slot; past the queue's end, the last node of the table, which never leads."""
    core = entry_at(sim, station.queue_at + min(slot, station.waiting) - 1).item
    return node_at(sim, core if slot <= station.waiting else sim.node_room - 1)


@inner
def _carry_up(sim: Sim, station: Station, slot: int) -> None:
    while slot > 0:
        core = entry_at(sim, station.queue_at + slot - 1).item
        merge(node_at(sim, core), core, _node_in(sim, station, 2 * slot), _node_in(sim, station, 2 * slot + 1))
        slot >>= 1


@inlined
def append(sim: Sim, station: Station, index: int) -> None:
    """Put a core in the slot after the last. The caller counts it, and has it ranked before any dispatch."""
    core = core_at(sim, index)
    entry_at(sim, station.queue_at + station.waiting).item = index
    core.slot = station.waiting + 1


@inner
def rank(sim: Sim, index: int) -> None:
    """Give a waiting core its keys, from its slack and its product's size."""
    core = core_at(sim, index)
    step = step_at(sim, core.step)
    product = product_at(sim, core.product)
    log_size, log_bill = product.log_size, product.log_bill
    urgent = core.latest <= sim.now
    latest = math.inf if urgent else core.latest / sim.allowance
    key = node_at(sim, index).key
    key[LEAST_SLACK] = core.latest
    key[SMALLEST_URGENT] = log_size if urgent else math.inf
    key[ATC_OWN] = log_size + latest / sim.lookahead
    key[CHEAPEST_URGENT] = log_bill if urgent else math.inf
    key[BILL_SHORT] = log_bill + latest * (1 / SHORT_LOOKAHEAD)
    key[BILL_MEDIUM] = log_bill + latest * (1 / MEDIUM_LOOKAHEAD)
    key[BILL_LONG] = log_bill + latest * (1 / LONG_LOOKAHEAD)
    key[NEXT_URGENT] = math.inf if urgent else core.latest
    _carry_up(sim, station_at(sim, step.station), core.slot)


@inner
def remove(sim: Sim, station: Station, index: int) -> None:
    """Take a core out of the queue, and count it. The last core moves into its slot."""
    core = core_at(sim, index)
    slot, last = core.slot, station.waiting
    moved = entry_at(sim, station.queue_at + last - 1).item
    entry_at(sim, station.queue_at + slot - 1).item = moved
    core_at(sim, moved).slot = slot
    core.slot = 0
    station.waiting -= 1
    if slot != last:
        _carry_up(sim, station, slot)
    _carry_up(sim, station, last >> 1)


@inlined
def leader(sim: Sim, station: Station, lane: int) -> int:
    """The first core of a lane, or NOBODY. The queue must not be empty."""
    root = _node_in(sim, station, 1)
    return root.leader[lane] if root.least[lane] < math.inf else NOBODY


@inner
def catch_up(sim: Sim, station: Station) -> None:
    """Move the cores whose slack has run out to the urgent lane."""
    while _node_in(sim, station, 1).least[NEXT_URGENT] <= sim.now:
        rank(sim, leader(sim, station, NEXT_URGENT))


@inner
def rank_all(sim: Sim) -> None:
    """Rank every waiting core again, after a change to the allowance or the look-ahead."""
    for number in range(sim.stations):
        station = station_at(sim, number)
        for slot in range(station.waiting):
            rank(sim, entry_at(sim, station.queue_at + slot).item)
