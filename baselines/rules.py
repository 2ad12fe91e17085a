"""Routers and dispatching rules, freely combined. None of them sees the future."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

from reman_gym.errors import InputError, check_number, unknown
from reman_gym.executor import state
from reman_gym.executor.episodes import Rules, play_rules
from reman_gym.model import Instance, Result, Scenario

ROUTERS = {
    "fixed": state.PLANNED,
    "cheapest": state.CHEAPEST,
    "least-loaded": state.LEAST_LOADED,
    "load-priced": state.LOAD_PRICED,
    "random": state.RANDOM_ROUTING,
}
RULES = {
    "mst": state.MST,
    "fifo": state.FIFO,
    "edd": state.EDD,
    "spt": state.SPT,
    "cr": state.CRITICAL_RATIO,
    "mod": state.MOD,
    "covert": state.COVERT,
    "atc": state.ATC,
    "2pt+winq+npt": state.PT_WINQ_NPT,
    "random": state.RANDOM_DISPATCH,
}
PAIRS = {"fixed-mst": ("fixed", "mst"), "atc": ("load-priced", "atc"), "random": ("random", "random")}
# The parameters of each router or rule that has any, with their values before tuning.
UNTUNED = {
    "load-priced": {"price_scale": 1.5, "price_power": 4.0},
    "atc": {"lookahead": 0.05},
    "covert": {"lookahead": 4.0},
}


@cache
def _tuned() -> dict[str, dict[str, dict[str, float]]]:
    return dict(json.loads(Path(__file__).with_name("tuned.json").read_text(encoding="utf-8")))


def parameters(scenario: Scenario, router: str, rule: str) -> dict[str, float]:
    """A pair's parameters as tuned for the scenario's env id. The restricted ids share those of the month."""
    for what, name, known in (("router", router, ROUTERS), ("dispatching rule", rule, RULES)):
        if name not in known:
            raise InputError(unknown(what, name, known))
    table = _tuned().get(scenario.env) or _tuned().get("JobShop-v0", {})
    return UNTUNED.get(router, {}) | UNTUNED.get(rule, {}) | table.get(f"{router}+{rule}", {})


def restrict(scenario: Scenario, router: str, rule: str) -> tuple[str, str]:
    """The pair with each decision that the env id withholds left to the paper's baseline."""
    return router if scenario.chooses_routings else "fixed", rule if scenario.chooses_dispatch else "mst"


def pair_of(name: str, scenario: Scenario) -> tuple[str, str]:
    """The router and the dispatching rule that a name stands for."""
    if name in PAIRS:
        return restrict(scenario, *PAIRS[name])
    if "+" not in name:
        raise InputError(f"{unknown('rule', name, PAIRS)} (or ROUTER+RULE)")
    router, rule = name.split("+", 1)
    return router, rule


def compile_rules(scenario: Scenario, router: str, rule: str, /, **settings: float) -> Rules:
    """The pair as the executor takes it, with any of its parameters changed."""
    values = parameters(scenario, router, rule)
    if (allowed := restrict(scenario, router, rule)) != (router, rule):
        raise InputError(f"{scenario.env} does not allow {router}+{rule}; use {'+'.join(allowed)} there")
    for name, value in settings.items():
        if name not in values:
            raise InputError(f"{router}+{rule}: {unknown('parameter', name, values)}")
        values[name] = check_number(name, value, 1e-6, 40 if name == "price_power" else 1e6)
    return Rules(ROUTERS[router], RULES[rule], **values)


def run_rule(instance: Instance, router: str = "load-priced", rule: str = "atc", **settings: float) -> Result:
    """Play an instance under a router and a dispatching rule. The defaults are `atc`."""
    rules = compile_rules(instance.scenario, router, rule, **settings)
    return replace(play_rules(instance, rules), method=f"{router}+{rule}")
