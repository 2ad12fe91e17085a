"""Stepping many envs in one call, on one thread or several.

A step of all envs takes about as long as waking a thread does. So a helper thread stays inside a kernel, watching
for the next round, and goes to sleep only after a while without one. Whoever claims a share of the envs first
steps it, so the caller never waits for a helper that sleeps.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from reman_gym.executor.features import row_in
from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.memory import Arena, address, prefetch
from reman_gym.executor.observation import observe
from reman_gym.executor.prefetching import DEPTH, fetch_ahead
from reman_gym.executor.state import (
    FINISHED,
    sim_in,
)
from reman_gym.executor.stepping import begin_episode, play_row
from reman_gym.model.arrays import Floats, Ints, Singles

Flags = NDArray[np.bool_]
Masks = NDArray[np.int8]
PATIENCE = 1_000_000  # looks for the next round, about half a millisecond
# The board has a row of words for each share. The first two say which envs; the last round that the share was posted,
# claimed and done in follow, and then the address of that round's observations.
FIRST, END, POSTED, CLAIMED, DONE, OBSERVATIONS = range(6)
BOARD_WIDTH = 16  # so that no two shares have a cache line in common


def _atomic(operation: Callable[[Any, Any, Any], Any]) -> Callable[[Ints, int, int, int], int]:
    """A kernel function of (board, share, word, value) that other threads see in order."""

    def typed(_: Any, board: Any, share: Any, word: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            words = address(builder, context.make_array(board)(context, builder, args[0]).data, 0, ir.IntType(64))
            index = builder.add(builder.mul(args[1], args[1].type(BOARD_WIDTH)), args[2])
            return operation(builder, builder.gep(words, [index]), args[3])

        return types.int64(board, types.int64, types.int64, types.int64), emit

    return cast(Callable[[Ints, int, int, int], int], intrinsic(typed))


_read = _atomic(lambda builder, word, _: builder.load_atomic(word, "acquire", 8))
_raise_to = _atomic(lambda builder, word, value: builder.atomic_rmw("max", word, value, "acq_rel"))  # gives the old


@inner
def _attend(
    board: Ints,
    share: int,
    round_: int,
    arenas: Arena,
    draws: bool,
    actions: Ints,
    masks: Masks,
    rewards: Floats,
    finished: Flags,
) -> None:
    """Step a share of the envs, unless another thread has claimed it. A negative action restarts its env."""
    if _raise_to(board, share, CLAIMED, round_) >= round_:
        return
    width, end = arenas.shape[1], board[share, END]
    for index in range(board[share, FIRST], end):
        sim = sim_in(arenas, index * width)
        observation = row_in(board[share, OBSERVATIONS], index * sim.observation_bytes)
        if index + DEPTH < end:
            fetch_ahead(sim, width, actions[index + 3])
            prefetch(row_in(observation, sim.observation_bytes), sim.observation_bytes)
        if actions[index] < 0:
            begin_episode(sim, -1, draws)
            rewards[index], finished[index] = 0.0, False
        else:
            rewards[index] = play_row(sim, actions[index])
            finished[index] = sim.decision == FINISHED
        observe(sim, observation)
        for row in range(sim.candidates):
            masks[index, row] = row < max(1, sim.offered)
    _raise_to(board, share, DONE, round_)


@kernel
def step_all(
    observations: Singles,
    board: Ints,
    arenas: Arena,
    draws: bool,
    actions: Ints,
    masks: Masks,
    rewards: Floats,
    finished: Flags,
) -> None:
    """Post a round, and return when all its shares are done."""
    round_ = board[0, POSTED] + 1
    for share in range(len(board)):
        board[share, OBSERVATIONS] = observations.ctypes.data
        _raise_to(board, share, POSTED, round_)
    for share in range(len(board)):
        _attend(board, share, round_, arenas, draws, actions, masks, rewards, finished)
    for share in range(len(board)):
        while _read(board, share, DONE, 0) < round_:
            pass


@kernel
def help_out(
    share: int, board: Ints, arenas: Arena, draws: bool, actions: Ints, masks: Masks, rewards: Floats, finished: Flags
) -> None:
    """Attend to one share in every round, until none has been posted for a while."""
    last = looks = 0
    while looks < PATIENCE:
        looks += 1
        round_ = _read(board, share, POSTED, 0)
        if round_ > last:
            _attend(board, share, round_, arenas, draws, actions, masks, rewards, finished)
            last, looks = round_, 0
