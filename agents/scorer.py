"""The policy network, compiled, so that a learned policy plays whole episodes without Python.

score(row) = row . (gate' [shop, 1]) + output . relu(hidden' [row, shop, 1]), and the best row is played.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from reman_gym.executor.cost import total_cost
from reman_gym.executor.firing import FINISHED, NO_PAUSE, SHORT_EFFORT
from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.memory import Arena
from reman_gym.executor.records import Record, address, overlay, per_class
from reman_gym.interfaces.base import Interface
from reman_gym.interfaces.stepping import Offering, observation_in, offer, restart
from reman_gym.model.arrays import Singles

UNITS = 32  # hidden units; a row has at most this many features


class Vector(Record):
    values: Annotated[np.ndarray, (np.float32, UNITS)]


VECTOR_BYTES = Vector.dtype.itemsize
_vector_in = overlay(Vector)
_FLOAT = ir.FloatType()
_VECTOR = ir.VectorType(_FLOAT, UNITS)


def _affine(_: Any, result: Any, bias: Any, weights: Any, inputs: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        total = cgutils.alloca_once_value(builder, builder.load(address(builder, args[1], 0, _VECTOR), align=4))
        with cgutils.for_range(builder, args[4]) as loop:
            value = builder.load(builder.gep(address(builder, args[3], 0, _FLOAT), [loop.index]), align=4)
            column = builder.load(builder.gep(address(builder, args[2], 0, _VECTOR), [loop.index]), align=4)
            first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), UNITS)(None))
            builder.store(builder.fadd(builder.load(total), builder.fmul(column, spread)), total)
        builder.store(builder.load(total), address(builder, args[0], 0, _VECTOR), align=4)

    return types.void(result, bias, weights, inputs, types.int64), emit


def _rectified_dot(_: Any, values: Any, weights: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector, factors = (builder.load(address(builder, arg, 0, _VECTOR), align=4) for arg in args)
        positive = builder.fcmp_ordered(">", vector, _VECTOR(None))
        terms, width = builder.fmul(builder.select(positive, vector, _VECTOR(None)), factors), UNITS
        while width > 1:
            width //= 2
            halves = (ir.VectorType(ir.IntType(32), width)(list(range(at, at + width))) for at in (0, width))
            terms = builder.fadd(*(builder.shuffle_vector(terms, terms, half) for half in halves))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return types.float32(values, weights), emit


# result = bias + the sum of inputs[i] * weights[i], over `count` vectors of weights. The order of the additions is
# fixed, so every processor gives the same bits.
affine = cast(Callable[[Vector, Vector, Vector, Record, int], None], intrinsic(_affine))
rectified_dot = cast(Callable[[Vector, Vector], float], intrinsic(_rectified_dot))


def pack(hidden: Singles, gate: Singles, output: Singles) -> Singles:
    """The weights as `play_scorer` takes them, followed by three vectors of working space."""
    wide_gate = np.pad(gate, ((0, 0), (0, UNITS - gate.shape[1])))
    return np.concatenate((hidden, wide_gate, output[None], np.zeros((3, UNITS))), dtype=np.float32)


@inner
def _best_row(sim: Offering, observation: Vector, network: Vector) -> int:
    """Ties go to the earlier row."""
    row_width = sim.row_bytes // 4
    shop = _vector_in(observation, sim.candidates * sim.row_bytes)
    shop_width = (sim.observation_bytes - sim.candidates * sim.row_bytes) // 4
    shop_weights = _vector_in(network, row_width * VECTOR_BYTES)
    gate = _vector_in(shop_weights, (shop_width + 1) * VECTOR_BYTES)
    output = _vector_in(gate, (shop_width + 1) * VECTOR_BYTES)
    shared, gated = _vector_in(output, VECTOR_BYTES), _vector_in(output, 2 * VECTOR_BYTES)
    own = _vector_in(output, 3 * VECTOR_BYTES)

    affine(shared, _vector_in(shop_weights, shop_width * VECTOR_BYTES), shop_weights, shop, shop_width)
    affine(gated, _vector_in(gate, shop_width * VECTOR_BYTES), gate, shop, shop_width)
    best, highest = 0, -math.inf
    for number in range(sim.offered):
        row = _vector_in(observation, number * sim.row_bytes)
        affine(own, shared, network, row, row_width)
        score = rectified_dot(own, output)
        for feature in range(row_width):
            score += row.values[feature] * gated.values[feature]
        best = number if score > highest else best
        highest = max(highest, score)
    return best


@per_class
def _kernel(kind: type[Offering]) -> Callable[[Arena, Singles, Singles, bool], tuple[bool, float]]:
    sim_in = overlay(kind)

    def go_on(arena: Arena, network: Singles, observation: Singles, starts: bool) -> tuple[bool, float]:
        """Play for a fraction of a second at most. Return whether the episode has finished, and its cost."""
        sim = sim_in(arena, 0)
        if starts:
            restart(sim)
            offer(sim)
        sim.effort = NO_PAUSE
        while sim.decision != FINISHED and sim.effort > NO_PAUSE - SHORT_EFFORT:
            sim.observe(observation_in(observation, 0))
            sim.take(_best_row(sim, _vector_in(observation, 0), _vector_in(network, 0)))
            offer(sim)
        return sim.decision == FINISHED, total_cost(sim)

    return kernel(go_on, kind)


def play_scorer(interface: Interface, arena: Arena, network: Singles) -> float:
    """Play a loaded arena of the interface from the start, and return the total cost."""
    go_on, observation = _kernel(interface.kind), np.empty(interface.size, dtype=np.float32)
    finished, cost = go_on(arena, network, observation, True)
    while not finished:
        finished, cost = go_on(arena, network, observation, False)
    return cost
