"""A schedule, and the disruptions that it was made under."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from reman_gym.errors import InputError, check_number
from reman_gym.model.arrays import Floats, Ints, column, same_fields


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A row for each operation. Only the form is validated here: `check` audits the content."""

    product: tuple[str, ...]
    core: tuple[str, ...]  # as in Orders.core_names
    routing: tuple[str, ...]
    step: Ints  # counted from 1
    workstation: tuple[str, ...]
    ready: Floats  # when the core joined the queue, in hours
    start: Floats
    end: Floats  # later than start + the operation's time if a breakdown came between
    origin: datetime | None = None  # the date and time of hour 0, if the orders came in dates

    def __post_init__(self) -> None:
        rows = len(self.product)
        for name in ("product", "core", "routing", "workstation"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
            if len(getattr(self, name)) != rows:
                raise InputError(f"{name} has {len(getattr(self, name))} entries; product has {rows}")
        object.__setattr__(self, "step", column("step", self.step, np.int64, rows))
        for name in ("ready", "start", "end"):
            times = column(name, getattr(self, name), np.float64, rows)
            object.__setattr__(self, name, times)
            if not np.isfinite(times).all():
                raise InputError(f"operation {np.isfinite(times).argmin() + 1}: {name} is not a finite time")

    def __len__(self) -> int:
        return len(self.product)

    def __eq__(self, other: object) -> bool:
        return same_fields(self, other)

    def __repr__(self) -> str:
        return f"Schedule({len(self)} operations)"


class Failure(NamedTuple):
    """A workstation is down from `start` to `end`, in hours."""

    workstation: str
    start: float
    end: float


@dataclass(frozen=True)
class Disruptions:
    """What chance did to one run."""

    failures: tuple[Failure, ...]
    true_hours: dict[tuple[str, str, str, int], float]  # by (product, core, routing, step); else the estimate

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", tuple(self.failures))
        for failure in self.failures:
            check_number(f"a failure of {failure.workstation}: start", failure.start)
            check_number(f"a failure of {failure.workstation}: end", failure.end, low=failure.start)
        for (product, core, _, step), hours in self.true_hours.items():
            check_number(f"the true time of {product}, {core}, step {step}", hours)
