"""One offline HTML page about a run, or about several methods on one instance."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from html import escape
from importlib.resources import files
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from reman_gym.errors import InputError, note
from reman_gym.evaluation.comparison import Comparison, check_distinct, check_seeds, note_repeats
from reman_gym.evaluation.methods import Methods, resolve_all, solve
from reman_gym.evaluation.sweep import runs_of, sweep
from reman_gym.executor import instance as draw
from reman_gym.files.atomic import PathLike, check_writable, replacing
from reman_gym.model import Instance, Result, Scenario
from reman_gym.model.scenario import hours_since
from reman_gym.workers import progress_bar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Table = Sequence[Sequence[str]]
Section = tuple[str, str]  # a heading, and the HTML under it

_COLUMNS = {
    "tc": ",.1f",
    "tc_all": ",.1f",
    "late_share": ".1%",
    "late_max": ",.1f",
    "late_p95": ",.1f",
    "pc": ",.1f",
    "dc": ",.1f",
    "wt": ",.2f",
    "makespan": ",.1f",
    "total_cost": ",.0f",
}
_METRIC_NOTES = (
    "tc is the cost in dollars of a product that arrives after the warm-up: pc for operations plus dc for "
    "tardiness. wt is the mean wait of those products' operations. All other metrics cover every product, "
    "and tc_all is total_cost a product. wt, late_max, late_p95 and makespan are in hours.",
    "Read late_share and late_max with the cost: in an overloaded shop, a cheap plan may keep a few products "
    "waiting for a very long time. A method that sees the future knows every order from the start; the "
    "others learn of a product when it arrives.",
)
_NOTHING_FETCHED = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DPI = 150
_LONG_RUN, _CLOSE_UP = 96, 24  # hours


def report(
    methods: Methods,
    scenario: Scenario,
    path: PathLike,
    seeds: Iterable[int] = (0,),
    window: tuple[float | datetime, float | datetime] | None = None,
    jobs: int | None = 1,
    progress: bool = False,
    *,
    remarks: Mapping[str, str] = MappingProxyType({}),
    **options: Any,
) -> None:
    """Run methods and write their HTML report: plots of the first seed and, with more seeds, the summary of all.

    `window` is in hours or, if the orders are in dates, in those. `remarks` adds entries to the settings, and
    `options` are as in `solve`.
    """
    first, *others = check_seeds(seeds)
    hours = _in_hours(window, scenario.drawn(first))
    if jobs not in (None, 1) and not others:
        note("jobs has no effect on a report of one seed")
    resolved = resolve_all(methods, scenario, **options)
    check_distinct("method", [method.name for method in resolved])
    _check_name(path)
    drawn, results = draw(scenario, first), []
    with progress_bar("runs", len(resolved), progress) as advance:
        for method in resolved:
            results += [
                replace(solve(drawn, each), method=each.member or each.name) for each in method.members or [method]
            ]
            advance(1, method.name)
    tables, used = {}, {**remarks, **{method.name: method.in_words() for method in resolved if method.parameters}}
    note_repeats(scenario, [first, *others])
    if others:
        runs = [run for seed in others for method in resolved for run in runs_of(scenario, seed, method)]
        rest = sweep(runs, jobs=jobs, progress=progress)
        firsts = [
            r.record() | {"method": run.method.name, "member": run.method.member}
            for r, run in zip(results, runs, strict=False)
        ]
        table = Comparison([*firsts, *rest]).table()
        tables[f"All {len(others) + 1} seeds"] = [table.header, *table.rows]
    write_report(results, path, tables=tables, window=hours, remarks=used)


def _in_hours(window: Any, scenario: Scenario) -> tuple[float, float] | None:
    from reman_gym.plots.timeline import check_window

    if isinstance(window, tuple | list):
        origin = None if scenario.orders is None else scenario.orders.origin
        window = [hours_since("window", end, origin) if isinstance(end, date | str) else end for end in window]
        window = tuple(window)
    return check_window(window)


def _check_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: the name must end in .html")
    check_writable(path)


def write_report(
    results: Sequence[Result],
    path: PathLike,
    *,
    tables: Mapping[str, Table] = MappingProxyType({}),
    remarks: Mapping[str, str] = MappingProxyType({}),
    window: tuple[float, float] | None = None,
) -> None:
    """Write settings, metrics and plots as one HTML file that needs no network and no other file.

    `tables` adds tables by heading, each with its header as the first row. `window` is (from, to) in hours,
    for the plots over time. `remarks` adds entries to the settings.
    """
    from reman_gym.plots.costs import as_list
    from reman_gym.plots.timeline import check_window

    results, window = as_list(results), check_window(window)
    _check_name(path)
    instance = results[0].instance
    for result in results:
        if result.instance.orders != instance.orders or _settings(result.instance) != _settings(instance):
            raise InputError(f"{result.method} and {results[0].method} ran on different instances; a report covers one")
    settings = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
        for name, value in {**_settings(instance), **remarks}.items()
    )
    sections = [
        ("Settings", f"<dl>{settings}</dl>"),
        ("Metrics", _table("Metrics", _metrics(results)) + "".join(map(_paragraph, _METRIC_NOTES))),
        *((heading, _table(heading, rows)) for heading, rows in tables.items()),
    ]
    with replacing(path) as scratch, scratch.open("wb") as file:
        subject = results[0].method if len(results) == 1 else f"{len(results)} methods"
        page = _page(f"{subject} on {instance.orders.shop.name}", [*sections, *_plots(results, window)])
        file.write(page.encode(errors="replace"))


def _settings(instance: Instance) -> dict[str, str]:
    scenario, orders = instance.scenario, instance.orders
    settings = {
        "env": scenario.env,
        "shop": orders.shop.name,
        "workstations": f"{len(orders.shop.workstations):,}",
        "products": f"{len(orders.products):,}",
        "repairable cores": f"{len(orders.score):,}",
    }
    if scenario.orders is None:
        settings["arrivals"] = f"{scenario.arrival_rate:g} an hour for {_days(scenario.days)}"
        settings["due allowance"] = f"{_days(scenario.due_days[0])} to {_days(scenario.due_days[1])}"
    else:
        settings["arrivals"] = "from an order book"
    if orders.origin:
        settings["hour 0"] = f"{orders.origin:%Y-%m-%d %H:%M}"
    if scenario.now:
        start = f"{orders.origin + timedelta(hours=scenario.now):%Y-%m-%d %H:%M}" if orders.origin else None
        settings["planned from"] = start or f"hour {scenario.now:,.10g}"
    settings["warm-up"] = _days(scenario.warmup_days) if scenario.warmup_days else "none"
    settings["penalty"] = f"${scenario.penalty:,.10g} a product a day"
    if orders.product_penalty is not None:
        settings["penalty"] += ", unless the product has its own"
    if scenario.penalty_growth:
        settings["penalty growth"] = f"{scenario.penalty_growth:g} for each day late"
    for name, hours in (("time between failures", scenario.mtbf_hours), ("repair time", scenario.mttr_hours)):
        if isinstance(hours, Mapping):
            settings[f"mean {name}"] = ", ".join(f"{station}: {h:g} h" for station, h in hours.items())
        elif hours is not None:
            settings[f"mean {name}"] = f"{hours:g} h"
    if scenario.time_spread:
        settings["spread of true times"] = f"{scenario.time_spread:.0%}"
    if scenario.source is not None:
        settings["instance"] = scenario.source.name
    return settings | {"seed": str(instance.seed)}


def _days(days: float) -> str:
    return f"{days * 24:.4g} h" if days < 2 else f"{days:g} days"


def _metrics(results: Sequence[Result]) -> Table:
    masked = any(result.details.get("masked_actions") for result in results)
    rows = [["method", "sees future", *_COLUMNS, "seconds", *(["masked actions"] if masked else [])]]
    for result in results:
        values = ((result.metrics.get(name), form) for name, form in _COLUMNS.items())
        cells = ["\N{EN DASH}" if value is None else format(value, form) for value, form in values]
        rows.append([result.method, "yes" if result.sees_future else "no", *cells, f"{result.seconds:,.2f}"])
        if masked:
            rows[-1].append(f"{result.details.get('masked_actions', 0):,}")
    return rows


def _plots(results: Sequence[Result], window: tuple[float, float] | None) -> Iterator[Section]:
    from reman_gym import plots

    def each(what: str, axes: Iterable["Axes"], layout: str = "wide") -> str:
        pictures = (_picture(ax, f"{what} under {run.method}") for ax, run in zip(axes, runs, strict=True))
        return f'<div class="{layout}">{"".join(pictures)}</div>'

    yield "Cost", _picture(plots.cost_split(results), "Cost of each method")
    if any(result.trace for result in results):
        note = "The best cost so far of each search, with its current cost faint. Other methods are dashed."
        if results[0].instance.scenario.disrupted:
            note += " A search foresees no disruption: the dashed line in its colour is its plan's true cost."
        picture = _picture(plots.convergence(results), "Cost during each search")
        yield "Convergence", _paragraph(note) + picture
    runs = [result for result in results if result.schedule is not None]
    if not runs:
        return
    instance = runs[0].instance
    orders, now = instance.orders, instance.scenario.now
    # Every method gets the same axes, so that their pictures can be compared by eye.
    end = max(float(run.schedule.end.max(initial=0)) for run in runs if run.schedule is not None)
    shared = window or (now, end if end > now else now + 1)
    yield "Schedule", each("Gantt chart", (plots.gantt(run, window=shared) for run in runs))
    if window is None and end - now > _LONG_RUN and len(orders.products) > 1:
        start = now + (float(instance.arrival[len(orders.products) // 2]) - now) // _CLOSE_UP * _CLOSE_UP
        charts = (plots.gantt(run, window=(start, start + _CLOSE_UP)) for run in runs)
        note = _paragraph(f"The {_CLOSE_UP} hours in which the middle product arrives.")
        yield "One day", note + each("Gantt chart of one day", charts)
    queues = [plots.queue_lengths(run, window=shared) for run in runs]
    highest = max(ax.get_ylim()[1] for ax in queues)
    for ax in queues:
        ax.set_ylim(0, highest)
    yield "Queues", each("Queue lengths", queues, "stacked")
    yield "Utilisation", each("Utilisation", (plots.utilisation(run, window=window) for run in runs), "pairs")
    if any(len(options) > 1 for options in orders.shop.options):
        yield "Routings", each("Routing shares", map(plots.routing_shares, runs), "pairs")


def _picture(ax: "Axes", description: str) -> str:
    from reman_gym.plots.style import encode

    png = io.BytesIO()
    encode(ax, png, ".png", _DPI)
    width = round(100 * ax.figure.figure.get_figwidth())
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<div class="scroll"><img alt="{escape(description)}" width="{width}" src="{source}"></div>\n'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>\n"


def _table(heading: str, rows: Table) -> str:
    if not rows:
        raise InputError(f"the table {heading!r} is empty; its first row must be the header")
    for number, row in enumerate(rows, 1):
        if isinstance(row, str) or len(row) != len(rows[0]):
            raise InputError(f"the table {heading!r}, row {number}: expected a list of {len(rows[0])} cells")

    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in row) + "</tr>\n"

    head, body = line(rows[0], "th"), "".join(line(row, "td") for row in rows[1:])
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>\n'


def _page(title: str, sections: Sequence[Section]) -> str:
    numbered = [(f"part{number}", escape(name), body) for number, (name, body) in enumerate(sections, 1)]
    links = "".join(f'<a href="#{anchor}">{name}</a>' for anchor, name, _ in numbered)
    parts = "".join(f'<section><h2 id="{anchor}">{name}</h2>\n{body}</section>\n' for anchor, name, body in numbered)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_NOTHING_FETCHED}">
<title>{escape(title)} | reman-gym</title>
<style>
{files("reman_gym.evaluation").joinpath("report.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{escape(title)}</h1><nav>{links}</nav></header>
<main>
{parts}</main>
</body>
</html>
"""
