"""A user's own policy as a method: a function of observation and mask, an SB3 model, or an Agent."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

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
    policy: Any, scenario: Scenario, **settings: Any
) -> tuple[Callable[[Instance], Result], dict[str, Any] | None]:
    """How to run the policy on an instance, and what identifies it among stored runs."""
    for key in settings:
        if key not in (allowed := () if isinstance(policy, Agent) else ROW_SETTINGS):
            raise InputError(unknown("parameter", key, allowed))
    if isinstance(policy, Agent):
        return policy.fitted_to(scenario).run, {"kind": "agent", "checksum": policy.checksum}
    if hasattr(policy, "predict") and hasattr(policy, "action_space"):
        network = getattr(policy, "policy", policy)  # the model also holds its env, which cannot go to a worker
        settings.setdefault("candidates", int(getattr(policy.action_space, "n", 0)))
        if (shape := policy.observation_space.shape) != (size := Rows(scenario, **settings).size,):
            raise InputError(f"the model observes shape {shape}, but {scenario.env} gives ({size},)")
        masked = "action_masks" in inspect.signature(network.predict).parameters
        weights = b"".join(tensor.cpu().numpy().tobytes() for tensor in network.state_dict().values())
        function: Policy = partial(_predict, network, masked)
        content: bytes | None = weights
    elif callable(policy):
        Rows(scenario, **settings)
        function, content = policy, _content(policy)
    else:
        raise InputError(f"{policy!r} is no method; give a name, a function of observation and mask, or an SB3 model")
    identity = {"kind": "policy", "checksum": hashlib.sha256(content or b"").hexdigest(), **settings}
    return partial(play, policy=function, **settings), identity if content else None


def _predict(network: Any, masked: bool, observation: Any, mask: Any) -> Any:
    return network.predict(observation, deterministic=True, **({"action_masks": mask} if masked else {}))[0]


def _content(policy: Policy) -> bytes | None:
    """Bytes that change when the policy does: its pickled state, and the text of the file that defines it."""
    import cloudpickle

    try:
        file = inspect.getsourcefile(policy if inspect.isroutine(policy) else type(policy))
    except TypeError:
        file = None
    try:
        return bytes(cloudpickle.dumps(policy)) + (Path(file).read_bytes() if file and Path(file).is_file() else b"")
    except Exception:
        return None


def play(instance: Instance, policy: Policy, **settings: Any) -> Result:
    """Step a policy through the instance's episode."""
    env = JobShopEnv(instance.scenario, **settings)
    observation, info = env.reset(seed=instance.seed)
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
