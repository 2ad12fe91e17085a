"""Time columns, which hold either hours from the start or dates."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import cached_property, lru_cache

import numpy as np

from reman_gym.errors import InputError, unknown
from reman_gym.files.number_cells import NumberReader
from reman_gym.files.table import Table
from reman_gym.model.arrays import Floats

DATE_ORDERS = ("day-first", "month-first")

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_DATE = re.compile(
    r"""'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ )?
    (?: (?P<iso_year>\d{4})[-/.](?P<iso_month>\d\d?)[-/.](?P<iso_day>\d\d?)
      | (?: (?P<first>\d\d?)(?P<mark>[-/.])\ ?(?P<second>\d\d?)(?P=mark)\ ?
          | (?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/\ ]?(?P<month>[a-z]{3,9})\.?,?[-/\ ]?
          | (?P<month_ahead>[a-z]{3,9})\.?[-/\ ](?P<day_behind>\d\d?)(?:st|nd|rd|th)?,?[-/\ ]
        ) (?P<year>\d{4}|\d\d) )
    (?: (?:t|,?\ (?:at\ )?) (?P<hour>\d\d?)(?=[:.]\d|\ ?[ap])
        (?:[:.](?P<minute>\d\d) (?:[:.](?P<seconds>\d\d(?:[.,]\d+)?))?)?
        (?:\ ?(?P<half>[ap])\.?m\.?)?
        (?:\ ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?[0-5]\d)?))? )?""",
    re.VERBOSE | re.ASCII,
)


def check_date_order(date_order: str | None) -> None:
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(unknown("date order", date_order, DATE_ORDERS))


def read_times(
    numbers: NumberReader, names: Sequence[str], date_order: str | None, origin: datetime | None = None
) -> tuple[list[Floats], datetime | None]:
    """Columns as hours, and the date of hour 0: for dates, `origin` or else the first column's earliest."""
    table = numbers.table
    if not len(table) or not _match(table[names[0]][0]):
        for name in names[1:]:
            if len(table) and _match(table[name][0]):
                raise table.fault(0, name, f"this is a date, but {names[0]!r} is not; use dates or hours in both")
        return [numbers.read(name, "hours") for name in names], origin
    dates = _DateReader(table, names, date_order)
    if origin is not None and dates.zoned and origin.tzinfo is None:
        raise table.fault(0, names[0], "this date has a time zone and the orders' dates have none; remove it")
    ticks = [np.fromiter(map(_ticks, dates.column(name)), np.int64, len(table)) for name in names]
    if origin is None:
        earliest = int(ticks[0].argmin())
        origin = dates.read(earliest, names[0], table[names[0]][earliest])
    zero = _ticks(origin if dates.zoned else origin.replace(tzinfo=None))
    return [(column - zero) / 3.6e9 for column in ticks], origin


def as_cells(hours: Floats, origin: datetime | None) -> Iterator[float | datetime]:
    """Times as they are written: dates to the microsecond if there is an origin, else hours."""
    if origin is None:
        yield from map(float, hours)
        return
    if (offset := origin.utcoffset()) is not None:
        origin = origin.replace(tzinfo=timezone(offset))  # hours pass evenly, also when the clocks change
    for value in map(float, hours):
        try:
            yield origin + timedelta(hours=value)
        except OverflowError:
            raise InputError(f"{value:g} hours after {origin} is outside the years 1 to 9999") from None


def _ticks(moment: datetime) -> int:
    return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)) // _MICROSECOND


@lru_cache(maxsize=64)
def _match(cell: str) -> re.Match[str] | None:
    return _DATE.fullmatch(" ".join(cell.lower().split()))


class _DateReader:
    """Reads dates. All of a table's dates together settle whether the day or the month comes first."""

    def __init__(self, table: Table, names: Sequence[str], date_order: str | None) -> None:
        self.table, self.names, self.date_order = table, names, date_order
        first = _match(table[names[0]][0])
        self.zoned = bool(first and first["zone"])

    def column(self, name: str) -> Iterator[datetime]:
        return (self.read(index, name, cell) for index, cell in enumerate(self.table[name]))

    def read(self, index: int, name: str, cell: str) -> datetime:
        if not cell:
            raise self.table.empty(index, name)
        if not (match := _match(cell)):
            cause = f"{cell[:50]!r} is not a date like the others; write it as 2026-03-24 14:30"
        elif bool(match["zone"]) != self.zoned:
            cause = "only some of the dates have a time zone; give it for all or for none"
        else:
            order = self._order(index, name, match) if match["first"] else None
            with suppress(ValueError, KeyError):
                return _moment(match, order)
            cause = f"{cell!r} is no real date and time" + (f" when read {order}" if order else "")
        raise self.table.fault(index, name, cause)

    def _order(self, index: int, name: str, match: re.Match[str]) -> str:
        if order := self.date_order or self._evident_order:
            return order
        first, second = int(match["first"]), int(match["second"])
        if match["mark"] == "." or first == second or not 0 < min(first, second) <= 12:
            return "day-first"  # no region's spreadsheets write month.day.year
        cause = f"{match[0]!r} may be day/month or month/day, and no other date settles it"
        raise self.table.fault(index, name, f"{cause}; pass --date-order day-first or month-first")

    @cached_property
    def _evident_order(self) -> str | None:
        seen: dict[str, str] = {}
        for name in self.names:
            for index, cell in enumerate(self.table[name]):
                if (match := _match(cell)) and match["first"]:
                    first, second = int(match["first"]), int(match["second"])
                    if min(first, second) <= 12 < max(first, second):
                        order, other = DATE_ORDERS if first > 12 else DATE_ORDERS[::-1]
                        if other in seen:
                            cause = f"{cell!r} is {order}, but {seen[other]} is {other}; use one order"
                            raise self.table.fault(index, name, cause)
                        seen.setdefault(order, f"{cell!r} in {self.table.place(index)}")
        return next(iter(seen), None)


def _moment(match: re.Match[str], order: str | None) -> datetime:
    if match["iso_year"]:
        year, month, day = (int(part) for part in match.group("iso_year", "iso_month", "iso_day"))
    else:
        year = int(match["year"])
        if len(match["year"]) == 2:
            year += 2000 if year < 69 else 1900
        if order:
            first, second = int(match["first"]), int(match["second"])
            day, month = (first, second) if order == "day-first" else (second, first)
        else:
            day = int(match["day"] or match["day_behind"])
            month = _MONTH_NUMBERS[match["month"] or match["month_ahead"]]
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    seconds = float((match["seconds"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=minute, seconds=seconds)
    if minute > 59 or seconds >= 60 or clock > timedelta(days=1) or (match["half"] and hour > 12):
        raise ValueError("no such time of day")
    if match["half"]:
        clock += timedelta(hours=hour % 12 - hour + (12 if match["half"] == "p" else 0))
    try:
        return datetime(year, month, day, tzinfo=_zone(match["zone"])) + clock
    except OverflowError:
        raise ValueError("after the year 9999") from None


def _zone(text: str | None) -> timezone | None:
    if text is None or text.isalpha():
        return None if text is None else UTC
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-offset if text.startswith("-") else offset)
