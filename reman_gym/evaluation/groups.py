"""Several training runs as one method: a pattern such as `runs/ppo-*`, or a list of agents or policies."""

import glob
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from reman_gym.errors import InputError, note
from reman_gym.evaluation.registry import Method
from reman_gym.files.order_folder import natural_order
from reman_gym.model import Instance, Result
from reman_gym.model.identity import digest


def is_pattern(name: str) -> bool:
    return glob.escape(name) != name and not os.path.exists(name)  # noqa: PTH110, since Path raises on a long name


def agents_matching(pattern: str) -> list[Path]:
    from reman_gym.agents.agent import WEIGHTS_FILE

    paths = sorted(map(Path, glob.glob(os.path.expanduser(pattern))), key=natural_order)  # noqa: PTH207, PTH111
    agents = [path for path in paths if (path / WEIGHTS_FILE).is_file() or path.suffix.lower() == ".safetensors"]
    if not agents:
        found = f"; {paths[0]} holds no {WEIGHTS_FILE}" if paths else ""
        raise InputError(f"{pattern} matches no trained folder and no .safetensors file{found}")
    if others := [str(path) for path in paths if path not in agents]:
        note(f"{pattern}: left out, since they are no agents: {', '.join(others)}")
    return agents


def group(name: str, members: Mapping[str, Method]) -> Method:
    """One method of these members, by their labels."""
    if not members or any(method.members for method in members.values()):
        raise InputError(f"{name} must list at least one training run, and no list or pattern of runs")
    if len(members) == 1:
        note(f"{name} is a single training run, so its intervals cover the instances only")
    keys = {label: digest(method.identity) for label, method in members.items() if method.identity}
    if twins := [label for label, key in keys.items() if Counter(keys.values())[key] > 1]:
        note(f"{name}: {' and '.join(twins)} are not all different, which makes its intervals too narrow")
    each = tuple(replace(method, name=name, member=label) for label, method in members.items())
    parameters = {"runs": ", ".join(members), **each[0].parameters}
    takes = tuple(dict.fromkeys(key for method in each for key in method.takes))
    return Method(name, _refuse, None, None, parameters, takes, all(m.gives_schedule for m in each), each)


def _refuse(instance: Instance) -> Result:
    raise InputError("several training runs have no one result; name one run, or use compare")
