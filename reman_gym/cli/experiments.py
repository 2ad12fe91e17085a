"""Commands that take long: train, tune, reproduce and leaderboard."""

import json
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from reman_gym.cli import options
from reman_gym.cli.methods import say_used
from reman_gym.cli.options import parse_list, parse_number, parse_range, with_scenario
from reman_gym.cli.output import print_json, print_table, say
from reman_gym.envs.scenarios import draws_shops
from reman_gym.envs.scenarios import scenario as make_scenario
from reman_gym.errors import note, require
from reman_gym.evaluation.tables import Table
from reman_gym.generators.asking import is_decided, refuse_decided
from reman_gym.model import Scenario

SLOW_INSTANCES = 5
Folder = Annotated[Path, Option(help="The folder to write to. The same command resumes a run that was stopped.")]


@with_scenario("JobShopSmall-v0", without=("arrival_rate", "penalty"))
def train(
    scenario: Scenario,
    out: Folder,
    algo: Annotated[str, Option(help="ppo (MaskablePPO) or es (evolution strategies).")] = "ppo",
    steps: Annotated[
        int | None, Option(help="Decisions to learn from.", show_default="ppo 1,000,000; es 20,000,000")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same weights.")] = 0,
    arrival_rate: Annotated[str | None, Option(metavar="LOW-HIGH", show_default="5/8 to 11/8 of the env's")] = None,
    penalty: Annotated[str | None, Option(metavar="LOW-HIGH", show_default="1/3 to 5/3 of the env's")] = None,
    also: Annotated[str, Option(help="More env ids, separated by commas, that share half of the episodes.")] = "",
    init: Annotated[str | None, Option(help="An agent to start from, a rule to imitate first, or 'prices'.")] = None,
    learning_rate: float | None = None,
    validation: Annotated[int, Option(help="Validation instances for choosing the best checkpoint.")] = 32,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Train an agent. Its folder is then a method for compare and solve."""
    require("sb3_contrib", "train")
    from reman_gym.agents.training import SUMMARY_FILE, train
    from reman_gym.evaluation.methods import resolve

    rates, penalties = parse_range("--arrival-rate", arrival_rate), parse_range("--penalty", penalty)
    train(
        out,
        algo,
        scenario,
        steps=steps,
        seed=seed,
        arrival_rates=rates,
        penalties=penalties,
        also=[_beside(scenario, env) for env in parse_list(also)],
        init=init,
        learning_rate=learning_rate,
        validation=validation,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        command=shlex.join(["reman-gym", *sys.argv[1:]]),
    )
    summary = (out / SUMMARY_FILE).read_text(encoding="utf-8")
    if as_json:
        print(summary, end="")
    say_used(scenario, [resolve("atc", scenario)], penalty=False)
    run = json.loads(summary)
    low, high = run["settings"]["penalties"]
    at = f", at a penalty of {low:g}{'' if low == high else f' to {high:g}'}" * (not is_decided(scenario, "penalty"))
    say(
        f"On the validation instances{at}: "
        f"tc_all {min(cost for _, cost in run['curve']):.2f}, and {run['baselines']['atc']:.2f} under atc. "
        "The agent was chosen on them, so this flatters it."
    )
    scoring = _scoring_command(out, {"--arrival-rate": rates, "--penalty": penalties})
    say(f"The agent is in {out}. To score it: {scoring}")


def _beside(scenario: Scenario, env: str) -> Scenario:
    """Another id, with the scenario's shop and growth of the penalty, unless either's generator draws those."""
    shop = None if scenario.generator or draws_shops(env) else scenario.shop
    growth = None if is_decided(scenario, "penalty_growth") else scenario.penalty_growth
    return make_scenario(env, shop=shop, penalty_growth=growth)


def _scoring_command(out: Path, ranges: dict[str, tuple[float, float] | None]) -> str:
    """The comparison in the scenario that was trained in, at the middle of each range that the user gave."""
    from reman_gym.evaluation.registry import names

    middles = [word for flag, ends in ranges.items() if ends for word in (flag, f"{sum(ends) / 2:.12g}")]
    folder = f"./{out}" if str(out) in names() or str(out).startswith("-") else str(out)
    return shlex.join(
        ["reman-gym", "compare", *options.typed_flags(), *middles, "--methods", f"{folder},fixed-mst,atc"]
    )


@with_scenario(without=("arrival_rate", "penalty"))
def tune(
    scenario: Scenario,
    methods: Annotated[str | None, Option(help="ROUTER+RULE pairs, separated by commas.", show_default="all")] = None,
    arrival_rate: Annotated[str | None, Option(help="One or more, separated by commas.")] = None,
    penalty: Annotated[str | None, Option(help="One or more, separated by commas.")] = None,
    instances: Annotated[int, Option(help="Validation seeds for each rate and penalty.")] = 8,
    trials: Annotated[int, Option(help="Parameter sets to try for each pair.")] = 60,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Tune the rules' parameters on validation seeds, and rank the pairs."""
    from reman_gym.baselines import tuning
    from reman_gym.baselines.rules import pair_of

    refuse_decided(scenario, arrival_rate=arrival_rate, penalty=penalty)
    rates = [parse_number("--arrival-rate", text) for text in parse_list(arrival_rate or "")] or [scenario.arrival_rate]
    penalties = [parse_number("--penalty", text) for text in parse_list(penalty or "")] or [scenario.penalty]
    ranking = tuning.tune(
        [replace(scenario, arrival_rate=rate, penalty=cost) for rate in rates for cost in penalties],
        [pair_of(name, scenario) for name in parse_list(methods or "")] or None,
        seeds=instances,
        trials=trials,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        print_json([{"method": tuned.method, **tuned._asdict()} for tuned in ranking])
    else:
        print_table(Table(["method", "total_cost"], [[tuned.method, f"{tuned.cost:,.0f}"] for tuned in ranking]))


def reproduce(
    out: Folder,
    quick: Annotated[bool, Option("--quick", help="One seed, and a small budget for the annealers.")] = False,
    instances: Annotated[int | None, Option(help="Test seeds for each cell.", show_default="5")] = None,
    shop: options.ShopFile = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run the paper's experiment, and write its tables and figures beside ours."""
    from reman_gym.evaluation.reproduction import reproduce

    options.check_distinct_files(shop=shop, out=out)
    summary = reproduce(out, quick=quick, seeds=instances, shop=shop, jobs=jobs, scheduler=scheduler, progress=True)
    _show(summary, as_json, out)


def leaderboard(
    out: Folder,
    methods: Annotated[str, Option(help="Your own methods, to rank beside the built-in ones.")] = "",
    instances: Annotated[int, Option(help="Test seeds for the online methods and the bound.")] = 20,
    slow_instances: Annotated[
        int, Option(help="Test seeds for the annealers on month-long episodes.")
    ] = SLOW_INSTANCES,
    shop: options.ShopFile = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Score every method on the paper's 21 cells and on the one-day, steady and disrupted shops."""
    from reman_gym.evaluation.leaderboard import leaderboard

    options.check_distinct_files(shop=shop, out=out, methods=methods)
    if slow_instances > max(instances, SLOW_INSTANCES):
        note(f"--slow-instances counts only up to --instances, which is {instances}")
    summary = leaderboard(
        out,
        parse_list(methods),
        seeds=instances,
        slow_seeds=slow_instances,
        shop=shop,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    _show(summary, as_json, out)


def _show(summary: Table, as_json: bool, out: Path) -> None:
    if as_json:
        print_json([dict(zip(summary.header, row, strict=True)) for row in summary.rows])
    else:
        print_table(summary)
    say(f"All tables and figures: {out / 'README.md'}")
