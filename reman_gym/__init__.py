"""A remanufacturing job shop with alternative routings, as a Gymnasium environment.

Importing the package registers the env ids. The names below are its public interface; each loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from reman_gym.envs.scenarios import NAMESPACE, PRESETS, scenario
from reman_gym.errors import RemanGymError

if TYPE_CHECKING:
    from reman_gym.evaluation.methods import solve
    from reman_gym.executor import instance

__version__ = "0.1.0"
_LAZY = {"instance": "executor", "solve": "evaluation.methods"}
__all__ = ["RemanGymError", "instance", "scenario", "solve"]


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(f"reman_gym.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'reman_gym' has no attribute {name!r}")


for _name in PRESETS:
    gymnasium.register(
        f"{NAMESPACE}/{_name}",
        entry_point="reman_gym.envs.single:JobShopEnv",
        vector_entry_point="reman_gym.envs.vector:JobShopVectorEnv",
        order_enforce=False,  # the env checks this itself, with a clearer message
        kwargs={"env": _name},
    )
