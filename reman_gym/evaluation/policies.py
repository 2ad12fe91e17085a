"""A user's own policy as a method: a function of observation and mask, an SB3 model, or an Agent."""

import hashlib
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from reman_gym.agents.agent import SHIPPED, Agent
from reman_gym.baselines.demonstrations import atc_policy
from reman_gym.envs.single import JobShopEnv
from reman_gym.errors import InputError, RemanGymError, unknown
from reman_gym.executor.stepping import Rows
from reman_gym.model import Instance, Result, Scenario

Policy = Callable[[Any, Any], Any]
ROW_SETTINGS = ("candidates", "offer")


def import_policy(name: str) -> Any:
    """The object that `module:callable` names. The working folder is searched too."""
    module, attribute = name.split(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:
        raise InputError(f"cannot load the method {name}: {type(error).__name__}: {error}") from error


def from_object(
    policy: Any, scenario: Scenario, /, **settings: Any
) -> tuple[Callable[[Instance], Result], dict[str, Any] | None]:
    """How to run the policy on an instance, and what identifies it among stored runs."""
    for key in settings:
        if key not in (allowed := () if isinstance(policy, Agent) else ROW_SETTINGS):
            raise InputError(unknown("parameter", key, allowed))
    if isinstance(policy, Agent):
        return policy.fitted_to(scenario).run, {"kind": "agent", "checksum": policy.checksum}
    function: _Model | _Function
    if hasattr(policy, "predict") and hasattr(policy, "action_space"):
        settings.setdefault("candidates", int(getattr(policy.action_space, "n", 0)))
        if (shape := policy.observation_space.shape) != (size := Rows(scenario, **settings).size,):
            raise InputError(f"the model observes shape {shape}, but {scenario.env} gives ({size},)")
        function = _Model(policy)
    elif callable(policy):
        Rows(scenario, **settings)
        function = _Function(policy)
    else:
        raise InputError(f"{policy!r} is no method; give a name, a function of observation and mask, or an SB3 model")
    identity = {"kind": "policy", "checksum": hashlib.sha256(function.content).hexdigest(), **settings}
    return partial(play, policy=function, **settings), identity if function.content else None


class _Model:
    """An SB3 model as a policy, with the normalisation of the env that it holds, but without that env."""

    def __init__(self, model: Any) -> None:
        self._network = getattr(model, "policy", model)
        self._masked = "action_masks" in inspect.signature(self._network.predict).parameters
        self._scaling: tuple[Any, ...] = ()
        env = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
        if env is not None and env.norm_obs:
            self._scaling = env.obs_rms.mean.copy(), np.sqrt(env.obs_rms.var + env.epsilon), env.clip_obs
        arrays = (*(tensor.cpu().numpy() for tensor in self._network.state_dict().values()), *self._scaling)
        self.content = b"".join(np.asarray(array).tobytes() for array in arrays)

    def __call__(self, observation: Any, mask: Any) -> Any:
        if self._scaling:
            mean, deviation, limit = self._scaling
            observation = np.clip((observation - mean) / deviation, -limit, limit).astype(np.float32)
        masks = {"action_masks": mask} if self._masked else {}
        return self._network.predict(observation, deterministic=True, **masks)[0]


class _Function:
    """A user's callable, pickled with its code and the globals that it reads.

    So a change to either tells its stored runs apart, and a worker need not be able to import it.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = inner = policy
        while isinstance(inner, partial):
            inner = inner.func
        module = inspect.getmodule(inner if inspect.isroutine(inner) else type(inner))
        name = getattr(module, "__name__", "reman_gym.")
        by_value = not name.startswith("reman_gym.") and name not in cloudpickle.list_registry_pickle_by_value()
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            self.content: bytes = cloudpickle.dumps(policy)
        except Exception:
            self.content = b""
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(module)

    def __call__(self, observation: Any, mask: Any) -> Any:
        return self._policy(observation, mask)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.content or cloudpickle.dumps(self._policy),)


def play(instance: Instance, policy: Policy, **settings: Any) -> Result:
    """Step a policy through the instance's episode."""
    env = JobShopEnv(instance.scenario, **settings)
    observation, info = env.reset(seed=instance.seed)
    if env.instance().orders != instance.orders:  # it is not its seed's own draw
        env = JobShopEnv(replace(instance.scenario, orders=instance.orders), **settings)
        observation, info = env.reset(seed=instance.seed)
    if instance.true_hours is not None and not np.array_equal(env.instance().true_times.hours, instance.true_hours):
        raise InputError("a Python policy can be played only with the true times that the instance's seed gives")
    while "metrics" not in info:
        try:
            action = policy(observation, info["action_mask"].view(np.bool_))
        except RemanGymError:
            raise
        except Exception as error:
            raise InputError(f"the policy raised {type(error).__name__}: {error}") from error
        observation, *_, info = env.step(action)
    return env.result()


def policy_named(name: str, env: JobShopEnv) -> Policy:
    """A method that can be stepped through the env's rows, as a function of observation and mask."""
    if name == "fixed-mst":
        return lambda observation, mask: 0
    if name == "atc":
        return atc_policy(env)
    if name in SHIPPED or Path(name).exists():
        return Agent.load(name).policy(env.scenario)
    if name.count(":") == 1 and "=" not in name:
        policy: Policy = import_policy(name)
        return policy
    raise InputError(
        f"{unknown('policy', name, ('fixed-mst', 'atc', *SHIPPED))} (or a trained folder, or module:callable)"
    )
