"""The coloured timed Petri net of a shop (Definitions 1-6), with the paper's names."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from reman_gym.model import Shop


class Place(NamedTuple):
    name: str
    kind: Literal["source", "input", "output", "final", "machine", "down"]
    workstation: int | None = None  # index into shop.workstations


class Transition(NamedTuple):
    """Moves a token from `source` to `target`. An operation takes time and holds `machine` meanwhile."""

    name: str
    kind: Literal["transport", "operation", "failure", "repair"]
    source: str
    target: str
    machine: str | None = None


class Firing(NamedTuple):
    """An operation has a `begin` and an `end`; every other transition just has a `fire`."""

    time: float
    transition: str
    phase: Literal["fire", "begin", "end"]
    core: int | None  # index into the orders' cores; None for a failure or a repair


@dataclass(frozen=True)
class Net:
    """Places, transitions and, for each routing, the sequence of colours that its token takes.

    A core's colour is the next transition on its routing (Definition 2).
    """

    shop: Shop
    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    colours: dict[str, tuple[str, ...]]  # by routing name

    @classmethod
    def from_shop(cls, shop: Shop, *, breakdowns: bool = False) -> "Net":
        """Derive the net. With `breakdowns`, a failure moves a machine's token from wk to dk until repair."""
        count = len(shop.workstations)
        done = -1
        successors: list[set[int]] = [set() for _ in range(count)]
        for path in shop.paths:
            for station, following in pairwise((*path, done)):
                successors[station].add(following)
        forks = [station for station in range(count) if len(successors[station]) > 1]
        output = {station: count + 1 + index for index, station in enumerate(forks)}
        final = count + len(forks) + 1

        moves: dict[tuple[int, int], Transition] = {}

        def move(source: int, target: int) -> str:
            works = 1 <= source <= count
            moves[source, target] = Transition(
                f"t{source},{target}",
                "operation" if works else "transport",
                f"s{source}",
                f"s{target}",
                f"w{source}" if works else None,
            )
            return moves[source, target].name

        colours = {}
        for routing, path in zip(shop.routings, shop.paths, strict=True):
            buffers = [0]
            for station in path:
                buffers += [station + 1, output[station]] if station in output else [station + 1]
            colours[routing.name] = tuple(move(*pair) for pair in pairwise((*buffers, final)))

        places = [
            Place("s0", "source"),
            *(Place(f"s{station + 1}", "input", station) for station in range(count)),
            *(Place(f"s{buffer}", "output", station) for station, buffer in output.items()),
            Place(f"s{final}", "final"),
            *(Place(f"w{station + 1}", "machine", station) for station in range(count)),
        ]
        transitions = [moves[pair] for pair in sorted(moves)]
        for number in range(1, count + 1) if breakdowns else ():
            places.append(Place(f"d{number}", "down", number - 1))
            transitions.append(Transition(f"f{number}", "failure", f"w{number}", f"d{number}"))
            transitions.append(Transition(f"r{number}", "repair", f"d{number}", f"w{number}"))
        return cls(shop, tuple(places), tuple(transitions), colours)

    @cached_property
    def arcs(self) -> tuple[tuple[str, str], ...]:
        """Every (from, to) pair: the functions I and O of Definition 1."""
        return tuple(
            arc
            for t in self.transitions
            for before, after in ((t.source, t.target), (t.machine, t.machine))
            if before and after
            for arc in ((before, t.name), (t.name, after))
        )

    def initial_marking(self, cores: int = 0) -> dict[str, int]:
        """Tokens in each place at the start: every machine idle, and `cores` in s0."""
        return {place.name: int(place.kind == "machine") for place in self.places} | {"s0": cores}
