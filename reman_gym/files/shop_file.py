"""Shops as TOML."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from reman_gym.errors import InputError
from reman_gym.files.atomic import PathLike, write_text
from reman_gym.files.documents import record, typed
from reman_gym.files.text import MB, check_version, read_text, reading
from reman_gym.model import Damage, Routing, Shop, Workstation

FORMAT = 1
MAX_SHOP_BYTES = 10 * MB

_BUILT_IN = Path(__file__).with_name("machine_tools.toml")
_TOP = {"format": int, "name": str, "workstations": dict, "routings": dict, "cores": dict}
_WORKSTATION = {"name": str, "cost_per_hour": float, "base_minutes": float, "wear_control": float}
_DAMAGE = {"share": float, "routings": list}


@cache
def machine_tools() -> Shop:
    """The built-in shop: the paper's, rebuilt from its text and fitted to its tables."""
    return read_shop(_BUILT_IN)


def read_shop(path: PathLike) -> Shop:
    """Read a shop file. A shop without a `name` is named after the file."""
    with reading(path, MAX_SHOP_BYTES) as file:
        data = _parse(read_text(file))
        check_version(data.get("format", FORMAT), FORMAT)
        record("", data, _TOP, optional=("format", "name"))
        workstations = tuple(
            Workstation(key, **record(f"workstations.{key}", fields, _WORKSTATION, optional=("name",)))
            for key, fields in data["workstations"].items()
        )
        routings = tuple(Routing(key, _names(f"routings.{key}", ids)) for key, ids in data["routings"].items())
        return Shop(data.get("name", file.stem), workstations, routings, tuple(_damages(data["cores"])))


def _parse(text: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # text pasted from a page has no-break spaces
    except (ValueError, RecursionError) as error:
        hint = "text needs straight quotes, decimals need a point, and a name may appear only once"
        raise InputError(f"this is not valid TOML: {error}; {hint}") from None


def _names(place: str, values: Any) -> tuple[str, ...]:
    return tuple(typed(place, value, str) for value in typed(place, values, list))


def _damages(cores: dict[str, Any]) -> Iterator[Damage]:
    for core, damages in cores.items():
        if not typed(f"cores.{core}", damages, dict):
            raise InputError(f"cores.{core} is empty; list at least one damage, or delete it")
        for name, fields in damages.items():
            place = f"cores.{core}.{name}"
            record(place, fields, _DAMAGE)
            yield Damage(core, name, fields["share"], _names(f"{place}.routings", fields["routings"]))


def write_shop(shop: Shop, path: PathLike) -> None:
    """Write a shop as TOML that is meant to be edited."""
    write_text(path, _BUILT_IN.read_text(encoding="utf-8") if shop == machine_tools() else _toml(shop))


def _toml(shop: Shop) -> str:
    lines = [_entry("format", FORMAT), _entry("name", shop.name), ""]
    lines += ["# An operation takes base_minutes - ln(score) / wear_control minutes.", "[workstations]"]
    for station in shop.workstations:
        fields = {key: getattr(station, key) for key in _WORKSTATION if key != "name" or station.name}
        lines.append(_entry(station.id, fields))
    lines += ["", "# The workstations that a core visits, in order.", "[routings]"]
    lines += [_entry(routing.name, routing.workstations) for routing in shop.routings]
    lines += ["", "# share: the chance that a product's core of this type has this damage."]
    lines += ["# The first routing listed is the fixed one."]
    core = None
    for damage in shop.damages:
        if damage.core != core:
            lines += [*([""] if core else []), f"[cores.{_key(damage.core)}]"]
            core = damage.core
        lines.append(_entry(damage.name, {"share": damage.share, "routings": damage.routings}))
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    """A value on one line. tomli-w would spread tables and lists over many."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_entry(key, field) for key, field in value.items()) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str):
        return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
    return repr(float(value)).removesuffix(".0")
