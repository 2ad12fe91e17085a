"""Binary min-heaps inside the entries table, ordered by key and then by item."""

import numpy as np

from reman_gym.executor.jit import inlined
from reman_gym.executor.memory import copy_bytes, overlay
from reman_gym.executor.state import Entry, Sim, entry_at

ENTRY_BYTES = Entry.dtype.itemsize
entry_in = overlay(Entry)


@inlined
def ordinal(value: float) -> int:
    """An integer that sorts as the float does. Integers compare in a third of the time."""
    bits = np.float64(value + 0.0).view(np.int64)
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)  # type: ignore[return-value]


@inlined
def _before(key: int, item: int, other: Entry) -> bool:
    return key < other.key + (item < other.item)


@inlined
def _rise(root: Entry, hole: int, key: int, item: int, step: int) -> None:
    while hole > 0:
        parent = entry_in(root, ((hole - 1) >> 1) * ENTRY_BYTES)
        if not _before(key, item, parent):
            break
        copy_bytes(entry_in(root, hole * ENTRY_BYTES), parent, ENTRY_BYTES)
        hole = (hole - 1) >> 1
    entry = entry_in(root, hole * ENTRY_BYTES)
    entry.key, entry.item, entry.step = key, item, step


@inlined
def push(sim: Sim, base: int, size: int, key: float, item: int, step: int) -> None:
    """Add to the heap of `size` entries at `base`. The caller counts."""
    entry_at(sim, base + size)  # for its bounds check
    _rise(entry_at(sim, base), size, ordinal(key), item, step)


@inlined
def pop(sim: Sim, base: int, size: int) -> None:
    """Drop the first of the `size` entries at `base`.

    The hole sinks to a leaf without a branch on the keys, and the last entry, which belongs low, rises from there.
    """
    root, last = entry_at(sim, base), entry_at(sim, base + size - 1)
    key, item, step = last.key, last.item, last.step
    hole, child = 0, ENTRY_BYTES
    while child < (size - 1) * ENTRY_BYTES:
        right = entry_in(root, child + ENTRY_BYTES)
        child += ENTRY_BYTES * _before(right.key, right.item, entry_in(root, child))
        copy_bytes(entry_in(root, hole), entry_in(root, child), ENTRY_BYTES)
        hole, child = child, 2 * child + ENTRY_BYTES
    _rise(root, hole // ENTRY_BYTES, key, item, step)
