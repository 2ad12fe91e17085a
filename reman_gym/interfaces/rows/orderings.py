"""The orderings of a ranked queue, and the two vector operations that find every ordering's leader at once.

A core is urgent once its slack is not positive. ATC's priority, ln(size) + max(0, slack) / look-ahead, changes with
time, but the order among urgent cores and the order among the others do not: so it takes two orderings.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from reman_gym.executor.records import address
from reman_gym.executor.state import BLOCK
from reman_gym.interfaces.rows.state import ATC_LOOKAHEAD, ORDERINGS, Node, RankedWaiter, RowState


class Ordering(NamedTuple):
    """Its key is `base` plus the core's latest start / `lookahead`, in allowances. Other cores never lead it."""

    holds: str  # all, urgent or others
    base: str | None = None
    lookahead: float = math.inf  # without a base: the key is the latest start itself


ORDERING_TABLE = (
    Ordering("all"),
    Ordering("urgent", "log_size"),
    Ordering("others", "log_size", ATC_LOOKAHEAD),
    Ordering("urgent", "log_priced_work"),
    Ordering("others", "log_priced_work", 0.08),
    Ordering("others", "log_priced_work", 0.25),
    Ordering("others", "log_priced_work", 1.2),
    Ordering("others"),
)
LEAST_SLACK, SMALLEST_URGENT, ATC_OWN, NEXT_URGENT = 0, 1, 2, 7

_REAL, _INDEX = ir.DoubleType(), ir.IntType(32)
_KEYS, _CORES = ir.VectorType(_REAL, ORDERINGS), ir.VectorType(_INDEX, ORDERINGS)
_SIM, _WAITER, _NODE = (numba.from_dtype(kind.dtype) for kind in (RowState, RankedWaiter, Node))
Leaders = tuple[Any, Any]  # LLVM vectors of keys and of cores


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, ORDERINGS)(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _CORES(None))


def _better(builder: Any, one: Leaders, other: Leaders) -> Leaders:
    """For each ordering, the lesser key. Ties go to the earlier core."""
    tied = builder.and_(builder.fcmp_ordered("==", one[0], other[0]), builder.icmp_signed("<", one[1], other[1]))
    wins = builder.or_(builder.fcmp_ordered("<", one[0], other[0]), tied)
    return builder.select(wins, one[0], other[0]), builder.select(wins, one[1], other[1])


def _fields(builder: Any, node: Any, prefix: str) -> Leaders:
    keys, cores = (_NODE.offset(prefix + name) for name in ("least", "leader"))
    return address(builder, node, keys, _KEYS), address(builder, node, cores, _CORES)


def _load(builder: Any, node: Any, prefix: str = "") -> Leaders:
    keys, cores = _fields(builder, node, prefix)
    return builder.load(keys, align=8), builder.load(cores, align=4)


def _store(builder: Any, leaders: Leaders, node: Any, prefix: str = "") -> None:
    for value, field in zip(leaders, _fields(builder, node, prefix), strict=True):
        builder.store(value, field, align=4)


def _scan(_: Any, sim: Any, node: Any, first: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        def read(record: Any, kind: Any, name: str, of: Any = _REAL, skip: int = 0) -> Any:
            return builder.load(address(builder, record, skip + kind.offset(name), of), align=4)

        def orderings(test: Callable[[Ordering], bool]) -> Any:
            return ir.VectorType(ir.IntType(1), ORDERINGS)([int(test(ordering)) for ordering in ORDERING_TABLE])

        now, allowance, own = (read(args[0], _SIM, name) for name in ("now", "allowance", "lookahead"))
        units = builder.insert_element(_KEYS([ordering.lookahead for ordering in ORDERING_TABLE]), own, _INDEX(ATC_OWN))
        slopes = builder.fdiv(_KEYS([1.0] * ORDERINGS), builder.fmul(units, _spread(builder, allowance)))
        slopes = builder.select(orderings(lambda ordering: ordering.base is None), _KEYS([1.0] * ORDERINGS), slopes)
        found = []
        for position in range(BLOCK):
            skip = position * RankedWaiter.dtype.itemsize
            latest = read(args[2], _WAITER, "latest", skip=skip)
            keys = _KEYS(None)
            for base in ("log_size", "log_priced_work"):
                value = _spread(builder, read(args[2], _WAITER, base, skip=skip))
                keys = builder.select(orderings(lambda ordering: ordering.base == base), value, keys)  # noqa: B023
            keys = builder.fadd(keys, builder.fmul(slopes, _spread(builder, latest)))
            urgent = _spread(builder, builder.fcmp_ordered("<=", latest, now))
            held = builder.or_(
                builder.and_(urgent, orderings(lambda ordering: ordering.holds != "others")),
                builder.and_(builder.not_(urgent), orderings(lambda ordering: ordering.holds != "urgent")),
            )
            held = builder.and_(held, _spread(builder, builder.icmp_signed(">", args[3], args[3].type(position))))
            core = read(args[2], _WAITER, "core", _INDEX, skip)
            found.append((builder.select(held, keys, _KEYS([math.inf] * ORDERINGS)), _spread(builder, core)))
        while len(found) > 1:
            found = [_better(builder, *pair) for pair in zip(found[::2], found[1::2], strict=True)]
        _store(builder, found[0], args[1], "own_")

    return types.void(sim, node, first, types.int64), emit


def _merge(_: Any, node: Any, left: Any, right: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        below = _better(builder, _load(builder, args[1]), _load(builder, args[2]))
        _store(builder, _better(builder, _load(builder, args[0], "own_"), below), args[0])

    return types.void(node, left, right), emit


# Sets a node's own leaders from the first `count` waiters of its block.
scan = cast(Callable[[RowState, Node, RankedWaiter, int], None], intrinsic(_scan))
# Sets a node's leaders from its own and its two children's.
merge = cast(Callable[[Node, Node, Node], None], intrinsic(_merge))
