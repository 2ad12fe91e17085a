"""A still picture of a running shop, for rendering."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class StationView:
    id: str
    name: str
    waiting: int  # cores in the queue
    late: int  # those of them whose product is past its due date
    working_on: str | None  # such as "P12 spindle"; with several machines, the first one's core
    down: bool  # all its machines are
    machines: int = 1
    busy: int = 0  # machines that hold a core
    closed: bool = False
    machines_down: int = 0


@dataclass(frozen=True)
class ShopView:
    now: float  # hours
    stations: tuple[StationView, ...]
    arrived: int  # products
    finished: int
    late: int  # unfinished products past their due date
    operation_cost: float  # dollars so far
    tardiness_cost: float
    deciding: int | None  # 0: a routing at s0; k: a dispatch at workstation k, counted from 1; None: finished
    origin: datetime | None = None  # the date and time of hour 0, if the orders came in dates
