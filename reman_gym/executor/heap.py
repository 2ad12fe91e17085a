"""Binary min-heaps inside the entries table, ordered by key and then by item."""

from reman_gym.executor.jit import inlined
from reman_gym.executor.state import Entry, Sim, entry_at


@inlined
def _before(key: float, item: int, other: Entry) -> bool:
    return (key < other.key) | ((key == other.key) & (item < other.item))


@inlined
def _move(target: Entry, source: Entry) -> None:
    target.key, target.item, target.step = source.key, source.item, source.step


@inlined
def push(sim: Sim, base: int, size: int, key: float, item: int, step: int) -> None:
    """Add to the heap of `size` entries at `base`. The caller counts."""
    hole = size
    while hole > 0:
        parent = entry_at(sim, base + ((hole - 1) >> 1))
        if not _before(key, item, parent):
            break
        _move(entry_at(sim, base + hole), parent)
        hole = (hole - 1) >> 1
    entry = entry_at(sim, base + hole)
    entry.key, entry.item, entry.step = key, item, step


@inlined
def pop(sim: Sim, base: int, size: int) -> None:
    """Drop the first of the `size` entries at `base`.

    The hole sinks to a leaf without a branch on the keys, and the last entry, which belongs low, rises from there.
    """
    last = entry_at(sim, base + size - 1)
    key, item, step = last.key, last.item, last.step
    hole, child = 0, 1
    while child < size - 1:
        right = entry_at(sim, base + child + 1)
        child += _before(right.key, right.item, entry_at(sim, base + child))
        _move(entry_at(sim, base + hole), entry_at(sim, base + child))
        hole, child = child, 2 * child + 1
    push(sim, base, hole, key, item, step)
