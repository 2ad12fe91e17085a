"""Commands that run methods: compare, solve, report and gif."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from reman_gym.cli import flags
from reman_gym.cli.data import read_saved
from reman_gym.cli.flags import OUTPUT
from reman_gym.cli.guards import check_output, check_products_output
from reman_gym.cli.methods import METHODS_HELP, MethodFlag, ObservationFlag, resolve_named, say_used
from reman_gym.cli.output import print_json, print_record, print_table, say
from reman_gym.cli.parsing import parse_list, parse_range, parse_seeds
from reman_gym.cli.scenario_flags import typed_flags, with_scenario
from reman_gym.cli.stopping import let_finish
from reman_gym.errors import InputError, note
from reman_gym.evaluation.registry import Method
from reman_gym.evaluation.tables import Table
from reman_gym.files.date_cells import read_moment
from reman_gym.generators.asking import is_makespan, names_in
from reman_gym.model import Disruptions, ProductRow, Result, Scenario

_HOW_READ = ("--orders", "--columns", "--due-time", "--date-order")  # what a Scenario does not remember
_SAVED = "A saved plan, in place of methods"
LATEST = 5  # late products that solve names
RunFolder = Annotated[
    Path | None, Option(help="Store each finished run in this folder, and resume from it.", rich_help_panel=OUTPUT)
]


@with_scenario()
def compare(
    scenario: Scenario,
    methods: Annotated[str, Option(help=METHODS_HELP)] = "fixed-mst,atc",
    seeds: Annotated[str | None, Option(help=flags.SEEDS_HELP, show_default="test:5; each --orders once")] = None,
    reference: Annotated[
        str | None, Option(help="The method that differences are measured from.", show_default="atc, or else the first")
    ] = None,
    table: Annotated[
        Path | None, Option(help="Also write the table, as .csv, .md or .tex.", rich_help_panel=OUTPUT)
    ] = None,
    gaps: Annotated[
        Path | None,
        Option(help="For public instances, also write the gaps to the best-known makespans.", rich_help_panel=OUTPUT),
    ] = None,
    out: RunFolder = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    observation: ObservationFlag = None,
    as_json: flags.Json = False,
) -> None:
    """Run methods side by side on the same instances."""
    from reman_gym.evaluation import comparison
    from reman_gym.evaluation.tables import format_of

    for path, kind in ((table, "table"), (gaps, "table of gaps")):
        if path:
            format_of(path)
            check_output(path, kind)
    resolved = resolve_named(parse_list(methods), scenario, observation)
    outcome = comparison.compare(
        resolved,
        scenario,
        seeds=parse_seeds(seeds or _usual_seeds(scenario)),
        reference=reference,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        progress=True,
    )
    say_used(scenario, resolved)
    public = outcome.gaps()
    if public.rows and (others := {r["seed"] for r in outcome.records if r["makespan"] and "gap" not in r}):
        note(f"the gaps leave out {len(others):,} of the instances, which are no public ones that this version knows")
    if as_json:
        print_json(outcome.records)
    else:
        if names_in(scenario):
            print_table(outcome.by_instance())
            print("total_cost on each instance\n")
        print_table(outcome.table())
        print("tc: $ per product after the warm-up; tc_all: over all products; ±: 95% interval")
        if public.rows:
            print()
            print_table(public)
            print("percent above the best-known makespan (from github.com/ScheduleOpt/benchmarks, August 2026)")
    if table:
        outcome.write(table)
    if gaps and public.rows:
        public.write(gaps)
    elif gaps:
        note("--gaps has no effect, since no instance is a public one that this version knows")


def _usual_seeds(scenario: Scenario) -> str:
    if members := len(names_in(scenario)):
        return f"0-{members - 1}"
    return "0" if scenario.orders and scenario.generator is None else "test:5"


@with_scenario()
def solve(
    scenario: Scenario,
    method: MethodFlag = None,
    seed: Annotated[int, Option(help="It decides the failures, the true times and, without --orders, the orders.")] = 0,
    schedule: Annotated[
        Path | None, Option(help="Write the schedule, as .csv, .tsv, .json or .xlsx.", rich_help_panel=OUTPUT)
    ] = None,
    products: flags.ProductsFile = None,
    disruptions: Annotated[
        Path | None, Option(help="Write the run's failures and true times, as JSON.", rich_help_panel=OUTPUT)
    ] = None,
    observation: ObservationFlag = None,
    as_json: flags.Json = False,
) -> None:
    """Run one method on one order book."""
    from reman_gym import files
    from reman_gym.evaluation.products import products as products_of

    (found,) = resolve_named([method], scenario, observation)
    check_products_output(products)
    if schedule:
        files.check_schedule_path(schedule)
        check_output(schedule, "schedule")
    if disruptions:
        files.check_disruptions_path(disruptions, disrupted=scenario.disrupted)
        if not scenario.disrupted:
            note("--disruptions is an output, and will be empty without --mtbf-hours or --time-spread")
    if (schedule or products or disruptions) and not found.gives_schedule:
        raise InputError(
            f"{found.name} gives a cost and no schedule; leave out --schedule, --products and --disruptions"
        )
    result = _run(scenario, found, seed)
    (print_json if as_json else print_record)(result.record())  # first, in case a file cannot be written after all
    in_workbook = schedule is not None and schedule.suffix.lower() == ".xlsx"
    shows_late = not as_json and result.metrics.get("late_max") and not is_makespan(result.instance.scenario)
    rows = products_of(result) if result.schedule is not None and (products or in_workbook or shows_late) else None
    if shows_late and rows:
        _print_latest(rows)
    if schedule and result.schedule is not None:
        files.write_schedule(result.schedule, schedule, products=rows if in_workbook else None)
    if products and rows is not None:
        files.write_products(rows, products)
    if disruptions:
        files.write_disruptions(result.disruptions or Disruptions((), {}), disruptions)


def _print_latest(rows: list[ProductRow]) -> None:
    from reman_gym.evaluation.products import latest, moment

    late = latest(rows)
    print(f"\n{len(late):,} of {len(rows):,} products are late. The latest:")
    cells = [[r.product, moment(r.due), moment(r.finish), f"{r.hours_late:,.1f}"] for r in late[:LATEST]]
    print_table(Table(["product", "due", "finish", "hours late"], cells))


def _run(scenario: Scenario, method: Method, seed: int) -> Result:
    from reman_gym.evaluation import methods
    from reman_gym.executor import instance
    from reman_gym.workers import working

    if members := len(names_in(scenario)):
        note(f"this runs one of the set's {members:,} instances, which --seed picks; compare runs them all")
    elif seed and scenario.orders is not None and scenario.generator is None and not scenario.disrupted:
        note("the orders are given and nothing is disrupted, so --seed decides only a method's own random choices")
    with working(method.name):
        result = methods.solve(instance(scenario, seed), method)
    if result.details.get("interrupted"):
        let_finish()
    say_used(result.instance.scenario, [method])
    return result


@with_scenario()
def report(
    scenario: Scenario,
    out: Annotated[Path, Option(help="The HTML file.", rich_help_panel=OUTPUT)] = Path("report.html"),
    methods: Annotated[
        str | None, Option("--methods", "--method", help=METHODS_HELP, show_default="as in solve")
    ] = None,
    seeds: Annotated[str, Option(help=flags.SEEDS_HELP)] = "0",
    window: Annotated[
        str | None,
        Option(metavar="FROM,TO", help="The hours or dates that the Gantt charts show.", rich_help_panel=OUTPUT),
    ] = None,
    schedule: Annotated[
        Path | None, Option(help="Report this schedule of --orders, and run no method.", rich_help_panel=_SAVED)
    ] = None,
    disruptions: Annotated[
        Path | None, Option(help="The failures and true times that it was made under.", rich_help_panel=_SAVED)
    ] = None,
    tolerance: Annotated[str | None, Option(help=flags.TOLERANCE_HELP, rich_help_panel=_SAVED)] = None,
    jobs: flags.Jobs = None,
    observation: ObservationFlag = None,
) -> None:
    """Write a plan, or a comparison, as one HTML file.

    Its plots show the first seed.
    """
    from reman_gym.evaluation.report import report

    check_output(out, "report")
    if schedule and (methods or observation):
        raise InputError("--schedule is a finished plan, so no method is run; leave out --methods and --observation")
    if not schedule and (disruptions or tolerance):
        raise InputError("--disruptions and --tolerance belong to a saved plan; give --schedule too")
    resolved = (
        [] if schedule else resolve_named([None] if methods is None else parse_list(methods), scenario, observation)
    )
    words = typed_flags()
    typed = dict(zip(words[::2], words[1::2], strict=True))
    remarks = {flag[2:].replace("-", " "): typed[flag] for flag in _HOW_READ if flag in typed}
    ends = _window(window, typed.get("--date-order"))
    shown: Any = resolved
    of_schedule: dict[str, Any] = {}
    if schedule:
        _, shown, known, hours = read_saved(
            "report", scenario, schedule, disruptions, tolerance, typed.get("--date-order")
        )
        of_schedule = {"name": schedule.name, "disruptions": known, "tolerance": hours}
    report(shown, scenario, out, parse_seeds(seeds), ends, jobs, progress=True, remarks=remarks, **of_schedule)
    say_used(scenario, resolved)
    say(f"wrote {out}")


def _window(text: str | None, date_order: str | None) -> Any:
    """FROM,TO or FROM-TO in hours, or FROM,TO in dates."""
    if text is None or not re.search(r"[,:/]|-.*-", text):
        return parse_range("--window", text)
    if len(ends := parse_list(text)) != 2:
        raise InputError(f"--window is {text!r}; write two hours or two dates, as in 2026-03-24,2026-03-25T14:00")
    return tuple(read_moment("--window", end, date_order) for end in ends)


def _with_solves_id(command: Callable[..., None]) -> Callable[..., None]:
    """Given orders, default to the id that `solve` does, since the id brings the penalty and the rules' parameters."""

    @functools.wraps(command)
    def wrapper(context: Context, **values: Any) -> None:
        source = context.get_parameter_source("env")
        if (values["orders"] or values["generator"]) and source is not None and source.name == "DEFAULT":
            values["env"] = "JobShop-v0"
        command(context=context, **values)

    return wrapper


@_with_solves_id
@with_scenario("JobShopSmall-v0")
def gif(
    scenario: Scenario,
    context: Context,
    out: Annotated[Path, Option(help="The GIF file.", rich_help_panel=OUTPUT)] = Path("episode.gif"),
    method: MethodFlag = None,
    seed: flags.Seed = 0,
    frames: Annotated[int, Option(help="How many pictures.", rich_help_panel=OUTPUT)] = 80,
    observation: ObservationFlag = None,
) -> None:
    """Save one method's run as an animation.

    With --orders, the default --env is JobShop-v0, as in solve.
    """
    from reman_gym.envs.gif import check_gif, save_result_gif

    check_gif(out, frames)
    check_output(out, "GIF")
    (found,) = resolve_named([method], scenario, observation)
    if not found.gives_schedule:
        raise InputError(f"{found.name} gives a cost and no schedule, so there is nothing to draw")
    result = _run(scenario, found, seed)
    save_result_gif(result, out, frames)
    say(f"wrote {out}: total_cost {result.metrics['total_cost']:,.3f}")
