"""Observation and mask in one Dict, as other RL libraries expect them."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from reman_gym.errors import InputError, unknown

# The observation's key, the mask's key and the mask's type.
STYLES: dict[str, tuple[str, str, type[Any]]] = {
    "rllib": ("observations", "action_mask", np.float32),
    "tianshou": ("obs", "mask", np.bool_),
    "torchrl": ("observation", "action_mask", np.bool_),
}


class MaskInObservation(gymnasium.Wrapper[dict[str, Any], Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Observe a Dict of the observation and the action mask, keyed for `rllib`, `tianshou` or `torchrl`."""

    def __init__(self, env: gymnasium.Env[Any, Any], style: str = "rllib") -> None:
        if style not in STYLES:
            raise InputError(unknown("style", style, STYLES))
        gymnasium.utils.RecordConstructorArgs.__init__(self, style=style)
        gymnasium.Wrapper.__init__(self, env)
        self._observation_key, self._mask_key, self._dtype = STYLES[style]
        mask = spaces.Box(0, 1, (env.get_wrapper_attr("candidates"),), self._dtype)
        self.observation_space = spaces.Dict({self._observation_key: env.observation_space, self._mask_key: mask})

    def _join(self, observation: Any, info: dict[str, Any]) -> dict[str, Any]:
        return {self._observation_key: observation, self._mask_key: info["action_mask"].astype(self._dtype)}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._join(observation, info), info

    def step(self, action: Any) -> tuple[dict[str, Any], SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return self._join(observation, info), reward, terminated, truncated, info
