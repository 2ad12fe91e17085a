"""Many episodes in one block of memory, stepped by one kernel call. Both vector envs are thin layers over this."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reman_gym.envs.spaces import masked_action
from reman_gym.errors import EpisodeError, InputError, check_count
from reman_gym.executor import stepping
from reman_gym.executor.episodes import fill
from reman_gym.executor.memory import allocate
from reman_gym.model import Scenario

MAX_BYTES = 64 * 2**30


class Batch:
    """An env for each scenario. They must share one observation layout."""

    def __init__(
        self, scenarios: Sequence[Scenario], candidates: int | None, offer: str, strict: bool, threads: int
    ) -> None:
        self.rows = stepping.Rows(scenarios[0], candidates, offer)
        self.count, self.strict = len(scenarios), strict
        self._draws = scenarios[0].orders is None
        distinct = {id(scenario): scenario for scenario in scenarios}
        templates = {
            key: self.rows.set_up(fill(scenario, 0, candidates=self.rows.candidates))
            for key, scenario in distinct.items()
        }
        width = max(len(template) for template in templates.values())
        width |= 64  # an odd number of cache lines, or the envs' headers would compete for the same cache sets
        if (size := width * self.count) > MAX_BYTES:
            raise InputError(f"{self.count:,} envs need {size / 2**30:,.0f} GB; the limit is {MAX_BYTES >> 30} GB")
        self._arenas = allocate(size).reshape(self.count, width)
        for arena, scenario in zip(self._arenas, scenarios, strict=True):
            arena[: len(templates[id(scenario)])] = templates[id(scenario)]
        threads = min(check_count("threads", threads, 1), self.count)
        self._spans = list(pairwise(self.count * part // threads for part in range(threads + 1)))
        self._pool: ThreadPoolExecutor | None = None
        self._started = np.zeros(self.count, dtype=np.bool_)
        self.masks = np.zeros((self.count, self.rows.candidates), dtype=np.int8)

    def reset(self, index: int, seed: int | None, observation: NDArray[np.float32]) -> None:
        """Start one env, as `JobShopEnv.reset` does, and update its row of `masks`."""
        if seed is not None:
            seed = check_count("seed", seed)
        else:
            seed = -1 if self._started[index] else int(np.random.default_rng().integers(2**63))
        offered = stepping.reset(self._arenas[index], seed, self._draws, observation)
        self.masks[index] = np.arange(self.rows.candidates) < max(1, offered)
        self._started[index] = True

    def observe(self, index: int, observation: NDArray[np.float32]) -> None:
        stepping.look(self._arenas[index], observation)

    def step(self, actions: ArrayLike, restart: NDArray[np.bool_]) -> tuple[NDArray[Any], ...]:
        """Step every env, or restart those marked. Return fresh observations, rewards and finished flags."""
        if not self._started.all():
            raise EpisodeError("step was called before reset; call reset first")
        chosen = self._check(actions, restart)
        observations = np.empty((self.count, self.rows.size), dtype=np.float32)
        rewards, finished = np.empty(self.count), np.empty(self.count, dtype=np.bool_)
        arguments = (chosen, restart, self._draws, observations, self.masks, rewards, finished)
        if len(self._spans) > 1 and self._pool is None:
            self._pool = ThreadPoolExecutor(len(self._spans) - 1)
        others = [self._pool.submit(stepping.step_many, self._arenas, *span, *arguments) for span in self._spans[1:]]
        stepping.step_many(self._arenas, *self._spans[0], *arguments)
        for other in others:
            other.result()
        return observations, rewards, finished

    def _check(self, actions: ArrayLike, restart: NDArray[np.bool_]) -> NDArray[np.int64]:
        given = np.asarray(actions)
        if given.shape != (self.count,) or given.dtype.kind not in "iu":
            raise InputError(f"actions is {given.dtype} of shape {given.shape}; it must be {self.count} whole numbers")
        chosen = given.astype(np.int64)
        if chosen.view(np.uint64).max() >= self.rows.candidates:
            index = int(chosen.view(np.uint64).argmax())
            raise InputError(f"action {given[index]} of env {index} is not from 0 to {self.rows.candidates - 1}")
        if self.strict and (masked := (self.masks[np.arange(self.count), chosen] == 0) & ~restart).any():
            index = int(masked.argmax())
            raise masked_action(chosen[index], self.masks[index].sum())
        return chosen

    def metrics(self, index: int) -> dict[str, float]:
        """The metrics of an env that has just finished."""
        return stepping.final_metrics(self._arenas[index])

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_pool": None}
