"""The native batched env behind `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from reman_gym.envs.batch import Batch
from reman_gym.envs.spaces import as_scenario, ignore_options, observation_space
from reman_gym.errors import EpisodeError, InputError, check_count, unknown
from reman_gym.model import Scenario

Array = NDArray[Any]


class JobShopVectorEnv(VectorEnv[Array, Array, Array]):
    """`num_envs` copies of `JobShopEnv`, step for step as in `SyncVectorEnv`, on `threads` threads."""

    def __init__(
        self,
        num_envs: int = 1,
        env: str | Scenario = "JobShop-v0",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        candidates: int | None = None,
        offer: str = "rules",
        strict: bool = False,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError("the batched env does not render; pass vectorization_mode='sync' to make_vec")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise InputError(unknown("autoreset mode", autoreset_mode, (m.value for m in AutoresetMode))) from None
        self.metadata = {"autoreset_mode": self.autoreset_mode}
        self.num_envs = check_count("num_envs", num_envs, 1, 1_000_000)
        self.scenario = as_scenario(env, settings)
        self._batch = Batch([self.scenario] * self.num_envs, candidates, offer, strict, threads)
        self.single_action_space = gymnasium.spaces.Discrete(self._batch.rows.candidates)
        self.single_observation_space = observation_space(self._batch.rows)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._over: list[int] = []  # the envs that have finished and wait for their reset
        self._everyone = np.ones(self.num_envs, dtype=np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """One seed gives the envs that seed and the next ones. The option `reset_mask` resets only some envs."""
        options = dict(options or {})
        chosen = np.array(options.pop("reset_mask", self._everyone), dtype=np.bool_)
        ignore_options(options)
        if isinstance(seed, Sequence | np.ndarray):
            seeds = list(seed)
        else:
            seeds = [None if seed is None else check_count("seed", seed) + index for index in range(self.num_envs)]
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"a list of seeds, or a reset_mask, needs an entry for each of the {self.num_envs} envs")
        observations = np.empty((self.num_envs, self._batch.rows.size), dtype=np.float32)
        for index, own_seed in enumerate(seeds):
            if chosen[index]:
                self._batch.reset(index, own_seed, observations[index])
            else:
                self._batch.observe(index, observations[index])
        self._over = [index for index in self._over if not chosen[index]]
        return observations, {"action_mask": self._batch.masks * chosen[:, None], "_action_mask": chosen}

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        batch, mode = self._batch, self.autoreset_mode
        if mode is AutoresetMode.DISABLED and self._over:
            raise EpisodeError(f"step was called after the episode of env {self._over[0]} had ended; reset it")
        observations, rewards, finished = batch.step(actions, self._over)
        ended = finished.nonzero()[0].tolist()
        infos: dict[str, Any] = (
            {"metrics": self._metrics(ended, finished), "_metrics": finished.copy()} if ended else {}
        )
        if mode is not AutoresetMode.SAME_STEP:
            self._over = ended
        elif ended:
            infos |= {"action_mask": batch.masks * finished[:, None], "_action_mask": finished.copy()}
            infos = {"final_info": infos, "_final_info": finished.copy()}
            for index in ended:
                infos = self._add_info(infos, {"final_obs": observations[index].copy()}, index)
                batch.reset(index, None, observations[index])
        infos["action_mask"], infos["_action_mask"] = batch.masks.copy(), self._everyone.copy()
        return observations, rewards, finished, np.zeros(self.num_envs, dtype=np.bool_), infos

    def _metrics(self, ended: list[int], finished: Array) -> dict[str, Array]:
        """What `_add_info` would build, in a fraction of its time."""
        found = [self._batch.metrics(index) for index in ended]
        values = np.zeros((len(found[0]), self.num_envs))
        values.T[ended] = [list(metrics.values()) for metrics in found]
        columns = {}
        for (name, example), column in zip(found[0].items(), values, strict=True):
            columns[name] = column if isinstance(example, float) else column.astype(np.int64)
            columns[f"_{name}"] = finished.copy()
        return columns

    def action_masks(self) -> NDArray[np.bool_]:
        return self._batch.masks.astype(np.bool_)

    def close_extras(self, **kwargs: Any) -> None:
        self._batch.close()
