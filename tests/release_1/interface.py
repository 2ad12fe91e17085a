"""The public names with their signatures, and the commands with their flags."""

import dataclasses
import importlib
import inspect
from functools import cached_property, partial

import gymnasium
import typer

import reman_gym
from reman_gym.cli import app

TOP_LEVEL = (  # noqa: SIM905
    "Agent JobShopAECEnv JobShopVecEnv MaskInObservation RemanGymError atc_policy check compare evaluate firings "
    "instance leaderboard replay report reproduce save_gif scenario shop_load solve train tune"
).split()
REQUIRED = "required"


def parameters(function):
    """[name, kind, default] of each parameter."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, REQUIRED if p.default is p.empty else _shown(p.default)] for p in found]


def _shown(default):
    return repr(default) if " at 0x" not in repr(default) else "an object"


def describe(thing):
    if not callable(thing):
        return {"value": list(thing) if isinstance(thing, tuple) else thing}
    found = {"parameters": parameters(thing)}
    if inspect.isclass(thing):
        own = (name for base in thing.__mro__ if base.__module__.startswith("reman_gym") for name in vars(base))
        members = {name: inspect.getattr_static(thing, name) for name in own if not name.startswith("_")}
        methods = [
            name for name, member in members.items() if inspect.isfunction(member) or type(member) is classmethod
        ]
        found["methods"] = {name: parameters(getattr(thing, name)) for name in methods}
        found["attributes"] = [name for name, member in members.items() if type(member) in (property, cached_property)]
        found["attributes"] += [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        found["tuple"] = list(getattr(thing, "_fields", ()))
    return found


def package(name):
    module = importlib.import_module(name)
    return {name: describe(getattr(module, name)) for name in (TOP_LEVEL if module is reman_gym else module.__all__)}


def returned():
    """Classes that users get from a public call, without importing them."""
    env = gymnasium.make("RemanGym/JobShopSmall-v0").unwrapped
    env.reset(seed=0)
    while not env.queue():
        env.step(0)
    scenario = env.scenario
    result = reman_gym.solve(env.instance(), "fixed-mst")
    runs = reman_gym.compare(["fixed-mst"], scenario, seeds=[0, 1])
    audit = reman_gym.check(result.instance.orders, result.schedule, penalty=1)
    load = reman_gym.shop_load(scenario.shop, 8)
    things = {
        "env": env,
        "batched env": gymnasium.make_vec("RemanGym/JobShopSmall-v0").unwrapped,
        "queued core": env.queue()[0],
        "view": env.view(),
        "station view": env.view().stations[0],
        "comparison": runs,
        "estimate": runs.mean("fixed-mst"),
        "table": runs.table(),
        "audit": audit,
        "shop load": load,
        "load": load.fixed,
        "tuned": reman_gym.tune(scenario, [("fixed", "mst")], seeds=1)[0],
    }
    return {name: describe(type(thing)) for name, thing in things.items()}


def commands(command=None, path="reman-gym"):
    """Each command's flags, with [default, number of values] for each."""
    command = command or typer.main.get_command(app)
    flags = {
        flag: [REQUIRED if option.required else str(option.default), 0 if option.is_flag else option.nargs]
        for option in command.params
        for flag in option.opts
    }
    found = {path: flags}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


PACKAGES = ("reman_gym", "reman_gym.model", "reman_gym.files", "reman_gym.net", "reman_gym.plots")
CASES = {**{name: partial(package, name) for name in PACKAGES}, "returned": returned, "commands": commands}
