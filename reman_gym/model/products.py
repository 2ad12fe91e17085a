"""What a plan means for each product."""

from datetime import datetime
from typing import NamedTuple


class ProductRow(NamedTuple):
    """One product under a schedule. Times are dates if the orders are in dates, and else hours."""

    product: str
    arrival: float | datetime
    due: float | datetime
    finish: float | datetime | None  # None if it needs no work
    hours_late: float
    routings: str  # such as "spindle: R1; gear: R4"
    operation_cost: float
    lateness_cost: float
    cost: float
