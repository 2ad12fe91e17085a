"""A Stable-Baselines3 model as a policy, and what can be learned from the env that it was trained in."""

import inspect
from typing import Any

import gymnasium
import numpy as np

from reman_gym.errors import InputError, note
from reman_gym.interfaces.features import describe
from reman_gym.interfaces.queue.features import RowFeatures, ShopFeatures
from reman_gym.interfaces.rows.features import kinds

_BYSTANDERS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder")  # they leave the observation alone


def is_model(policy: Any) -> bool:
    return hasattr(policy, "predict") and hasattr(policy, "action_space")


def is_vec_env(env: Any) -> bool:
    return hasattr(env, "step_wait") and hasattr(env, "num_envs")


def unstack(vec_env: Any) -> tuple[Any, list[Any]]:
    """One env of an SB3 VecEnv, if it can be reached, and the VecEnv's wrappers from the inside out."""
    layers: list[Any] = []
    while "venv" in vars(vec_env):
        layers.insert(0, vec_env)
        vec_env = vec_env.venv
    if type(vec_env).__name__ == "SubprocVecEnv":
        note("the model's envs are in other processes, so their wrappers and options count only if you pass them")
    return getattr(vec_env, "envs", [vec_env])[0], layers


def form_of(model: Any) -> dict[str, Any]:
    """The env's options that a model's spaces give away. They tell nothing if a wrapper has changed them."""
    space, rows = model.observation_space, int(getattr(model.action_space, "n", 0))
    if isinstance(space, gymnasium.spaces.Dict) and {"operations", "can_do"} <= space.keys():
        return {"observation": "graph", "operations": (space["operations"].shape or (0,))[0]}
    layouts = [("queue", RowFeatures, ShopFeatures), *(("rows", *kinds(disrupted)) for disrupted in (False, True))]
    for name, row, shop in layouts:
        if space.shape == (rows * len(describe(row)) + len(describe(shop)),):
            return {"observation": name}
    return {}


class ModelPolicy:
    """Plays a model deterministically. It keeps a recurrent model's memory through the episode."""

    draws = False  # if set, it draws each action by its own probabilities

    def __init__(self, model: Any, layers: list[Any]) -> None:
        self._network = getattr(model, "policy", model)
        self._takes = set(inspect.signature(self._network.predict).parameters)
        self._spaces = model.observation_space, model.action_space
        self._stages = [_stage(layer) for layer in layers if type(layer).__name__ not in _BYSTANDERS]
        self.reset()

    def check(self, env: gymnasium.Env[Any, Any]) -> None:
        """Refuse an env that the model would misread."""
        observed = env.observation_space
        for stage in self._stages:
            observed = stage.space_for(observed)
        for what, own, given in zip(("observes", "acts in"), self._spaces, (observed, env.action_space), strict=True):
            if own != given:
                shown = _brief(own), _brief(given)
                raise InputError(
                    f"the model {what} {shown[0]}, but the env gives {shown[1]}"
                    f"{' with other bounds' if shown[0] == shown[1] else ''}: the spaces differ. Pass the wrapped env "
                    "that it was trained in as wrappers=, and use an env id and an observation with the same features"
                )

    def reset(self) -> None:
        self._memory, self._starts = None, True

    def __call__(self, observation: Any, mask: Any) -> Any:
        for stage in self._stages:
            observation = stage(observation, self._starts)
        known = {"action_masks": mask, "state": self._memory, "episode_start": np.array([self._starts])}
        wanted = {name: value for name, value in known.items() if name in self._takes}
        action, self._memory = self._network.predict(observation, deterministic=not self.draws, **wanted)
        self._starts = False
        return action


def _brief(space: gymnasium.Space[Any]) -> str:
    if isinstance(space, gymnasium.spaces.Dict):
        return f"a Dict of {', '.join(space)}"
    if isinstance(space, gymnasium.spaces.Box):
        return f"{space.dtype} of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
    return str(space)


def _stage(layer: Any) -> "_Normalised | _Stacked | _Extracted":
    from stable_baselines3.common import vec_env

    stages: dict[type, Any] = {
        vec_env.VecNormalize: _Normalised,
        vec_env.VecFrameStack: _Stacked,
        vec_env.VecExtractDictObs: _Extracted,
    }
    for kind, stage in stages.items():
        if isinstance(layer, kind):
            return stage(layer)  # type: ignore[no-any-return]
    note(f"the model is played without its {type(layer).__name__}; if that changes observations, use a gym.Wrapper")
    return _Extracted(None)


class _Normalised:
    def __init__(self, layer: Any) -> None:
        self._layer = layer  # it pickles without its envs

    def space_for(self, space: Any) -> Any:
        return space

    def __call__(self, observation: Any, first: bool) -> Any:
        return self._layer.normalize_obs(observation)


class _Stacked:
    def __init__(self, layer: Any) -> None:
        from stable_baselines3.common.vec_env import StackedObservations

        held = layer.stacked_obs
        order: Any = _order(held)
        self._stack = StackedObservations(1, held.n_stack, held.observation_space, order)

    def space_for(self, space: Any) -> Any:
        return self._stack.stacked_observation_space if space == self._stack.observation_space else space

    def __call__(self, observation: Any, first: bool) -> Any:
        batch = _each(observation, lambda array: array[None])
        stacked = self._stack.reset(batch) if first else self._stack.update(batch, np.array([False]), [{}])[0]
        return _each(stacked, lambda array: array[0])


class _Extracted:
    """One entry of a Dict, or without a layer the whole observation."""

    def __init__(self, layer: Any) -> None:
        self._key = layer.key if layer else None

    def space_for(self, space: Any) -> Any:
        return space[self._key] if self._key in getattr(space, "spaces", ()) else space

    def __call__(self, observation: Any, first: bool) -> Any:
        return observation if self._key is None else observation[self._key]


def _order(stack: Any) -> str | dict[str, Any]:
    if isinstance(stack.observation_space, gymnasium.spaces.Dict):
        return {key: _order(part) for key, part in stack.sub_stacked_observations.items()}
    return "first" if stack.channels_first else "last"


def _each(observation: Any, change: Any) -> Any:
    if isinstance(observation, dict):
        return {key: change(value) for key, value in observation.items()}
    return change(observation)
