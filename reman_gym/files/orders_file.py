"""Order books: a row for each core."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from reman_gym.errors import InputError, unknown
from reman_gym.files.atomic import PathLike
from reman_gym.files.classic import is_classic, read_classic
from reman_gym.files.date_cells import as_cells, check_date_order, read_times
from reman_gym.files.delimited import Cell
from reman_gym.files.names import Names, squeeze, unprotect
from reman_gym.files.number_cells import NumberReader
from reman_gym.files.shop_file import machine_tools
from reman_gym.files.table import Layout, NoHeaderError, Table
from reman_gym.files.table_file import is_workbook, read_table, write_table
from reman_gym.files.text import MB, reading
from reman_gym.model import Orders, Shop
from reman_gym.model.arrays import Floats, Ints
from reman_gym.model.limits import MAX_HOURS

LAYOUT = Layout(
    columns={
        "product": ("product id", "product name", "product no", "product number"),
        "arrival": ("arrival time", "arrival date", "arrived"),
        "due": ("due date", "due time", "deadline"),
        "core": ("core type",),
        "damage": ("damage class", "damage type"),
        "score": ("quality score", "quality"),
    },
    numeric=("arrival", "due", "score"),
    max_bytes=2_500 * MB,
    max_lines=25_000_000,
)

_NO_CORE = -1
_BLANKS = frozenset(
    spelling
    for word in ("", "-", "\u2013", "\u2014", "n/a", "na", "none", "null", "NaN")
    for spelling in (word, word.lower(), word.upper(), word.title())
)
_DATES_AS_NUMBERS = ((36_526, 73_050), (20_000_101, 20_991_231))  # 2000 to 2099, in days and as yyyymmdd


def read_orders(path: PathLike, shop: Shop | None = None, *, date_order: str | None = None) -> Orders:
    """Read an order book (CSV, TSV or xlsx) or a classic job-shop file.

    `shop` defaults to the built-in one. `date_order`, "day-first" or "month-first", settles dates
    such as 03/04/2026.
    """
    check_date_order(date_order)
    with reading(path, LAYOUT.max_bytes) as file:
        try:
            table = read_table(file, LAYOUT)
        except NoHeaderError as error:
            if error.found or is_workbook(file) or not is_classic(file):
                raise
            if shop is not None:
                raise InputError("a classic job-shop file brings its own shop; leave the shop out") from None
            return read_classic(file)
        return _orders(table, shop or machine_tools(), date_order)


def _orders(table: Table, shop: Shop, date_order: str | None) -> Orders:
    table.check_filled("product")
    numbers = NumberReader(table)
    (arrival, due), origin = read_times(numbers, ("arrival", "due"), date_order)
    if origin is None and any(((arrival >= low) & (due <= high)).all() for low, high in _DATES_AS_NUMBERS):
        fix = "format dates as dates, or count hours from the first arrival"
        table.refuse("arrival", arrival > 0, f"that may be hours or a date shown as a number; {fix}")
    score = numbers.read("score", "share", skip=_BLANKS)
    damage = _damages(table, shop)
    has_core = damage != _NO_CORE
    table.refuse("arrival", arrival < 0, "it must be 0 or more")
    table.refuse("due", due < arrival, "that is before the arrival")
    table.refuse("due", due > MAX_HOURS, f"the limit is {MAX_HOURS:,.0f} hours from the start")
    table.refuse("score", has_core & ~((score > 0) & (score <= 1)), "it must be a number in (0, 1]")
    table.refuse("core", ~has_core & ~np.isnan(score), "a row with a score needs a core and a damage")
    names, first_row, product = _products(table, arrival, due)
    shared = np.bincount(product)[product] > 1
    table.refuse("core", ~has_core & shared, "the product has other rows, so give a core or delete this row")

    rows = np.flatnonzero(has_core)
    if (np.diff(product) < 0).any() or (np.diff(arrival) < 0).any():
        # The rows' sequence means nothing here, so it must not decide ties.
        by_name = np.array(sorted(range(len(names)), key=lambda index: _natural(names[index])))
        order = by_name[np.argsort(arrival[first_row[by_name]], kind="stable")]
        names, first_row, product = [names[i] for i in order], first_row[order], np.argsort(order)[product]
        rows = rows[np.lexsort((score[rows], damage[rows], product[rows]))]
    dates = arrival[first_row], due[first_row]
    return Orders(shop, tuple(names), *dates, product[rows], damage[rows], score[rows], origin=origin)


def _damages(table: Table, shop: Shop) -> Ints:
    """Each row's index into the shop's damages."""
    cores = Names(shop.core_types)
    classes = cache(lambda core: Names(damage.name for damage in shop.damages if damage.core == core))

    def find(index: int, core_cell: str, damage_cell: str) -> int:
        core = cores.find(unprotect(core_cell))
        if core is None:
            if core_cell in _BLANKS and damage_cell in _BLANKS:
                return _NO_CORE
            if not core_cell:
                raise table.empty(index, "core")
            raise table.fault(index, "core", unknown("core type", core_cell, cores.known))
        if not damage_cell:
            raise table.empty(index, "damage")
        if (damage := classes(core).find(unprotect(damage_cell))) is None:
            raise table.fault(index, "damage", unknown(f"{core} damage", damage_cell, classes(core).known))
        return shop.damage_index[core, damage]

    found: dict[tuple[str, str], int] = {}
    damages = np.empty(len(table), np.int64)
    for index, cells in enumerate(zip(table["core"], table["damage"], strict=True)):
        if cells not in found:
            found[cells] = find(index, *cells)
        damages[index] = found[cells]
    return damages


def _products(table: Table, arrival: Floats, due: Floats) -> tuple[list[str], Ints, Ints]:
    """The products' names and first rows, in order of appearance, and each row's product."""
    seen: dict[str, int] = {}
    product = np.fromiter((seen.setdefault(cell, len(seen)) for cell in table["product"]), np.int64, len(table))
    first_row = np.unique(product, return_index=True)[1]
    names = [unprotect(cell) for cell in seen]
    for name, times in (("arrival", arrival), ("due", due)):
        if (differs := times != times[first_row][product]).any():
            index = int(differs.argmax())
            first = int(first_row[product[index]])
            both = f"{table[name][index]} here and {table[name][first]} in {table.place(first)}"
            cause = f"product {names[product[index]]} has two {name} dates, {both}; give it one"
            raise table.fault(index, name, cause)
    kept, merged = np.unique(_first_spellings(names, arrival[first_row], due[first_row]), return_inverse=True)
    return [names[index] for index in kept], first_row[kept], merged[product]


def _first_spellings(names: list[str], arrival: Floats, due: Floats) -> Ints:
    """For each name, the first with the same two dates that differs at most in letter case and spacing."""
    first = np.arange(len(names))
    _, group, sizes = np.unique(arrival, return_inverse=True, return_counts=True)
    seen: dict[tuple[str, float, float], int] = {}
    for index in np.flatnonzero(sizes[group] > 1).tolist():
        first[index] = seen.setdefault((squeeze(names[index]), arrival[index], due[index]), index)
    return first


def _natural(name: str) -> tuple[str, str]:
    """A sort key that puts P2 before P10."""
    return re.sub(r"0*([0-9]+)", lambda run: f"{len(run[1]):06}{run[1]}", name.casefold()), name


def write_orders(orders: Orders, path: PathLike) -> None:
    """Write orders as CSV, TSV or xlsx, as the suffix says. They are in dates if they have an origin."""
    if orders.hours is not None or orders.penalty is not None:
        raise InputError(f"cannot write {path}: an order book has no place for these orders' own times or penalty")
    names = list(orders.products)
    first = _first_spellings(names, orders.arrival, orders.due)
    if len(twins := np.flatnonzero(first != np.arange(len(names)))):
        pair = f"{names[first[twins[0]]]!r} and {names[twins[0]]!r}"
        raise InputError(f"cannot write {path}: products {pair} would read back as one; rename one of them")
    counts = np.bincount(orders.core_product, minlength=len(names))
    rows = _rows(orders, counts)
    write_table(path, list(LAYOUT.columns), rows, count=int(np.maximum(counts, 1).sum()), title="orders")


def _rows(orders: Orders, counts: Ints) -> Iterator[tuple[Cell, ...]]:
    damages = [(damage.core, damage.name) for damage in orders.shop.damages]
    cores = zip(orders.core_damage.tolist(), map(float, orders.score), strict=True)
    dates = as_cells(orders.arrival, orders.origin), as_cells(orders.due, orders.origin)
    for product, count in zip(zip(orders.products, *dates, strict=True), counts.tolist(), strict=True):
        if not count:
            yield *product, None, None, None
        for damage, score in islice(cores, count):
            yield *product, *damages[damage], score
