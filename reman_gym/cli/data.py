"""Commands on files: generate, check, net and shop."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from reman_gym import files
from reman_gym.cli import options
from reman_gym.cli.options import with_scenario
from reman_gym.cli.output import print_json, print_record, print_table, say
from reman_gym.errors import InputError
from reman_gym.evaluation.tables import Table
from reman_gym.files.atomic import check_writable
from reman_gym.files.table_file import TABLE_SUFFIXES, output_suffix
from reman_gym.model import Scenario, Shop

DISRUPTION_FLAGS = ("mtbf_hours", "mttr_hours", "time_spread")


def _shop(path: Path | None) -> Shop:
    return files.read_shop(path) if path else files.machine_tools()


@with_scenario(without=("orders", "date_order", *DISRUPTION_FLAGS))
def generate(
    scenario: Scenario,
    out: Annotated[Path, Option(help="The orders file: .csv, .tsv or .xlsx.")],
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Write the instance of a seed as an order book."""
    from reman_gym.executor import instance

    output_suffix(out, TABLE_SUFFIXES)
    orders = instance(scenario, seed).orders
    files.write_orders(orders, out)
    say(f"wrote {len(orders.products):,} products with {len(orders.score):,} cores to {out}")
    if as_json:
        print_json({"out": str(out), "seed": seed, "products": len(orders.products), "cores": len(orders.score)})


@with_scenario(without=("arrival_rate", "due_days", *DISRUPTION_FLAGS))
def check(
    scenario: Scenario,
    schedule: Annotated[Path, Option(help="The schedule: .csv, .tsv, .json or .xlsx.")],
    disruptions: Annotated[Path | None, Option(help="The failures and true times that it was made under.")] = None,
    date_order: Any = None,
    as_json: options.Json = False,
) -> None:
    """Audit a schedule against --orders, and recompute its metrics. The exit code is 1 if it breaks a rule."""
    from reman_gym.evaluation import audit

    if scenario.orders is None:
        raise InputError("check needs the order book: give --orders")
    orders = scenario.orders
    if not scenario.chooses_routings:
        damages = tuple(replace(damage, routings=damage.routings[:1]) for damage in orders.shop.damages)
        orders = orders.for_shop(replace(orders.shop, damages=damages))
    outcome = audit.check(
        orders,
        files.read_schedule(schedule, scenario.orders, date_order=date_order),
        penalty=scenario.penalty,
        warmup_days=scenario.warmup_days,
        disruptions=files.read_disruptions(disruptions) if disruptions else None,
    )
    if as_json:
        violations = [violation._asdict() for violation in outcome.violations]
        print_json({"ok": outcome.ok, "violations": violations, **(outcome.metrics or {})})
    else:
        for violation in outcome.violations:
            print(f"{violation.kind}: {violation.message}")
        if outcome.metrics:
            print_record(outcome.metrics)
        print("The schedule is valid." if outcome.ok else f"Violations: {len(outcome.violations):,}")
    raise Exit(0 if outcome.ok else 1)


def net(
    out: Annotated[Path, Option(help="The file: .pnml, .dot, .png, .svg or .pdf.")],
    shop: options.ShopFile = None,
    breakdowns: Annotated[bool, Option("--breakdowns", help="Include the down places.")] = False,
    cores: Annotated[int, Option(help="Tokens in s0 at the start.")] = 0,
) -> None:
    """Export a shop's Petri net."""
    from reman_gym.net import Net
    from reman_gym.plots import write_net

    options.check_distinct_files(shop=shop, out=out)
    check_writable(out)
    write_net(Net.from_shop(_shop(shop), breakdowns=breakdowns), out, cores)
    say(f"wrote {out}")


def write_shop(out: Annotated[Path, Option(help="The TOML file.")]) -> None:
    """Write the built-in shop, as a starting point for your own."""
    if out.exists():
        raise InputError(f"{out} exists, and may hold your edits; delete it or choose another name")
    files.write_shop(files.machine_tools(), out)
    say(f"wrote {out}")


def summarise_shop(
    shop: options.ShopFile = None,
    arrival_rate: Annotated[float, Option(help="Products an hour.")] = 8,
    as_json: options.Json = False,
) -> None:
    """Show each workstation's load, and the bottleneck, under fixed, cheapest and best-balanced routings."""
    from reman_gym.evaluation.shop_load import shop_load

    found = _shop(shop)
    summary = shop_load(found, arrival_rate)
    if as_json:
        print_json(asdict(summary))
        return
    loads = (summary.fixed, summary.cheapest, summary.balanced)
    rows = [[f"{s.id} {s.name}", *(f"{load.utilisation[s.id]:.0%}" for load in loads)] for s in found.workstations]
    rows.append(["bottleneck", *(load.bottleneck for load in loads)])
    rows.append(["highest arrival rate", *(f"{load.max_arrival_rate:.2f}" for load in loads)])
    print(f"{found.name}: load at {arrival_rate:g} products an hour")
    print_table(Table(["workstation", "fixed", "cheapest", "balanced"], rows))
