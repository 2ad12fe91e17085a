"""Ranked queues: the first choice of eight orderings at once, kept without ever scanning a whole queue.

A queue's cores sit in slots 0..n-1, in blocks of eight. The blocks form a binary tree. A block's node holds each
lane's leader in the block, and its leader among the block and all below it, so the root knows the whole queue's. A
changed block is rescanned before the next dispatch, and its leaders are carried up to the root.
"""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.lanes import NEXT_URGENT, merge, scan
from reman_gym.executor.memory import copy_bytes
from reman_gym.executor.state import (
    BLOCK,
    NOBODY,
    Node,
    Sim,
    Station,
    Waiter,
    core_at,
    node_at,
    product_at,
    station_at,
    step_at,
    waiter_at,
)

MARKED_BLOCKS = 62  # bits of Station.changed
WAITER_BYTES = Waiter.dtype.itemsize


@inlined
def core_in(sim: Sim, station: Station, slot: int) -> int:
    return waiter_at(sim, station.queue_at + slot).core


@inlined
def _node(sim: Sim, station: Station, block: int) -> Node:
    """A block's node; past the queue's end, the table's last node, which never leads."""
    return node_at(sim, station.node_at + block if block * BLOCK < station.waiting else sim.node_room - 1)


@inner
def _refresh(sim: Sim, station: Station, slot: int) -> None:
    block = slot // BLOCK
    if block * BLOCK < station.waiting:
        first = waiter_at(sim, station.queue_at + block * BLOCK)
        scan(sim, node_at(sim, station.node_at + block), first, station.waiting - block * BLOCK)
    else:
        block = (block - 1) >> 1
    while block >= 0:
        left, right = _node(sim, station, 2 * block + 1), _node(sim, station, 2 * block + 2)
        merge(node_at(sim, station.node_at + block), left, right)
        block = (block - 1) >> 1


@inlined
def _mark(sim: Sim, station: Station, slot: int) -> None:
    """Note a change to a slot. Several often fall in one block, so the rescan waits until a leader is needed."""
    if slot < MARKED_BLOCKS * BLOCK:
        station.changed |= 1 << (slot // BLOCK)
    else:
        _refresh(sim, station, slot)


@inlined
def append(sim: Sim, station: Station, index: int) -> None:
    """Put a core in the slot after the last. The caller counts it, and has it ranked before any dispatch."""
    core, waiter = core_at(sim, index), waiter_at(sim, station.queue_at + station.waiting)
    waiter.core, waiter.latest = index, core.latest
    core.slot = station.waiting


@inlined
def rank(sim: Sim, index: int) -> None:
    """Rank a waiting core by its product's present size and bill."""
    core = core_at(sim, index)
    product, station = product_at(sim, core.product), station_at(sim, step_at(sim, core.step).station)
    waiter = waiter_at(sim, station.queue_at + core.slot)
    waiter.log_size, waiter.log_bill = product.log_size, product.log_bill
    _mark(sim, station, core.slot)


@inner
def remove(sim: Sim, station: Station, index: int) -> None:
    """Take a core out of the queue, and count it. The last core moves into its slot."""
    core = core_at(sim, index)
    slot, last = core.slot, station.waiting - 1
    if slot != last:
        copy_bytes(waiter_at(sim, station.queue_at + slot), waiter_at(sim, station.queue_at + last), WAITER_BYTES)
        core_at(sim, core_in(sim, station, slot)).slot = slot
    core.slot = NOBODY
    station.waiting = last
    _mark(sim, station, slot)
    _mark(sim, station, last)


@inlined
def leader(sim: Sim, station: Station, lane: int) -> int:
    """The first core of a lane, or NOBODY. The queue must have caught up, and not be empty."""
    root = node_at(sim, station.node_at)
    return root.leader[lane] if root.least[lane] < math.inf else NOBODY


@inner
def catch_up(sim: Sim, station: Station) -> None:
    """Bring the leaders up to date: rescan what has changed, and move cores without slack to the urgent lanes."""
    while station.changed:
        _refresh(sim, station, BLOCK * trailing_zeros(station.changed))
        station.changed &= station.changed - 1
    while node_at(sim, station.node_at).least[NEXT_URGENT] <= sim.now:
        _refresh(sim, station, core_at(sim, leader(sim, station, NEXT_URGENT)).slot)


@inner
def rank_all(sim: Sim) -> None:
    """Rank every queue again, after a change to the allowance."""
    for number in range(sim.stations):
        station = station_at(sim, number)
        for slot in range(0, station.waiting, BLOCK):
            _mark(sim, station, slot)
