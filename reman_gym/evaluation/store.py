"""Finished runs on disk: a file for each, named after everything that decides its result."""

import json
from pathlib import Path
from typing import Any

import reman_gym
from reman_gym.errors import InputError
from reman_gym.evaluation.methods import Method
from reman_gym.files.atomic import PathLike, write_text
from reman_gym.model import Scenario
from reman_gym.model.identity import describe, digest

FORMAT = 1
Record = dict[str, Any]


class Store:
    """A folder of runs. Runs made under other settings, or by another version, have other names and are left alone."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot store runs in {folder}: {error.strerror}") from None

    def _entry(self, scenario: Scenario, seed: int, method: Method) -> tuple[Path, dict[str, Any]]:
        if method.identity is None:
            raise InputError(f"runs of {method.name} cannot be stored, since it cannot be told from a changed version")
        settings = {"scenario": describe(scenario), "seed": seed, "method": dict(method.identity)}
        entry = {"format": FORMAT, "version": reman_gym.__version__, "settings": settings}
        return self.folder / f"{digest(entry)}.json", entry

    def get(self, scenario: Scenario, seed: int, method: Method) -> Record | None:
        path, entry = self._entry(scenario, seed, method)
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            record = dict(stored.pop("record"))
            intact = stored == json.loads(json.dumps(entry, default=float)) and record["total_cost"] is not None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            intact = False
        if not intact:
            raise InputError(f"{path} is damaged; delete it to have that run made again")
        return record | {"method": method.name}

    def put(self, scenario: Scenario, seed: int, method: Method, record: Record) -> None:
        path, entry = self._entry(scenario, seed, method)
        write_text(path, json.dumps(entry | {"record": record}, indent=1, default=float) + "\n")
