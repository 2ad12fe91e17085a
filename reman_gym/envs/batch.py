"""Many episodes in one block of memory, stepped by one kernel call. Both vector envs are thin layers over this."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reman_gym.envs.spaces import masked_action
from reman_gym.errors import EpisodeError, InputError, check_count
from reman_gym.executor import batching, stepping
from reman_gym.executor.episodes import fill
from reman_gym.executor.memory import allocate
from reman_gym.model import Scenario

MAX_BYTES = 64 * 2**30


def check_alike(scenarios: Sequence[Scenario]) -> None:
    """Refuse scenarios that cannot share a batch, or one agent's training."""
    if not scenarios:
        raise InputError("there is no scenario; give at least one")
    if len({scenario.disrupted for scenario in scenarios}) > 1:
        raise InputError("scenarios with and without disruptions have different features; use one kind")
    if len({scenario.orders is None for scenario in scenarios}) > 1:
        raise InputError("scenarios with given and with drawn orders cannot be mixed; use one kind")


class Batch:
    """An env for each scenario."""

    def __init__(
        self, scenarios: Sequence[Scenario], candidates: int | None, offer: str, strict: bool, threads: int
    ) -> None:
        check_alike(scenarios)
        distinct = {id(scenario): scenario for scenario in scenarios}
        widths = (stepping.Rows(scenario, candidates, offer).candidates for scenario in distinct.values())
        self.rows = stepping.Rows(scenarios[0], max(widths), offer)
        self.count, self.strict = len(scenarios), strict
        self._draws = scenarios[0].orders is None
        templates = {
            key: stepping.Rows(scenario, self.rows.candidates, offer).set_up(
                fill(scenario, 0, candidates=self.rows.candidates)
            )
            for key, scenario in distinct.items()
        }
        width = max(len(template) for template in templates.values())
        width |= 64  # an odd number of cache lines, or the envs' headers would compete for the same cache sets
        if (size := width * self.count) > MAX_BYTES:
            raise InputError(f"{self.count:,} envs need {size / 2**30:,.0f} GB; the limit is {MAX_BYTES >> 30} GB")
        self._arenas = allocate(size).reshape(self.count, width)
        for arena, scenario in zip(self._arenas, scenarios, strict=True):
            arena[: len(templates[id(scenario)])] = templates[id(scenario)]
        threads = min(check_count("threads", threads, 1, 1024), self.count)
        self._board = np.zeros((threads, batching.BOARD_WIDTH), dtype=np.int64)
        borders = self.count * np.arange(threads + 1) // threads
        self._board[:, batching.FIRST], self._board[:, batching.END] = borders[:-1], borders[1:]
        self._pool: ThreadPoolExecutor | None = None
        self._helpers: dict[int, Future[None]] = {}
        self._actions, self._rewards = np.zeros(self.count, dtype=np.int64), np.zeros(self.count)
        self._finished = np.zeros(self.count, dtype=np.bool_)
        self._failure: Exception | None = None
        self._unstarted = set(range(self.count))
        self.masks = np.zeros((self.count, self.rows.candidates), dtype=np.int8)

    def reset(self, index: int, seed: int | None, observation: NDArray[np.float32]) -> None:
        """Start one env, as `JobShopEnv.reset` does, and update its row of `masks`."""
        if seed is not None:
            seed = check_count("seed", seed)
        else:
            seed = -1 if index not in self._unstarted else int(np.random.default_rng().integers(2**63))
        offered = stepping.reset(self._arenas[index], seed, self._draws, observation)
        self.masks[index] = np.arange(self.rows.candidates) < max(1, offered)
        self._unstarted.discard(index)

    def observe(self, index: int, observation: NDArray[np.float32]) -> None:
        if index in self._unstarted:
            raise EpisodeError("the first reset must start every env")
        stepping.look(self._arenas[index], observation)

    def step(self, actions: ArrayLike, restart: Sequence[int] = ()) -> tuple[NDArray[Any], ...]:
        """Step every env, but restart those listed. Return fresh observations, rewards and finished flags."""
        if self._unstarted:
            raise EpisodeError("step was called before reset; call reset first")
        self._accept(actions, restart)
        observations = np.empty((self.count, self.rows.size), dtype=np.float32)
        shared: Any = self._board, self._arenas, self._draws, self._actions, self.masks, self._rewards, self._finished
        for share in range(1, len(self._board)):
            if share not in self._helpers or self._helpers[share].done():
                self._pool = self._pool or ThreadPoolExecutor(len(self._board) - 1)
                self._helpers[share] = self._pool.submit(self._help, share, shared)
        batching.step_all(observations, *shared)
        if self._failure:
            raise self._failure
        return observations, self._rewards.copy(), self._finished.copy()

    def _help(self, share: int, shared: Any) -> None:
        try:
            batching.help_out(share, *shared)
        except Exception as error:
            self._failure = error
            self._board[share, batching.DONE] = self._board[share, batching.CLAIMED]  # or the caller waits for ever

    def _accept(self, actions: ArrayLike, restart: Sequence[int]) -> None:
        given, chosen = np.asarray(actions), self._actions
        if given.shape != (self.count,) or given.dtype.kind not in "iu":
            raise InputError(f"actions is {given.dtype} of shape {given.shape}; it must be {self.count} whole numbers")
        chosen[:] = given
        worst = chosen.view(np.uint64).argmax()
        if not 0 <= chosen[worst] < self.rows.candidates:
            raise InputError(f"action {given[worst]} of env {worst} is not from 0 to {self.rows.candidates - 1}")
        for index in restart:
            chosen[index] = -1
        if self.strict and (masked := chosen >= self.masks.sum(axis=1)).any():
            raise masked_action(chosen[masked.argmax()], self.masks[masked.argmax()].sum())

    def metrics(self, index: int) -> dict[str, float]:
        """The metrics of an env that has just finished."""
        return stepping.final_metrics(self._arenas[index])

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pool": None, "_helpers": {}}
