"""A shop: its workstations, its routings and the damages that call for them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.model.limits import MAX_DOLLARS, MAX_WORKSTATIONS


@dataclass(frozen=True)
class Workstation:
    """One machine. An operation on it takes `base_minutes - ln(score) / wear_control` minutes (Eq 10)."""

    id: str
    cost_per_hour: float
    base_minutes: float
    wear_control: float
    name: str = ""

    def __post_init__(self) -> None:
        place = f"workstations.{self.id}"
        check_number(f"{place}.cost_per_hour", self.cost_per_hour, high=MAX_DOLLARS)
        check_number(f"{place}.base_minutes", self.base_minutes, high=1e7)
        check_number(f"{place}.wear_control", self.wear_control, low=1e-6)


@dataclass(frozen=True)
class Routing:
    """The workstations that a core visits, in order. One may appear more than once."""

    name: str
    workstations: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "workstations", tuple(self.workstations))
        if not self.workstations:
            raise InputError(f"routings.{self.name} is empty; list at least one workstation")


@dataclass(frozen=True)
class Damage:
    """A damage class of one core type. `share` of the products have it; its first routing is the fixed one."""

    core: str
    name: str
    share: float
    routings: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "routings", tuple(self.routings))
        place = f"cores.{self.core}.{self.name}"
        check_number(f"{place}.share", self.share, high=1)
        if "#" in self.core:
            raise InputError(f"cores.{self.core}: '#' numbers a product's cores; rename this core type")
        if not self.routings:
            raise InputError(f"{place}.routings is empty; list at least one routing")
        _check_names(f"{place}.routings", self.routings)


@dataclass(frozen=True)
class Shop:
    """A validated shop. Damages are grouped by core type, in order of each type's first appearance."""

    name: str
    workstations: tuple[Workstation, ...]
    routings: tuple[Routing, ...]
    damages: tuple[Damage, ...]

    def __post_init__(self) -> None:
        rank = {core: index for index, core in enumerate(self.core_types)}
        object.__setattr__(self, "workstations", tuple(self.workstations))
        object.__setattr__(self, "routings", tuple(self.routings))
        object.__setattr__(self, "damages", tuple(sorted(self.damages, key=lambda d: rank[d.core])))
        if not 0 < len(self.workstations) <= MAX_WORKSTATIONS:
            raise InputError(
                f"workstations: there are {len(self.workstations):,}; a shop has 1 to {MAX_WORKSTATIONS:,}"
            )
        if not self.damages:
            raise InputError("cores is empty; list at least one core type with a damage")
        _check_names("workstations", (station.id for station in self.workstations))
        _check_names("routings", (routing.name for routing in self.routings))
        _check_names("cores", self.core_types)
        for routing in self.routings:
            _check_known(f"routings.{routing.name}", "workstation", routing.workstations, self.station_index)
        for damage in self.damages:
            place = f"cores.{damage.core}.{damage.name}.routings"
            _check_known(place, "routing", damage.routings, self.routing_index)
        for core in self.core_types:
            damages = [damage for damage in self.damages if damage.core == core]
            _check_names(f"cores.{core}", (damage.name for damage in damages))
            if (total := sum(damage.share for damage in damages)) > 1 + 1e-9:
                raise InputError(f"cores.{core}: the shares add up to {total:g}; lower them to 1 or less")

    @cached_property
    def core_types(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(damage.core for damage in self.damages))

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {station.id: index for index, station in enumerate(self.workstations)}

    @cached_property
    def routing_index(self) -> dict[str, int]:
        return {routing.name: index for index, routing in enumerate(self.routings)}

    @cached_property
    def damage_index(self) -> dict[tuple[str, str], int]:
        """The index of each (core type, damage name)."""
        return {(damage.core, damage.name): index for index, damage in enumerate(self.damages)}

    @cached_property
    def paths(self) -> tuple[tuple[int, ...], ...]:
        """Each routing as workstation indices."""
        return tuple(tuple(self.station_index[s] for s in routing.workstations) for routing in self.routings)

    @cached_property
    def options(self) -> tuple[tuple[int, ...], ...]:
        """Each damage's routings as routing indices."""
        return tuple(tuple(self.routing_index[name] for name in damage.routings) for damage in self.damages)


def _check_names(place: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise InputError(f"{place}: {name!r} is no usable name; use printable text without outer spaces")
        if count > 1:
            raise InputError(f"{place}: {name!r} appears {count} times; keep one")


def _check_known(place: str, what: str, names: Iterable[str], known: dict[str, int]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{place}: {unknown(what, name, known)}")
