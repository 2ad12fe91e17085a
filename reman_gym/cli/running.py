"""Commands that run methods: compare, solve, report and gif."""

from pathlib import Path
from typing import Annotated

from typer import Option

from reman_gym.cli import options
from reman_gym.cli.options import parse_list, parse_range, parse_seeds, with_scenario
from reman_gym.cli.output import print_json, print_record, print_table, say
from reman_gym.errors import InputError
from reman_gym.model import Scenario

RunFolder = Annotated[Path | None, Option(help="Store each finished run in this folder, and resume from it.")]


@with_scenario()
def compare(
    scenario: Scenario,
    methods: options.Methods = "fixed-mst,atc",
    seeds: Annotated[str | None, Option(help=options.SEEDS_HELP, show_default="test:5; with --orders, 0")] = None,
    reference: Annotated[str | None, Option(help="The method that differences are measured from.")] = None,
    table: Annotated[Path | None, Option(help="Also write the table, as .csv, .md or .tex.")] = None,
    out: RunFolder = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run methods side by side on the same instances."""
    from reman_gym.evaluation import comparison
    from reman_gym.evaluation.tables import format_of

    if table:
        format_of(table)
    outcome = comparison.compare(
        parse_list(methods),
        scenario,
        seeds=parse_seeds(seeds or ("0" if scenario.orders else "test:5")),
        reference=reference,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        progress=True,
    )
    if as_json:
        print_json(outcome.records)
    else:
        print_table(outcome.table())
        print("tc: $ a product after the warm-up. tc_all: $ a product, over all. ±: 95% interval.")
    if table:
        outcome.write(table)


@with_scenario()
def solve(
    scenario: Scenario,
    method: options.Method = "atc",
    seed: Annotated[int, Option(help="It decides the failures, the true times and, without --orders, the orders.")] = 0,
    schedule: Annotated[Path | None, Option(help="Write the schedule, as .csv, .tsv, .json or .xlsx.")] = None,
    disruptions: Annotated[Path | None, Option(help="Write the run's failures and true times, as JSON.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run one method on one order book."""
    from reman_gym import files
    from reman_gym.evaluation import methods
    from reman_gym.executor import instance
    from reman_gym.model import Disruptions
    from reman_gym.workers import working

    found = methods.resolve(method, scenario)
    if schedule:
        files.check_schedule_path(schedule)
    if (schedule or disruptions) and method.startswith("lower-bound"):
        raise InputError("lower-bound gives a cost and no schedule; leave out --schedule and --disruptions")
    with working(method):
        result = methods.solve(instance(scenario, seed), found)
    if schedule and result.schedule is not None:
        files.write_schedule(result.schedule, schedule)
    if disruptions:
        files.write_disruptions(result.disruptions or Disruptions((), {}), disruptions)
    (print_json if as_json else print_record)(result.record())


@with_scenario()
def report(
    scenario: Scenario,
    out: Annotated[Path, Option(help="The HTML file.")] = Path("report.html"),
    methods: Annotated[str, Option("--methods", "--method", help=options.METHOD_HELP)] = "atc",
    seeds: options.Seeds = "0",
    window: Annotated[str | None, Option(metavar="FROM,TO", help="The hours that the Gantt charts show.")] = None,
    jobs: options.Jobs = None,
) -> None:
    """Draw a run, or a comparison, in one offline HTML file. The plots show the first seed."""
    from reman_gym.evaluation.report import report

    report(
        parse_list(methods),
        scenario,
        out,
        parse_seeds(seeds),
        parse_range("--window", window),
        jobs,
        progress=True,
    )
    say(f"wrote {out}")


@with_scenario("JobShopSmall-v0")
def gif(
    scenario: Scenario,
    out: Annotated[Path, Option(help="The GIF file.")] = Path("episode.gif"),
    method: Annotated[str, Option(help="fixed-mst, atc, an agent or module:callable.")] = "atc",
    seed: options.Seed = 0,
    frames: int = 80,
) -> None:
    """Save an episode as an animation."""
    from reman_gym.envs.gif import save_gif
    from reman_gym.envs.single import JobShopEnv
    from reman_gym.evaluation.policies import policy_named

    env = JobShopEnv(scenario)
    save_gif(env, policy_named(method, env), out, seed=seed, frames=frames)
    say(f"wrote {out}")
