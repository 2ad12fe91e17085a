"""Observations, masks and infos in the forms that other RL libraries expect."""

import math
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from reman_gym.errors import InputError, unknown
from reman_gym.model import METRICS

# The observation's key, the mask's key and the mask's type.
STYLES: dict[str, tuple[str, str, type[Any]]] = {
    "rllib": ("observations", "action_mask", np.float32),
    "tianshou": ("obs", "mask", np.bool_),
    "torchrl": ("observation", "action_mask", np.bool_),
}
_COUNTS = {"rows": (), "queue": ("overflows",), "graph": ("overflows", "truncated_graphs")}  # each form's own metrics


class MaskInObservation(gymnasium.Wrapper[dict[str, Any], Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """A wrapper that observes a Dict of the observation and the action mask.

    Args:
        env: A wrapper inside it may narrow the mask, by its own `action_masks` or in the info.
        style: Whose keys to use: "rllib", "tianshou" or "torchrl".
    """

    def __init__(self, env: gymnasium.Env[Any, Any], style: str = "rllib") -> None:
        if style not in STYLES:
            raise InputError(unknown("style", style, STYLES))
        gymnasium.utils.RecordConstructorArgs.__init__(self, style=style)
        gymnasium.Wrapper.__init__(self, env)
        self._observation_key, self._mask_key, self._dtype = STYLES[style]
        rows = getattr(env.action_space, "n", env.get_wrapper_attr("candidates"))
        mask = spaces.Box(0, 1, (int(rows),), self._dtype)
        self.observation_space = spaces.Dict({self._observation_key: env.observation_space, self._mask_key: mask})

    def _join(self, observation: Any, info: dict[str, Any]) -> dict[str, Any]:
        mask, method = info["action_mask"], self.env.get_wrapper_attr("action_masks")
        if method != (bare := self.unwrapped.get_wrapper_attr("action_masks")):
            own = np.asarray(method(), dtype=np.int8)
            info["action_mask"] = mask = own if np.array_equal(mask, bare()) else own * (mask != 0)
        return {self._observation_key: observation, self._mask_key: mask.astype(self._dtype)}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._join(observation, info), info

    def step(self, action: Any) -> tuple[dict[str, Any], SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return self._join(observation, info), reward, terminated, truncated, info


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """A wrapper that gives every info the same keys, for recorders such as Minari's.

    Args:
        env: Its `metrics` are then NaN until the last step.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        self._names = (*METRICS, "products", "masked_actions", *_COUNTS[getattr(env.unwrapped, "observation", "rows")])

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._with_metrics(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._with_metrics(info)

    def _with_metrics(self, info: dict[str, Any]) -> dict[str, Any]:
        return {"metrics": dict.fromkeys(self._names, math.nan)} | info
