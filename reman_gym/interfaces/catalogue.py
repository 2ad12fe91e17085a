"""The interfaces by name."""

import inspect
from importlib import import_module
from typing import Any

from reman_gym.errors import InputError, unknown
from reman_gym.interfaces.base import Interface
from reman_gym.model import Scenario

INTERFACES = {"rows": "Rows", "queue": "Queue", "graph": "Graph"}  # each in `interface.py` of the folder of its name


def interface_for(scenario: Scenario, observation: str, **options: Any) -> Interface:
    """The interface of that name. An option of None keeps its default."""
    if not isinstance(observation, str) or observation not in INTERFACES:
        raise InputError(unknown("observation", observation, INTERFACES))
    kind = getattr(import_module(f"reman_gym.interfaces.{observation}.interface"), INTERFACES[observation])
    given = {name: value for name, value in options.items() if value is not None}
    if strangers := given.keys() - inspect.signature(kind).parameters.keys():
        raise InputError(f"{strangers.pop()} has no effect with observation={observation!r}; leave it out")
    found: Interface = kind(scenario, **given)
    return found
