"""Shops as TOML."""

import tomllib
from functools import cache
from pathlib import Path

from reman_gym.files.atomic import PathLike
from reman_gym.model import Damage, Routing, Shop, Workstation


def read_shop(path: PathLike) -> Shop:
    data = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    return Shop(
        data["name"],
        tuple(Workstation(key, **fields) for key, fields in data["workstations"].items()),
        tuple(Routing(*item) for item in data["routings"].items()),
        tuple(Damage(c, name, **fields) for c, ds in data["cores"].items() for name, fields in ds.items()),
    )


@cache
def machine_tools() -> Shop:
    """The built-in shop: the paper's, rebuilt from its text and fitted to its tables."""
    return read_shop(Path(__file__).with_name("machine_tools.toml"))
