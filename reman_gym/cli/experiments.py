"""Commands that take long: train, tune, reproduce and leaderboard."""

import json
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from reman_gym.cli import options
from reman_gym.cli.methods import say_used
from reman_gym.cli.options import parse_list, parse_number, parse_range, with_scenario
from reman_gym.cli.output import print_json, print_table, say
from reman_gym.envs.scenarios import draws_shops
from reman_gym.envs.scenarios import scenario as make_scenario
from reman_gym.errors import note, require
from reman_gym.evaluation.tables import Table
from reman_gym.files.best_known import note_public
from reman_gym.generators.asking import is_decided, refuse_decided
from reman_gym.generators.names import BUILT_IN
from reman_gym.model import Scenario

SLOW_INSTANCES = 5
Folder = Annotated[Path, Option(help="The folder to write to. The same command resumes a run that was stopped.")]


def _of(owner: str, kind: Any, text: str, default: str) -> Any:
    return Annotated[kind | None, Option(help=text, show_default=default, rich_help_panel=owner)]


_NETWORK, _ES, _PPO = "The network", "Evolution strategies (--algo es)", "PPO (--algo ppo)"
_LEARNER_FLAGS = {
    "observation": _of(_NETWORK, str, "What it reads: rows or queue.", "that of --init, or the id's own"),
    "units": _of(_NETWORK, int, "Hidden units; 0 makes it linear in the rows.", "32"),
    "ignore": _of(_NETWORK, str, "Features that it does not read, separated by commas.", "none"),
    "pairs": _of(_ES, int, "Pairs of opposite perturbations in a generation.", "48; on the queue 96"),
    "noise": _of(_ES, float, "The size of a perturbation.", "0.1; on the queue 0.4"),
    "episodes": _of(_ES, int, "Episodes that each is judged on.", "enough for 3,000 products; on the queue 1"),
    "averaging": _of(_ES, int, "Generations that the weights are averaged over.", "1; on the queue 100"),
    "decay": _of(_ES, float, "How strongly the weights are pulled back towards their start.", "0"),
    "envs": _of(_PPO, int, "Envs that are stepped together.", "128"),
    "update_steps": _of(_PPO, int, "Steps of all envs between two updates.", "16,384"),
    "batch_size": _of(_PPO, int, "Steps in one gradient step.", "1,024"),
    "epochs": _of(_PPO, int, "Passes over an update's steps.", "2"),
    "gamma": _of(_PPO, float, "The discount per step.", "0.995"),
    "gae_lambda": _of(_PPO, float, "Lambda of the advantage estimate.", "0.99"),
    "clip_range": _of(_PPO, float, "How far an update may change a probability.", "0.2"),
    "entropy": _of(_PPO, float, "The weight of the entropy bonus.", "0"),
}


@with_scenario("JobShopSmall-v0", without=("arrival_rate", "penalty"), more=_LEARNER_FLAGS)
def train(
    scenario: Scenario,
    out: Folder,
    algo: Annotated[str, Option(help="ppo (proximal policy optimisation) or es (evolution strategies).")] = "ppo",
    steps: Annotated[
        int | None, Option(help="Decisions to learn from.", show_default="ppo 1,000,000; es 20,000,000")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same weights.")] = 0,
    arrival_rate: Annotated[str | None, Option(metavar="LOW-HIGH", show_default="5/8 to 11/8 of the env's")] = None,
    penalty: Annotated[str | None, Option(metavar="LOW-HIGH", show_default="1/3 to 5/3 of the env's")] = None,
    also: Annotated[
        str, Option(help="More env ids or built-in generators, separated by commas, that share half of the episodes.")
    ] = "",
    init: Annotated[
        str | None,
        Option(help="An agent to start from, a rule to imitate first, or a hand-set rule: prices, most-work."),
    ] = None,
    learning_rate: Annotated[float | None, Option(show_default="ppo 0.005; es 0.015, and on the queue 0.05")] = None,
    validation: Annotated[int, Option(help="Validation instances for choosing the best checkpoint.")] = 32,
    validation_orders: Annotated[
        Path | None, Option(help="A folder of order books or job-shop files to choose it on instead.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    **settings: Any,
) -> None:
    """Train an agent. Its folder is then a method for compare and solve."""
    require("torch", "train")
    from reman_gym.agents.training import SUMMARY_FILE, train
    from reman_gym.agents.validation import rival_of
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
        validation_orders=validation_orders,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        command=shlex.join(["reman-gym", *sys.argv[1:]]),
        ignore=parse_list(settings.pop("ignore") or ""),
        **settings,
    )
    summary = (out / SUMMARY_FILE).read_text(encoding="utf-8")
    if as_json:
        print(summary, end="")
    run = json.loads(summary)
    rival = rival_of(run["baselines"])
    say_used(scenario, [resolve(rival, scenario)], penalty=False)
    low, high = run["settings"]["penalties"]
    at = f", at a penalty of {low:g}{'' if low == high else f' to {high:g}'}" * (not is_decided(scenario, "penalty"))
    say(
        f"On the validation instances{at}: "
        f"tc_all {min(cost for _, cost in run['curve']):.2f}, and {run['baselines'][rival]:.2f} under {rival}. "
        "The agent was chosen on them, so this flatters it."
    )
    scoring = _scoring_command(out, rival, {"--arrival-rate": rates, "--penalty": penalties})
    say(f"The agent is in {out}. To score it: {scoring}")


def _beside(scenario: Scenario, env: str) -> Scenario:
    """Another id, with the scenario's shop and growth of the penalty, unless either's generator draws those."""
    if env.partition(":")[0] in BUILT_IN:
        return make_scenario(scenario.env, generator=env)
    shop = None if scenario.generator or draws_shops(env) else scenario.shop
    growth = None if is_decided(scenario, "penalty_growth") else scenario.penalty_growth
    return make_scenario(env, shop=shop, penalty_growth=growth)


def _scoring_command(out: Path, rival: str, ranges: dict[str, tuple[float, float] | None]) -> str:
    """The comparison in the scenario that was trained in, at the middle of each range that the user gave."""
    from reman_gym.evaluation.registry import names

    middles = [word for flag, ends in ranges.items() if ends for word in (flag, f"{sum(ends) / 2:.12g}")]
    folder = f"./{out}" if str(out) in names() or str(out).startswith("-") else str(out)
    return shlex.join(
        ["reman-gym", "compare", *options.typed_flags(), *middles, "--methods", f"{folder},fixed-mst,{rival}"]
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
    note_public(scenario)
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
        int, Option(help="Test seeds for the annealers and the planner on month-long episodes.")
    ] = SLOW_INSTANCES,
    shop: options.ShopFile = None,
    public: Annotated[Path | None, Option(help="A folder of public benchmark instances, for your methods.")] = None,
    afresh: Annotated[
        bool, Option("--afresh", help="Make the built-in methods' runs again, which takes hours.")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Score every method on the paper's shop, the plant, random shops, makespan shops and the public sets."""
    from reman_gym.evaluation.leaderboard import leaderboard

    options.check_distinct_files(shop=shop, out=out, methods=methods)
    if slow_instances > max(instances, SLOW_INSTANCES):
        note(f"--slow-instances counts only up to --instances, which is {instances}")
    summary = leaderboard(
        out,
        parse_list(methods),
        seeds=instances,
        slow_seeds=slow_instances,
        public=public,
        afresh=afresh,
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
