"""Time columns, which hold either hours from the start or dates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from reman_gym.errors import InputError, unknown
from reman_gym.files.number_cells import NumberReader, is_number
from reman_gym.files.table import EMPTY, Table
from reman_gym.model.arrays import Floats, Ints

DATE_ORDERS = ("day-first", "month-first")

_SETTLE = "pass --date-order day-first or month-first"
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_NO_DATE = np.iinfo(np.int64).max  # stands in for a bad cell's ticks
_TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?", re.ASCII)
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


def time_of_day(name: str, value: time | str) -> timedelta:
    """The time since midnight, from a `time` or text such as 17:00, 5 pm or 24:00."""
    if match := _TIME_OF_DAY.fullmatch(str(value).strip().lower()):
        with suppress(ValueError):
            return _clock(*match.groups())
    raise InputError(f"{name} is {value!r}; it must be a time of day, such as 17:00, or 24:00 for the day's end")


def read_moment(name: str, text: str, date_order: str | None) -> float | datetime:
    """One setting in hours, or as a date in any form that a table may use."""
    check_date_order(date_order)
    with suppress(ValueError):
        return float(text)
    if match := _match(text):
        order = (date_order or _order_of(match)) if match["first"] else None
        if match["first"] and not order:
            raise InputError(f"{name}: {text!r} may be day/month or month/day; {_SETTLE}")
        with suppress(ValueError, KeyError):
            return _moment(match, order)
    raise InputError(f"{name} is {text!r}; it must be a number of hours, or a date such as '2026-03-24 14:30'")


def lacks_time(cell: str) -> bool:
    """Whether a cell holds a date without a time of day."""
    return bool((match := _match(cell)) and not match["hour"])


def read_times(
    numbers: NumberReader,
    names: Sequence[str],
    date_order: str | None,
    origin: datetime | None = None,
    default_times: Mapping[str, timedelta] | None = None,
) -> tuple[list[Floats], datetime | None]:
    """Columns as hours, and the date of hour 0: for dates, `origin` or else the first column's earliest.

    A bad cell is reported and becomes NaN. `default_times` gives, by column, the time of dates that have none.
    """
    table = numbers.table
    if (first := _first_date(table, names[0])) is None:
        for name in names[1:]:
            if (index := _first_date(table, name)) is not None:
                raise table.fault(index, name, f"this is a date, but {names[0]!r} is not; use dates or hours in both")
        return [numbers.read(name, "hours") for name in names], origin
    dates = _DateReader(table, names, date_order, first)
    if origin is not None and dates.zoned and origin.tzinfo is None:
        raise table.fault(first, names[0], "this date has a time zone and the orders' dates have none; remove it")
    ticks = [dates.ticks(name, (default_times or {}).get(name)) for name in names]
    if origin is None:
        earliest = int(ticks[0].argmin())
        if ticks[0][earliest] == _NO_DATE:
            table.faults.check()
        origin = dates.read(earliest, names[0], table[names[0]][earliest])
        assert origin is not None
    zero = _ticks(origin if dates.zoned else origin.replace(tzinfo=None))
    return [np.where(column == _NO_DATE, np.nan, (column - zero) / 3.6e9) for column in ticks], origin


def _first_date(table: Table, name: str) -> int | None:
    """The first row with a date, if the top of the column holds no fewer dates than numbers."""
    top = list(islice(table[name], 100))
    dated = [index for index, cell in enumerate(top) if _match(cell)]
    return dated[0] if dated and len(dated) >= sum(is_number(cell, "hours") for cell in top) else None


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


def as_text(hours: float, origin: datetime | None) -> str:
    """One time for a message."""
    moment = next(as_cells(np.array([hours]), origin))
    return f"{moment:%Y-%m-%d %H:%M}" if isinstance(moment, datetime) else f"hour {moment:,.1f}"


def _ticks(moment: datetime) -> int:
    return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)) // _MICROSECOND


@lru_cache(maxsize=64)
def _match(cell: str) -> re.Match[str] | None:
    return _DATE.fullmatch(" ".join(cell.lower().split()))


class _DateReader:
    """Reads dates. All of a table's dates together settle whether the day or the month comes first."""

    def __init__(self, table: Table, names: Sequence[str], date_order: str | None, first: int) -> None:
        self.table, self.names, self.date_order = table, names, date_order
        match = _match(table[names[0]][first])
        self.zoned = bool(match and match["zone"])

    def ticks(self, name: str, default_time: timedelta | None) -> Ints:
        """A column in microseconds."""
        ticks = np.full(len(self.table), _NO_DATE)
        last, value = None, 0  # a product's rows repeat its dates
        for index, cell in enumerate(self.table[name]):
            if cell != last:
                if (moment := self.read(index, name, cell)) is None:
                    if self.table.enough_before(index):
                        break
                    continue
                last, value = cell, _ticks(moment)
                if default_time and lacks_time(cell):
                    value += default_time // _MICROSECOND
            ticks[index] = value
        return ticks

    def read(self, index: int, name: str, cell: str) -> datetime | None:
        if not cell:
            cause = EMPTY
        elif not (match := _match(cell)):
            cause = f"{cell[:50]!r} is not a date like the others; write it as 2026-03-24 14:30"
        elif bool(match["zone"]) != self.zoned:
            cause = "only some of the dates have a time zone; give it for all or for none"
        else:
            order = self._order(index, name, match) if match["first"] else None
            with suppress(ValueError, KeyError):
                return _moment(match, order)
            cause = f"{cell!r} is no real date and time" + (f" when read {order}" if order else "")
        self.table.report(index, name, cause)
        return None

    def _order(self, index: int, name: str, match: re.Match[str]) -> str:
        if order := self.date_order or self._evident_order or _order_of(match):
            return order
        cause = f"{match[0]!r} may be day/month or month/day, and no other date settles it"
        raise self.table.fault(index, name, f"{cause}; {_SETTLE}")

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


def _order_of(match: re.Match[str]) -> str | None:
    """The order that a date such as 24/03/2026 shows by itself."""
    first, second = int(match["first"]), int(match["second"])
    if first <= 12 < second:
        return "month-first"
    # No region's spreadsheets write month.day.year.
    return "day-first" if match["mark"] == "." or first == second or first > 12 or 0 in (first, second) else None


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
    clock = _clock(*match.group("hour", "minute", "seconds", "half"))
    try:
        return datetime(year, month, day, tzinfo=_zone(match["zone"])) + clock
    except OverflowError:
        raise ValueError("after the year 9999") from None


def _clock(hours: str | None, minutes: str | None, seconds: str | None, half: str | None) -> timedelta:
    hour, minute, second = int(hours or 0), int(minutes or 0), float((seconds or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or clock > timedelta(days=1) or (half and hour > 12):
        raise ValueError("no such time of day")
    return clock + timedelta(hours=hour % 12 - hour + (12 if half == "p" else 0)) if half else clock


def _zone(text: str | None) -> timezone | None:
    if text is None or text.isalpha():
        return None if text is None else UTC
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-offset if text.startswith("-") else offset)
