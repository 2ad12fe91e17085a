"""The interfaces by name."""

from importlib import import_module
from typing import Any

from reman_gym.errors import InputError, unknown
from reman_gym.interfaces.base import Interface
from reman_gym.model import Scenario

INTERFACES = {"rows": "Rows"}  # each class lives in the module `interface` of the folder with its name


def interface_for(scenario: Scenario, observation: str = "rows", **options: Any) -> Interface:
    if observation not in INTERFACES:
        raise InputError(unknown("observation", observation, INTERFACES))
    module = import_module(f"reman_gym.interfaces.{observation}.interface")
    found: Interface = getattr(module, INTERFACES[observation])(scenario, **options)
    return found
