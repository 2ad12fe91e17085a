"""What a method returns."""

from dataclasses import dataclass, field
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


@dataclass(frozen=True, eq=False)
class Result:
    """One method's outcome on one instance. A bound has no schedule, and only `total_cost` and `tc_all`."""

    method: str
    instance: Instance = field(repr=False)
    metrics: dict[str, float]
    sees_future: bool = False
    seconds: float = 0.0
    schedule: Schedule | None = None
    routings: Ints | None = field(default=None, repr=False)  # R: (cores,) index into shop.routings
    ranks: Ints | None = field(default=None, repr=False)  # G: (cores, steps) turn at the workstation; 0 pads
    disruptions: Disruptions | None = field(default=None, repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    prices: dict[str, Floats] | None = field(default=None, repr=False)  # the lower bound's certificate
    details: dict[str, Any] = field(default_factory=dict)  # what else the method reports, as plain JSON values

    def record(self) -> dict[str, Any]:
        """The flat summary that `--json` prints. A metric that the method lacks is None."""
        return {
            "method": self.method,
            "seed": self.instance.seed,
            **{name: self.metrics.get(name) for name in METRICS},
            "products": len(self.instance.orders.products),
            "seconds": self.seconds,
            "sees_future": self.sees_future,
            **self.details,
        }
