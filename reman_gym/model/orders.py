"""An order book: products with their dates, and their repairable cores."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.model.arrays import Floats, Ints, column, offsets, same_fields, spread
from reman_gym.model.limits import MAX_CORES, MAX_DOLLARS, MAX_HOURS, MAX_PRODUCTS, MAX_STEPS
from reman_gym.model.shop import Shop

Row = tuple[str, float, float, str | None, str | None, float | None]


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """Validated orders for one shop. Products are in order of arrival, and cores in order of product."""

    shop: Shop
    products: tuple[str, ...]  # (products,) names
    arrival: Floats  # (products,) hours from the start
    due: Floats  # (products,) hours from the start
    core_product: Ints  # (cores,) index into products
    core_damage: Ints  # (cores,) index into shop.damages
    score: Floats  # (cores,) in (0, 1]
    hours: Floats | None = None  # operation times by core, routing and step; None: Eq 10 gives them
    penalty: float | None = None  # a penalty that comes with the orders, in dollars a day
    origin: datetime | None = None  # the date and time of hour 0, if the orders came in dates

    def __post_init__(self) -> None:
        products, cores = len(self.products), len(self.score)
        if cores > MAX_CORES or products > MAX_PRODUCTS:
            raise InputError(
                f"the orders hold {products:,} products and {cores:,} cores; "
                f"the limits are {MAX_PRODUCTS:,} and {MAX_CORES:,}"
            )
        object.__setattr__(self, "products", tuple(self.products))
        for name, dtype, length in (
            ("arrival", np.float64, products),
            ("due", np.float64, products),
            ("core_product", np.int64, cores),
            ("core_damage", np.int64, cores),
            ("score", np.float64, cores),
        ):
            object.__setattr__(self, name, column(name, getattr(self, name), dtype, length))
        self._check_products()
        self._check_cores()
        if self.penalty is not None:
            check_number("penalty", self.penalty, high=MAX_DOLLARS)

    def _check_products(self) -> None:
        if not all(isinstance(name, str) and name for name in self.products):
            raise InputError("every product needs a name, as text")
        if len(set(self.products)) < len(self.products):
            raise InputError(f"product {Counter(self.products).most_common(1)[0][0]!r} is listed twice")
        for name, times in (("arrival", self.arrival), ("due", self.due)):
            if (bad := _first(~((times >= 0) & (times <= MAX_HOURS)))) is not None:
                check_number(f"product {self.products[bad]}: {name}", times[bad], high=MAX_HOURS)
        if (bad := _first(self.due < self.arrival)) is not None:
            raise InputError(
                f"product {self.products[bad]}: due ({self.due[bad]:g}) is before arrival ({self.arrival[bad]:g})"
            )
        if (bad := _first(np.diff(self.arrival) < 0)) is not None:
            raise InputError(f"product {self.products[bad + 1]} is out of order; sort the products by arrival")

    def _check_cores(self) -> None:
        for name, count in (("core_product", len(self.products)), ("core_damage", len(self.shop.damages))):
            indices = getattr(self, name)
            if (bad := _first((indices < 0) | (indices >= count))) is not None:
                raise InputError(f"{name}[{bad}] is {indices[bad]}; it must be from 0 to {count - 1}")
        if (np.diff(self.core_product) < 0).any():
            raise InputError("core_product must not decrease; list the cores product by product")
        if (bad := _first(~((self.score > 0) & (self.score <= 1)))) is not None:
            product = self.products[self.core_product[bad]]
            raise InputError(f"product {product}: score is {self.score[bad]:g}; it must be in (0, 1]")
        sizes = np.array([sum(len(self.shop.paths[r]) for r in options) for options in self.shop.options])
        if (steps := int(sizes[self.core_damage].sum())) > MAX_STEPS:
            raise InputError(f"the cores' routings hold {steps:,} operations; the limit is {MAX_STEPS:,}")
        if self.hours is not None:
            hours = column("hours", self.hours, np.float64, steps)
            object.__setattr__(self, "hours", hours)
            if (bad := _first(~((hours >= 0) & (hours <= MAX_HOURS)))) is not None:
                check_number(f"hours[{bad}]", hours[bad], high=MAX_HOURS)

    @classmethod
    def from_rows(cls, shop: Shop, rows: Iterable[Row], origin: datetime | None = None) -> "Orders":
        """Build orders from (product, arrival, due, core, damage, score) rows, in any order.

        A product with no repairable core has one row with None in the last three places.
        """
        dates: dict[str, tuple[float, float]] = {}
        owners, damages, scores = [], [], []
        for product, arrival, due, core, damage, score in rows:
            if dates.setdefault(product, (arrival, due)) != (arrival, due):
                raise InputError(f"product {product} has two dates: {dates[product]} and {(arrival, due)}")
            if (core, damage, score) != (None, None, None):
                owners.append(product)
                damages.append(_find_damage(shop, str(core), str(damage)))
                scores.append(np.nan if score is None else score)
        names = list(dates)
        arrivals = column("arrival", [dates[name][0] for name in names], np.float64)
        order = np.argsort(arrivals, kind="stable")
        index = {names[old]: new for new, old in enumerate(order.tolist())}
        owner = np.array([index[name] for name in owners], dtype=np.int64)
        by_product = np.argsort(owner, kind="stable")
        return cls(
            shop,
            tuple(index),
            arrivals[order],
            column("due", [dates[name][1] for name in index], np.float64),
            owner[by_product],
            np.array(damages, dtype=np.int64)[by_product],
            column("score", scores, np.float64)[by_product],
            origin=origin,
        )

    def for_shop(self, shop: Shop) -> "Orders":
        """The same orders in another shop that has their damages."""
        if shop == self.shop:
            return self
        if self.hours is not None:
            raise InputError("these orders bring their own shop and times; leave the shop out")
        index = np.zeros(len(self.shop.damages), dtype=np.int64)
        for used in np.unique(self.core_damage):
            index[used] = _find_damage(shop, self.shop.damages[used].core, self.shop.damages[used].name)
        return replace(self, shop=shop, core_damage=index[self.core_damage])

    @cached_property
    def core_names(self) -> tuple[str, ...]:
        """Each core's name within its product: `spindle`, then `spindle#2` for a second of that type."""
        names: list[str] = []
        seen: dict[str, int] = {}
        current = -1
        for product, damage in zip(self.core_product.tolist(), self.core_damage.tolist(), strict=True):
            if product != current:
                current, seen = product, {}
            core = self.shop.damages[damage].core
            seen[core] = count = seen.get(core, 0) + 1
            names.append(core if count == 1 else f"{core}#{count}")
        return tuple(names)

    @cached_property
    def times(self) -> "OperationTimes":
        """The estimated time of every operation on every routing of every core."""
        shop = self.shop
        option_counts = np.array([len(options) for options in shop.options])
        counts = option_counts[self.core_damage]
        routing = np.concatenate(shop.options)[spread(offsets(option_counts)[self.core_damage], counts)]
        path_lengths = np.array([len(path) for path in shop.paths])
        lengths = path_lengths[routing]
        station = np.concatenate(shop.paths)[spread(offsets(path_lengths)[routing], lengths)]
        hours = self.hours
        if hours is None:
            wear = -np.log(np.repeat(np.repeat(self.score, counts), lengths))
            base, control = np.array([(s.base_minutes, s.wear_control) for s in shop.workstations]).T
            hours = (base[station] + wear / control[station]) / 60  # Eq 10
        return OperationTimes(offsets(counts), routing, offsets(lengths), station, hours)

    def __eq__(self, other: object) -> bool:
        return same_fields(self, other)

    def __repr__(self) -> str:
        return f"Orders({len(self.products)} products, {len(self.score)} cores, shop {self.shop.name!r})"


@dataclass(frozen=True, eq=False)
class OperationTimes:
    """A table by core, routing and step. An option is one routing that one core may take."""

    first_option: Ints  # (cores + 1,) core c has the options first_option[c]:first_option[c + 1]
    routing: Ints  # (options,) index into shop.routings
    first_step: Ints  # (options + 1,) option o has the steps first_step[o]:first_step[o + 1]
    workstation: Ints  # (steps,) index into shop.workstations
    hours: Floats  # (steps,)


def _first(wrong: NDArray[np.bool_]) -> int | None:
    return int(wrong.argmax()) if wrong.any() else None


def _find_damage(shop: Shop, core: str, damage: str) -> int:
    if (index := shop.damage_index.get((core, damage))) is not None:
        return index
    if core not in shop.core_types:
        raise InputError(unknown("core type", core, shop.core_types))
    raise InputError(unknown(f"{core} damage", damage, (d.name for d in shop.damages if d.core == core)))
