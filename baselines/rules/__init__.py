"""Routers and dispatching rules, freely combined. None of them sees the future."""

from reman_gym.baselines.rules import built_in as built_in
from reman_gym.baselines.rules.pairs import (
    MAKESPAN_RULE,
    PAIRS,
    Pair,
    best_quick,
    pair_of,
    parameters,
    restrict,
    rule_pair,
    run_rule,
)
from reman_gym.baselines.rules.registry import ROUTERS, RULES, dispatching_rule, routing_rule

__all__ = [
    "MAKESPAN_RULE",
    "PAIRS",
    "ROUTERS",
    "RULES",
    "Pair",
    "best_quick",
    "dispatching_rule",
    "pair_of",
    "parameters",
    "restrict",
    "routing_rule",
    "rule_pair",
    "run_rule",
]
