"""From a method's name, or a user's policy, to something that runs on an instance."""

import inspect
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from reman_gym.agents.agent import SHIPPED, Agent
from reman_gym.baselines.annealing import ANNEALERS, anneal, annealing_for
from reman_gym.baselines.rules import PAIRS, ROUTERS, compile_rules, pair_of, run_rule
from reman_gym.envs.scenarios import scenario as make_scenario
from reman_gym.errors import InputError, require, unknown
from reman_gym.evaluation.policies import from_object, import_policy
from reman_gym.executor import instance as draw
from reman_gym.model import Instance, Result, Scenario

# A name with any `:parameter=value` after it, a trained folder, `module:callable`, a function or an SB3 model.
MethodLike = Any
NAMES = (*PAIRS, *ANNEALERS, "lower-bound", "cp-sat", "rollout", *SHIPPED)


@dataclass(frozen=True)
class Method:
    """A method that has been checked against a scenario."""

    name: str
    run: Callable[[Instance], Result]
    identity: Mapping[str, Any] | None  # all that decides its results, for stored runs; None if that is unknown
    warm_up: Callable[[Instance], object] | None = None  # a quick run that loads or compiles its kernels


def resolve(method: MethodLike, scenario: Scenario, name: str | None = None, **rows: Any) -> Method:
    """Check a method and its parameters, without running it. `rows` are for a policy that is given as an object."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str | Path):
        found = _named(*_parse(str(method)), scenario)
        return replace(found, name=name or str(method))
    run, identity = from_object(method, scenario, **({} if isinstance(method, Agent) else rows))
    return Method(name or getattr(method, "__name__", type(method).__name__), run, identity)


_warm: set[str] = set()


def solve(instance: Instance, method: MethodLike = "atc") -> Result:
    """Run one method on one instance. The result's `seconds` leave out loading and compiling."""
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}; see reman_gym.instance")
    found = resolve(method, instance.scenario)
    if found.warm_up and found.name not in _warm:
        found.warm_up(draw(make_scenario(instance.scenario.env, days=0.02, arrival_rate=8), 0))
        _warm.add(found.name)
    started = time.perf_counter()
    result = found.run(instance)
    return replace(result, method=found.name, seconds=time.perf_counter() - started)


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    settings: dict[str, Any] = {}
    while not Path(text).is_dir() and (match := re.fullmatch(r"(.*):([\w-]+)=([^:]*)", text)):
        text, key = match[1], match[2].replace("-", "_")
        if key in settings:
            raise InputError(f"{text}: the parameter {key} is given twice")
        settings[key] = _value(match[3])
    return text, settings


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _named(name: str, settings: dict[str, Any], scenario: Scenario) -> Method:
    if name in ANNEALERS:
        identity = {"kind": name, **asdict(annealing_for(scenario, name, **settings))}
        warm_up = partial(anneal, method=name, evaluations=1)
        return Method(name, partial(anneal, method=name, **settings), identity, warm_up)
    if name in PAIRS or ("+" in name and (name.split("+")[0] in ROUTERS or not Path(name).is_dir())):
        router, rule = pair_of(name, scenario)
        identity = {"kind": "rules", **asdict(compile_rules(scenario, router, rule, **settings))}
        run = partial(run_rule, router=router, rule=rule, **settings)
        return Method(name, run, identity, partial(run_rule, router="fixed", rule="mst"))
    if name == "lower-bound":
        from reman_gym.baselines.bound import lower_bound

        return _with_settings(name, lower_bound, settings, lower_bound)
    if name == "cp-sat":
        from reman_gym.baselines.exact import cp_sat

        require("ortools.sat.python.cp_model", "exact")
        if not scenario.chooses_dispatch:
            raise InputError(f"cp-sat dispatches, which {scenario.env} does not allow")
        return _with_settings(name, cp_sat, settings, partial(run_rule, router="fixed", rule="mst"))
    if name == "rollout":
        from reman_gym.baselines.rollout import rollout

        router, rule = pair_of(str(settings.pop("base", "atc")), scenario)
        base = asdict(compile_rules(scenario, router, rule))
        warm_up = partial(rollout, router="fixed", rule="mst", futures=2)
        found = _with_settings(name, partial(rollout, router=router, rule=rule), settings, warm_up)
        return replace(found, identity={**(found.identity or {}), "base": base})
    return _policy(name, settings, scenario)


def _with_settings(
    name: str,
    function: Callable[..., Result],
    settings: dict[str, Any],
    warm_up: Callable[[Instance], object],
) -> Method:
    parameters = inspect.signature(function).parameters.values()
    values = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    for key in settings:
        if key not in values:
            raise InputError(f"{name}: {unknown('parameter', key, values)}")
    return Method(name, partial(function, **settings), {"kind": name, **values, **settings}, warm_up)


def _policy(name: str, settings: dict[str, Any], scenario: Scenario) -> Method:
    if name in SHIPPED or Path(name).exists():
        agent = Agent.load(name)
        run, identity = from_object(agent, scenario, **settings)
        return Method(name, run, identity, lambda _: Agent.compile())
    if re.fullmatch(r"[\w.]+:[\w.]+", name):
        return Method(name, *from_object(import_policy(name), scenario, **settings))
    others = "ROUTER+RULE, a trained folder and module:callable are methods too"
    raise InputError(f"{unknown('method', name, NAMES)} ({others})")
