"""Finished runs on disk: a file for each, named after everything that decides its result."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

import reman_gym
from reman_gym.errors import InputError
from reman_gym.evaluation.methods import Method
from reman_gym.files.atomic import PathLike, write_text
from reman_gym.model import Scenario

FORMAT = 1
Record = dict[str, Any]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=float).encode()).hexdigest()[:24]


def describe(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain values. The shop and any orders appear as checksums."""
    values = {field.name: getattr(scenario, field.name) for field in fields(scenario)}
    values["shop"] = {"name": scenario.shop.name, "checksum": _digest(asdict(scenario.shop))}
    if orders := scenario.orders:
        columns = (orders.arrival, orders.due, orders.core_product, orders.core_damage, orders.score, orders.hours)
        checksums = [hashlib.sha256(np.asarray(c).tobytes()).hexdigest() for c in columns if c is not None]
        values["orders"] = {"products": len(orders.products), "checksum": _digest(checksums)}
    return dict(json.loads(json.dumps(values, default=lambda v: dict(v) if isinstance(v, Mapping) else float(v))))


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
        return self.folder / f"{_digest(entry)}.json", entry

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
