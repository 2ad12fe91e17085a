"""What a method returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from reman_gym.model.arrays import Floats, Ints
from reman_gym.model.scenario import Instance
from reman_gym.model.schedule import Disruptions, Schedule

METRICS = (
    "tc",
    "pc",
    "dc",
    "wt",
    "total_cost",
    "tc_all",
    "late_share",
    "late_p95",
    "late_max",
    "makespan",
)


class TracePoint(NamedTuple):
    """An annealer's progress. The costs are Eq 17 totals."""

    evaluations: int
    seconds: float
    current_cost: float
    best_cost: float


class Played(NamedTuple):
    """What happened in an episode. Writing it out takes ten times as long as playing it, so results put that off."""

    schedule: Schedule
    routings: Ints | None = None
    ranks: Ints | None = None
    disruptions: Disruptions | None = None
    workstations: Ints | None = None
    machines: Ints | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """One method's outcome on one instance. A bound has no schedule, and only `total_cost` and `tc_all`."""

    method: str
    instance: Instance = field(repr=False)
    metrics: dict[str, float]
    sees_future: bool = False
    seconds: float = 0.0
    played: Callable[[], Played] | None = field(default=None, repr=False)  # called when first needed
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    prices: dict[str, Floats] | None = field(default=None, repr=False)  # the lower bound's certificate
    details: dict[str, Any] = field(default_factory=dict)  # what else the method reports, as plain JSON values

    @cached_property
    def _played(self) -> Played | None:
        return self.played() if self.played else None

    @property
    def schedule(self) -> Schedule | None:
        return self._played.schedule if self._played else None

    @property
    def routings(self) -> Ints | None:
        """The paper's R, of shape (cores,): an index into the shop's routings."""
        return self._played.routings if self._played else None

    @property
    def ranks(self) -> Ints | None:
        """The paper's G, of shape (cores, steps): each operation's turn at its workstation, from 1; 0 pads."""
        return self._played.ranks if self._played else None

    @property
    def workstations(self) -> Ints | None:
        """Like `ranks`: the workstation that did each step, as an index into the shop's; -1 pads."""
        return self._played.workstations if self._played else None

    @property
    def machines(self) -> Ints | None:
        """Like `ranks`: which of that workstation's machines did it, from 1; 0 pads."""
        return self._played.machines if self._played else None

    @property
    def disruptions(self) -> Disruptions | None:
        return self._played.disruptions if self._played else None

    def record(self) -> dict[str, Any]:
        """The flat summary that `--json` prints. A metric that the method lacks is None."""
        return {
            "method": self.method,
            "seed": self.instance.seed,
            **({"instance": source.name} if (source := self.instance.scenario.source) else {}),
            **{name: self.metrics.get(name) for name in METRICS},
            "products": len(self.instance.orders.products),
            "seconds": self.seconds,
            "sees_future": self.sees_future,
            **self.details,
        }
