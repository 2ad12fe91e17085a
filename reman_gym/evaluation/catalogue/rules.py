"""Routers paired with dispatching rules."""

from dataclasses import replace
from functools import partial
from typing import Any

from reman_gym.errors import note
from reman_gym.evaluation.catalogue.agents import is_path
from reman_gym.evaluation.registry import Method, Request, enter, identity, of_function, vouched
from reman_gym.model import Instance, Result, Scenario

RESULTS = 1


def warm_up(instance: Instance) -> None:
    from reman_gym.baselines.rules import run_rule

    run_rule(instance, "fixed", "mst")


def has_routing_choice(scenario: Scenario) -> bool:
    """Whether any core can take more than one routing."""
    if scenario.orders is None:
        shop = scenario.shop
        return any(
            len(options) > 1 and damage.share for damage, options in zip(shop.damages, shop.options, strict=True)
        )
    return len(scenario.orders.times.routing) > len(scenario.orders.score)


def pair_named(name: str, scenario: Scenario, given: dict[str, Any]) -> tuple[Any, str, str, dict[str, Any], bool]:
    """A function that runs the pair, its router and rule, its parameters, and whether it is built in."""
    from reman_gym.baselines.rules import compile_rules, pair_of, parameters, run_rule

    router, rule = pair_of(name, scenario)
    compile_rules(scenario, router, rule, **given)
    values = parameters(scenario, router, rule) | {key: float(value) for key, value in given.items()}
    return partial(run_rule, router=router, rule=rule, **given), router, rule, values, True


@enter("fixed-mst", "the paper's baseline: fixed routings, and least slack first")
@enter("atc", "the tuned rule: routings priced by load, and apparent tardiness cost")
@enter("random", "random routings and dispatching")
@enter("ROUTER+RULE", "any router with any dispatching rule, your own too", lambda n: "+" in n and not is_path(n))
def _pair(request: Request) -> Method:
    given = dict(request.parameters)
    version = given.pop("version", request.shared.get("version"))
    run, router, rule, values, built_in = pair_named(request.name, request.scenario, given)
    if (idle := [key for key in given if key.startswith("price_")]) and not has_routing_choice(request.scenario):
        note(f"{request.name}: {' and '.join(idle)} can have no effect, since no core has a choice of routing")
    if built_in and "version" in request.parameters:
        note(f"{request.name}: version has no effect, since it labels your own code only")
    parameters = {"router": router, "rule": rule, **values}
    stored_as = identity("rules", parameters, {}, RESULTS)
    if built_in:
        return Method(request.name, run, stored_as, warm_up, parameters)
    return Method(request.name, run, vouched(stored_as, version), run, parameters, takes=("version",))


@enter("best-quick", "the best of a few quick rules, which counts as seeing the future")
def _best_quick(request: Request) -> Method:
    return of_function(request, _play_best_quick, warm_up, results=1)


def _play_best_quick(instance: Instance) -> Result:
    from reman_gym.baselines.rules import pair_of, run_rule

    pairs = dict.fromkeys(pair_of(name, instance.scenario) for name in ("atc", "fixed-mst", "random"))
    best = min((run_rule(instance, *pair) for pair in pairs), key=lambda result: result.metrics["total_cost"])
    return replace(best, sees_future=True, details={**best.details, "rules": best.method})
