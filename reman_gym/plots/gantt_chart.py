"""The Gantt chart: a bar for each operation where they can be told apart, else the share of time worked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from reman_gym.model import Result
from reman_gym.model.arrays import Floats, Ints
from reman_gym.plots import style
from reman_gym.plots.timeline import Timeline, Window, boxes, indices, row_axes, time_axis

_ON_TIME, _LATE, _DOWN = "on time", "late product", "down"
_COLOURS = {_ON_TIME: style.SKY, _LATE: style.RED, _DOWN: style.BLACK}
_HEIGHT = 0.8  # of a bar, in rows
_MOST_BARS, _MOST_IN_A_ROW, _MOST_LABELS = 20_000, 250, 800
_SLICES = 160  # of time, in the overview


def gantt(
    result: Result,
    ax: Axes | None = None,
    *,
    window: Window | None = None,
    workstations: Sequence[str] | None = None,
) -> Axes:
    """What each workstation does and when, with late products in red and down time in black.

    `window` is (from, to) in hours, and `workstations` picks the rows by id. When a row has more operations
    than can be seen, every row shows instead how each slice of time was spent.
    """
    run = Timeline(result)
    start, end = window = run.span(window)
    ids = [workstations] if isinstance(workstations, str) else workstations
    chosen = list(run.shop.station_index if ids is None else dict.fromkeys(ids))
    stations = indices("workstation", chosen, run.shop.station_index)
    ax = row_axes(ax, [run.labels[station] for station in stations], width=11, row=0.42)
    time_axis(ax, window, run.schedule.origin)
    ax.grid(axis="y", color="#e6e9ed")
    ax.set_axisbelow(True)

    row_of = np.full(len(run.labels), -1)
    row_of[stations] = range(len(stations))
    rows = row_of[run.station]
    shown = np.flatnonzero((rows >= 0) & (run.schedule.end > start) & (run.schedule.start < end))
    remark = ""
    if len(shown) > _MOST_BARS or np.bincount(rows[shown]).max(initial=0) > _MOST_IN_A_ROW:
        _draw_overview(ax, run, stations, window)
        remark = f"overview: height is the share of time, in slices of {(end - start) / _SLICES:.3g} hours"
    else:
        _draw_operations(ax, run, shown, rows[shown], window)
        _draw_down_time(ax, run, stations, window)
    if not len(shown):
        style.note(ax, "no operations in this period")
    style.title(ax, result.method, remark)
    drawn = {collection.get_label() for collection in ax.collections}
    keys = [key for key in _COLOURS if key in drawn]
    patches = [Patch(color=_COLOURS[key]) for key in keys]
    if keys:
        style.legend(ax, patches, keys)
    return ax


def _add(ax: Axes, outlines: Sequence[Floats], label: str, colours: Sequence[str] = (), gap: float = 0) -> None:
    if len(outlines):
        fill = colours or _COLOURS[label]
        ax.add_collection(PolyCollection(outlines, label=label, facecolor=fill, edgecolor="white", lw=gap))


def _draw_operations(ax: Axes, run: Timeline, shown: Ints, rows: Ints, window: Window) -> None:
    left, right = (np.clip(times[shown], *window) for times in (run.schedule.start, run.schedule.end))
    bars = boxes(left, right, rows, _HEIGHT)
    points = (right - left) / (window[1] - window[0]) * ax.bbox.width / ax.figure.dpi * 72
    usual = np.median(points) if len(shown) else 0
    gap = 0.6 if usual > 4 else 0.25
    if len(run.orders.products) == 1:  # as in a classic job shop, where only the cores differ
        names = [run.schedule.core[row] for row in shown]
        fills = [colour for colour in style.PALETTE if colour != _COLOURS[_DOWN]]
        colour_of = {core: fills[index % len(fills)] for index, core in enumerate(run.orders.core_names)}
        colours = [colour_of.get(name, style.GREY) for name in names]
        _add(ax, list(bars), "cores", colours, gap)
    else:
        names = [run.schedule.product[row] for row in shown]
        late = run.late[shown]
        colours = [_COLOURS[_LATE if is_late else _ON_TIME] for is_late in late]
        _add(ax, list(bars[~late]), _ON_TIME, gap=gap)
        _add(ax, list(bars[late]), _LATE, gap=gap)

    # A name lies along its bar if it fits, else across it. An interrupted operation gets none.
    names = [style.shorten(name, 16) for name in names]
    needed = np.array([4.5 * len(name) for name in names])
    thickness = _HEIGHT * ax.bbox.height / ax.figure.dpi * 72 / abs(np.diff(ax.get_ylim())[0])
    along = (points > needed + 2) & (thickness > 7)
    across = (np.minimum(points, usual) > 8) & (thickness * 1.1 > needed)
    roomy = np.flatnonzero(along | across)
    for bar in roomy if len(shown) <= _MOST_LABELS else ():
        if run.hours_down(run.station[shown[bar]], np.array([left[bar], right[bar]]))[0] < 1e-9:
            middle = (left[bar] + right[bar]) / 2
            style.bar_label(ax, middle, rows[bar], names[bar], colours[bar], 0 if along[bar] else 90)


def _draw_down_time(ax: Axes, run: Timeline, stations: Ints, window: Window) -> None:
    outlines: list[Floats] = []
    for row, station in enumerate(stations):
        left, right = np.clip(run.down[station], *window).T
        outlines.extend(boxes(left, right, np.full(len(left), row), _HEIGHT)[right > left])
    _add(ax, outlines, _DOWN)


def _draw_overview(ax: Axes, run: Timeline, stations: Ints, window: Window) -> None:
    edges = np.linspace(*window, _SLICES + 1)
    xs = np.repeat(edges, 2)[1:-1]
    bands: dict[str, list[Floats]] = {key: [] for key in _COLOURS}
    on_time = ~run.late
    for row, station in enumerate(stations):
        floor = np.full(len(xs), row + _HEIGHT / 2)
        for key, hours in (
            (_LATE, run.hours_worked(station, edges, run.late)),
            (_ON_TIME, run.hours_worked(station, edges, on_time)),
            (_DOWN, run.hours_down(station, edges)),
        ):
            ceiling = floor - _HEIGHT * np.repeat(hours / np.diff(edges), 2)
            if hours.sum() > 1e-9:
                bands[key].append(np.column_stack([np.append(xs, xs[::-1]), np.append(floor, ceiling[::-1])]))
            floor = ceiling
    for key, outlines in bands.items():
        _add(ax, outlines, key)
