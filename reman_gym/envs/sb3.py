"""The batched env as a Stable-Baselines3 VecEnv."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from reman_gym.envs.batch import Batch
from reman_gym.envs.spaces import as_scenario, observation_space
from reman_gym.errors import InputError, check_count, require
from reman_gym.model import Scenario

require("stable_baselines3", "train")
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn  # noqa: E402


class JobShopVecEnv(VecEnv):
    """`num_envs` copies of an env id, or one env for each scenario of a list. It serves MaskablePPO as it is."""

    render_mode = None

    def __init__(
        self,
        env: str | Scenario | Sequence[Scenario] = "JobShop-v0",
        num_envs: int = 1,
        *,
        threads: int = 1,
        candidates: int | None = None,
        offer: str = "rules",
        strict: bool = False,
        **settings: Any,
    ) -> None:
        if isinstance(env, str | Scenario):
            scenarios = [as_scenario(env, settings)] * check_count("num_envs", num_envs, 1, 1_000_000)
        else:
            scenarios = [as_scenario(scenario, settings) for scenario in env]
        self._batch = Batch(scenarios, candidates, offer, strict, threads)
        self._actions: Any = None
        actions: gymnasium.Space[Any] = gymnasium.spaces.Discrete(self._batch.rows.candidates)
        super().__init__(len(scenarios), observation_space(self._batch.rows), actions)

    def reset(self) -> NDArray[np.float32]:
        observations = np.empty((self.num_envs, self._batch.rows.size), dtype=np.float32)
        for index, seed in enumerate(self._seeds):
            self._batch.reset(index, seed, observations[index])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, finished = self._batch.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for index in finished.nonzero()[0].tolist():
            infos[index] = {
                "metrics": self._batch.metrics(index),
                "terminal_observation": observations[index].copy(),
                "TimeLimit.truncated": False,
            }
            self._batch.reset(index, None, observations[index])
        return observations, rewards.astype(np.float32), finished, infos

    def action_masks(self) -> NDArray[np.bool_]:
        return self._batch.masks.astype(np.bool_)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"the batched env has no method {method_name!r}")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"the batched env's settings are fixed when it is made, so {attr_name} cannot be set")

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._batch.close()
