"""A scenario says how instances are drawn and scored. An instance is one draw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.model import limits
from reman_gym.model.arrays import Floats
from reman_gym.model.orders import OperationTimes, Orders
from reman_gym.model.shop import Shop

TEST_SEED = 1_000_000  # the first of the seeds that results are reported on
VALIDATION_SEED = 2_000_000  # the first of the seeds that parameters are tuned on
SCORE_MEANS = (0.08, 0.10)  # a core's score is exponential, with a mean drawn from this range

PerStation = float | Mapping[str, float] | None


@dataclass(frozen=True)
class Scenario:
    """Validated settings. `reman_gym.scenario` builds one from an env id."""

    env: str  # the id that the defaults came from
    shop: Shop
    arrival_rate: float  # products an hour
    penalty: float  # dollars a product a day
    days: float  # how long products arrive
    warmup_days: float
    due_days: tuple[float, float]  # the range of the due allowance
    orders: Orders | None = None  # given orders, in place of drawn ones
    open_ended: bool = False  # orders were given and `days` was not, so nobody declared when arrivals end
    mtbf_hours: PerStation = None  # mean time between failures, for all workstations or by id
    mttr_hours: PerStation = None  # mean repair time
    time_spread: float = 0.0  # standard deviation of true time / estimated time
    chooses_routings: bool = True  # else every core takes its fixed routing
    chooses_dispatch: bool = True  # else MST dispatches

    def __post_init__(self) -> None:
        most_days = limits.MAX_HOURS / 48
        for name, high, above in (
            ("arrival_rate", 1e9, True),
            ("penalty", limits.MAX_DOLLARS, False),
            ("days", most_days, True),
            ("warmup_days", most_days, False),
            ("time_spread", 3, False),
        ):
            object.__setattr__(self, name, check_number(name, getattr(self, name), high=high, above=above))
        if not isinstance(self.due_days, tuple | list | np.ndarray) or len(self.due_days) != 2:
            raise InputError(f"due_days is {self.due_days!r}; it must be a pair, such as (5, 10)")
        low = check_number("due_days[0]", self.due_days[0], high=most_days)
        object.__setattr__(self, "due_days", (low, check_number("due_days[1]", self.due_days[1], low, most_days)))
        self._check_warmup()
        self._check_size()

    def _check_warmup(self) -> None:
        if self.orders is None:
            covers_all = self.warmup_days >= self.days
        else:
            covers_all = len(self.orders.products) > 0 and self.warmup_days * 24 > self.orders.arrival[-1]
        if covers_all:
            raise InputError(f"warmup_days is {self.warmup_days:g}, which covers every arrival; shorten it")

    def _check_size(self) -> None:
        shop = self.shop
        products = 0.0 if self.open_ended else self.arrival_rate * self.days * 24
        steps = (len(shop.paths[r]) * d.share for d, rs in zip(shop.damages, shop.options, strict=True) for r in rs)
        for what, count, limit in (
            ("cores", products * sum(damage.share for damage in shop.damages), limits.MAX_CORES),
            ("products", products, limits.MAX_PRODUCTS),
            ("operations over all routings", products * sum(steps), limits.MAX_STEPS),
        ):
            if count > limit:
                raise InputError(
                    f"arrival_rate {self.arrival_rate:g} for {self.days:g} days gives about {count:,.0f} {what}; "
                    f"the limit is {limit:,}, so lower arrival_rate or days"
                )
        mtbf, mttr = self.reliability
        if self.breaks_down:
            hours = self.days * 24 if self.orders is None else self.orders.arrival.max(initial=0)
            worst = float((mttr / mtbf).max())
            if worst > 1000:
                raise InputError(f"mttr_hours is {worst:,.0f} times mtbf_hours; the limit is 1,000 times")
            if (failures := max(hours, 24) * (1 / mtbf).sum()) > limits.MAX_FAILURES:
                raise InputError(
                    f"mtbf_hours gives about {failures:,.0f} failures; the limit is {limits.MAX_FAILURES:,}"
                )

    @cached_property
    def reliability(self) -> tuple[Floats, Floats]:
        """Each workstation's mean time between failures (infinite if it never fails) and mean repair time."""
        mtbf = self._per_station("mtbf_hours", np.inf)
        mttr = self._per_station("mttr_hours", 0.0)
        if (unpaired := np.isfinite(mtbf) & (mttr == 0)).any():
            station = self.shop.workstations[unpaired.argmax()].id
            raise InputError(f"{station} has mtbf_hours but no mttr_hours; give both")
        if mttr.any() and not np.isfinite(mtbf).any():
            raise InputError("mttr_hours is given without mtbf_hours; give both")
        return mtbf, mttr

    def _per_station(self, name: str, default: float) -> Floats:
        setting = getattr(self, name)
        values = np.full(len(self.shop.workstations), default)
        if isinstance(setting, Mapping):
            for station, value in setting.items():
                if station not in self.shop.station_index:
                    raise InputError(f"{name}: {unknown('workstation', station, self.shop.station_index)}")
                hours = check_number(f"{name}[{station!r}]", value, high=limits.MAX_HOURS, above=True)
                values[self.shop.station_index[station]] = hours
        elif setting is not None:
            values[:] = check_number(name, setting, high=limits.MAX_HOURS, above=True)
        return values

    @property
    def expected_products(self) -> float:
        return self.arrival_rate * self.days * 24 if self.orders is None else len(self.orders.products)

    @property
    def breaks_down(self) -> bool:
        return bool(np.isfinite(self.reliability[0]).any())

    @property
    def disrupted(self) -> bool:
        return self.breaks_down or self.time_spread > 0


@dataclass(frozen=True, eq=False)
class Instance:
    """One draw of a scenario: what every method is given. `reman_gym.instance` builds one."""

    scenario: Scenario
    seed: int  # decides the failures and the true times too
    orders: Orders
    true_hours: Floats | None = None  # like orders.times.hours; None where the estimates are exact

    @property
    def true_times(self) -> OperationTimes:
        times = self.orders.times
        return times if self.true_hours is None else replace(times, hours=self.true_hours)

    def as_estimated(self) -> "Instance":
        """This instance as a planner sees it: nothing fails, and the estimates are exact."""
        calm = replace(self.scenario, mtbf_hours=None, mttr_hours=None, time_spread=0.0)
        return Instance(calm, self.seed, self.orders)
