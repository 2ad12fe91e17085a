"""Finding a user's own code by name."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from reman_gym.errors import InputError


def import_object(name: str) -> Any:
    """The object that `module:attribute` names. The working folder is searched too."""
    module, attribute = name.split(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:
        hint = f"; write {module.removesuffix('.py')}:{attribute}" if module.endswith(".py") else ""
        raise InputError(f"cannot load {name}: {type(error).__name__}: {error}{hint}") from error
