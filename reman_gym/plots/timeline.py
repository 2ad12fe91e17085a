"""A result's schedule as arrays, and the time and row axes that the plots of a run share."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.model import Result
from reman_gym.model.arrays import Floats, Ints
from reman_gym.plots import style

Window = tuple[float, float]  # from and to, in hours

_LABEL_HEIGHT = 0.125  # inches that the label of a row needs
_MOST_HEIGHT = 42  # inches


class Timeline:
    """The operations of one result, by workstation."""

    def __init__(self, result: Result) -> None:
        if result.schedule is None:
            raise InputError(f"{result.method} gives no schedule, so there is nothing to draw")
        self.schedule = schedule = result.schedule
        self.orders = orders = result.instance.orders
        self.shop = orders.shop
        self.station = indices("workstation", schedule.workstation, self.shop.station_index)
        self.product = indices("product", schedule.product, {p: i for i, p in enumerate(orders.products)})
        finish = orders.due.copy()
        np.maximum.at(finish, self.product, schedule.end)
        self.tardiness: Floats = finish - orders.due  # (products,) hours
        self.late: NDArray[np.bool_] = self.tardiness[self.product] > 0  # (operations,)
        self._failures = result.disruptions.failures if result.disruptions else ()

    @cached_property
    def operations(self) -> list[Ints]:
        """Each workstation's rows of the schedule."""
        counts = np.bincount(self.station, minlength=len(self.shop.workstations))
        return np.split(np.argsort(self.station, kind="stable"), np.cumsum(counts)[:-1])

    @cached_property
    def down(self) -> list[Floats]:
        """Each workstation's down periods as (periods, 2) hours, in order and without overlap."""
        periods: list[list[Window]] = [[] for _ in self.shop.workstations]
        stations = indices("workstation", [f.workstation for f in self._failures], self.shop.station_index)
        for station, failure in zip(stations, self._failures, strict=True):
            periods[station].append((failure.start, failure.end))
        return [np.maximum.accumulate(np.ravel(sorted(own))).reshape(-1, 2) for own in periods]

    @cached_property
    def labels(self) -> list[str]:
        return [f"{station.id} {station.name}".strip() for station in self.shop.workstations]

    def span(self, window: Window | None) -> Window:
        """The checked `window`, or else the whole run."""
        return check_window(window) or (0.0, float(self.schedule.end.max(initial=0)) or 1.0)

    def hours_down(self, station: int, edges: Floats) -> Floats:
        """A workstation's down time between each two neighbouring `edges`."""
        return np.diff(self._down_before(station, edges))

    def hours_worked(self, station: int, edges: Floats, only: NDArray[np.bool_] | None = None) -> Floats:
        """A workstation's work between each two neighbouring `edges`, on all operations or `only` some."""
        rows = self.operations[station]
        rows = rows if only is None else rows[only[rows]]
        # On a clock that stops while the machine is down, an interrupted operation has no gap.
        clocks = (self.schedule.start[rows], self.schedule.end[rows], edges)
        starts, ends, edges = (times - self._down_before(station, times) for times in clocks)
        return np.diff(_covered(starts, ends, edges))

    def _down_before(self, station: int, times: Floats) -> Floats:
        starts, ends = self.down[station].T
        return _covered(starts, ends, times)


def _covered(starts: Floats, ends: Floats, times: Floats) -> Floats:
    """The total length of the intervals that lies before each of `times`."""

    def since(events: Floats) -> Floats:
        events = np.sort(events)
        passed = np.searchsorted(events, times)
        return np.asarray(passed * times - np.append(0, np.cumsum(events))[passed])

    return since(starts) - since(ends)


def indices(what: str, names: Sequence[str], index: dict[str, int]) -> Ints:
    try:
        return np.array([index[name] for name in names], dtype=np.int64)
    except KeyError as error:
        raise InputError(unknown(what, error.args[0], index)) from None


def check_window(window: Window | None) -> Window | None:
    if window is None:
        return None
    if not isinstance(window, tuple | list | np.ndarray) or len(window) != 2:
        raise InputError(f"window is {window!r}; it must be a pair of hours, such as (0, 48)")
    start = check_number("the window's start", window[0], high=1e12)
    return start, check_number("the window's end", window[1], start, 1e12, above=True)


class _DateLocator(ticker.Locator):
    """Ticks at round dates and times, on an axis that counts hours from the date number `origin`."""

    def __init__(self, origin: float) -> None:
        self.origin = origin
        self.dates = dates.AutoDateLocator(UTC, minticks=3, maxticks=10)  # type: ignore[no-untyped-call]

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        ends = (dates.num2date(self.origin + h / 24, UTC) for h in self.axis.get_view_interval())  # type: ignore[no-untyped-call]
        return [(day - self.origin) * 24 for day in self.dates.tick_values(*ends)]  # type: ignore[no-untyped-call]


def time_axis(ax: Axes, window: Window, origin: datetime | None) -> None:
    """Set up x, which always counts hours. With an `origin`, its ticks are dates and times."""
    ax.set_xlim(window)
    span = window[1] - window[0]
    if origin is None or origin.year + window[1] / 8760 > 9000 or span < 0.1:
        ax.set_xlabel("hours")
        if 24 <= span <= 24 * 200:
            step = next(hours for hours in (3, 6, 12, 24, 48, 120, 240, 480) if span <= 10 * hours)
            ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
        return
    start = origin.replace(tzinfo=None)
    pattern = "%H:%M\n%d %b" if span < 5 * 24 else "%d %b\n%Y"
    ax.xaxis.set_major_locator(_DateLocator(float(dates.date2num(start))))  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(lambda hours, _: f"{start + timedelta(seconds=round(hours * 3600)):{pattern}}")


def row_axes(ax: Axes | None, labels: Sequence[str], *, width: float = 8, row: float = 0.3) -> Axes:
    """`ax`, or new axes of a fitting height, with a row for each label from the top down.

    Where the labels cannot all fit, every second or third is shown, and so on.
    """
    count = max(len(labels), 1)
    if ax is None:
        rows_height = max(min(count * row, 9), count * (_LABEL_HEIGHT + 0.005))
        ax = style.new_axes((width, min(max(rows_height, 0.7) + 1.1, _MOST_HEIGHT)))
        inches = ax.figure.figure.get_figheight() - 1.1
    else:
        inches = ax.bbox.height / ax.figure.dpi
    shown = range(0, len(labels), math.ceil(count * _LABEL_HEIGHT / inches))
    size = "small" if inches / count > 0.17 else "x-small"
    ax.set_yticks(shown, [style.shorten(labels[index]) for index in shown], fontsize=size, **style.PLAIN)
    ax.set_ylim(count - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labeltop=count > 60)
    return ax


def boxes(left: Floats, right: Floats, rows: Ints, height: float) -> Floats:
    """The corners of bars in rows, (bars, 4, 2). One collection of them draws far faster than `barh`."""
    top, bottom = rows - height / 2, rows + height / 2
    return np.stack([np.stack([left, right, right, left], 1), np.stack([top, top, bottom, bottom], 1)], 2)
