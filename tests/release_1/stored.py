"""One file of each kind as release 1 stored it, and what it read from each."""

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import reman_gym
from reman_gym import files
from tests.release_1.digest import digest, of_disruptions, of_orders, of_result, of_schedule
from tests.release_1.scenarios import DISRUPTIONS, HERE, PUMPS, scenario

FOLDER = HERE / "stored"
ORDERS = ("orders.csv", "orders.tsv", "orders.xlsx", "dated.orders.csv", "dated.orders.xlsx")
SCHEDULES = tuple(f"{prefix}schedule.{suffix}" for prefix in ("", "dated.") for suffix in ("csv", "json", "xlsx"))
# Each budget ends with the second update. The stored runs were stopped after the first.
TRAINING = {"ppo": {"steps": 32_768}, "es": {"steps": 500_000}}


def train(folder, algo, command=None):
    env = reman_gym.scenario("JobShopSmall-v0", days=0.1, due_days=(0.02, 0.1))
    return reman_gym.train(folder, algo, env, seed=1, validation=2, command=command, **TRAINING[algo])


def _train_and_stop(folder, algo):
    """Ctrl-C comes while the second learning curve is being saved, which is after the first update."""
    rename = os.replace

    def rename_or_stop(source, target):
        if Path(target).name == "learning_curve.png" and Path(target).exists():
            raise KeyboardInterrupt
        rename(source, target)

    with mock.patch("os.replace", rename_or_stop), suppress(KeyboardInterrupt):
        train(folder, algo, "the first call")
    (folder / "learning_curve.png").unlink()
    shutil.rmtree(folder / "tensorboard")  # its file names hold the computer's name


def _sweeps():
    """Runs of each kind of method, and of each kind of scenario."""
    small = ("sa-standard:evaluations=50", "sa-guided:evaluations=50", "sa-fast", "rollout:futures=2:base=fixed+edd")
    others = ("lower-bound", "pretrained", str(FOLDER / "agent"))
    pumps = {"shop": FOLDER / "pumps.toml", "orders": FOLDER / "orders.csv"}
    return {
        "drawn": (("fixed-mst", "atc", "random", "cheapest+covert:lookahead=2", *small, *others), scenario("hours")),
        "disrupted": (("atc", "pretrained-disrupted"), scenario("disrupted hours")),
        "by workstation": (("least-loaded+2pt+winq+npt",), scenario("one station fails")),
        "restricted": (("atc",), scenario("routing day")),
        "built shop": (("fixed+spt",), scenario("pumps, drawn")),
        "given": (("load-priced+mod",), reman_gym.scenario(**pumps, penalty=500)),
        "classic": (("fixed+cr", "cp-sat:seconds=20"), scenario("classic")),
    }


def _compare(methods, env, out):
    return reman_gym.compare({Path(method).name: method for method in methods}, env, seeds=[5], out=out).records


def store():
    """Write the folder, unless it is there: a run's `seconds` would change."""
    if FOLDER.exists():
        return
    FOLDER.mkdir()
    files.write_shop(PUMPS, FOLDER / "pumps.toml")
    files.write_shop(files.machine_tools(), FOLDER / "machine_tools.toml")
    drawn = reman_gym.instance(reman_gym.scenario(shop=PUMPS, days=0.05, due_days=(0.05, 0.2)), 1).orders
    for name in ORDERS:
        origin = datetime(2026, 3, 2) if name.startswith("dated") else None
        files.write_orders(replace(drawn, origin=origin), FOLDER / name)
    for name in SCHEDULES:
        result = reman_gym.solve(_instance(name), "atc")
        files.write_schedule(result.schedule, FOLDER / name)
        files.write_disruptions(result.disruptions, FOLDER / f"{name.partition('schedule')[0]}disruptions.json")
    agent = reman_gym.Agent.load("pretrained")
    agent.with_vector(np.roll(agent.vector, 1)).save(FOLDER / "agent")
    for methods, env in _sweeps().values():
        _compare(methods, env, FOLDER / "sweep")
    for algo in TRAINING:
        _train_and_stop(FOLDER / f"unfinished-{algo}", algo)
        with tempfile.TemporaryDirectory() as whole:
            train(Path(whole), algo)
            for name in ("agent.safetensors", "training.json"):
                (FOLDER / f"finished-{algo}").mkdir(exist_ok=True)
                shutil.copy(Path(whole, name), FOLDER / f"finished-{algo}")


def _instance(schedule_name):
    path = FOLDER / f"{schedule_name.partition('schedule')[0]}orders.csv"
    return reman_gym.instance(reman_gym.scenario(shop=FOLDER / "pumps.toml", orders=path, **DISRUPTIONS), 2)


def shop(name):
    read = files.read_shop(FOLDER / name)
    stations = read.workstations
    return {
        "name": read.name,
        "workstations": digest([f"{s.id} {s.name}" for s in stations], 1),
        "numbers": digest(np.float64([(s.cost_per_hour, s.base_minutes, s.wear_control) for s in stations]), 1),
        "routings": digest([" ".join((r.name, *r.workstations)) for r in read.routings], 1),
        "damages": digest([" ".join((d.core, d.name, str(d.share), *d.routings)) for d in read.damages], 1),
    }


def orders(name):
    return of_orders(files.read_orders(FOLDER / name, PUMPS))


def schedule(name):
    given = _instance(name).orders
    read = files.read_schedule(FOLDER / name, given)
    disruptions = files.read_disruptions(FOLDER / f"{name.partition('schedule')[0]}disruptions.json")
    audit = reman_gym.check(given, read, penalty=60, disruptions=disruptions)
    assert audit.ok and disruptions.failures
    return of_schedule(read, 1) | of_disruptions(disruptions, 1) | {"origin": str(read.origin), **audit.metrics}


def agent(name):
    loaded = reman_gym.Agent.load(FOLDER / name)
    result = reman_gym.solve(reman_gym.instance(scenario("hours"), 0), str(FOLDER / name))
    return {"weights": digest(loaded.vector, 1), "result": of_result(result, 1)}


def sweep(name):
    """A run that is made again, and not found, has other `seconds`."""
    with tempfile.TemporaryDirectory() as scratch:
        records = _compare(*_sweeps()[name], shutil.copytree(FOLDER / "sweep", f"{scratch}/runs"))
    return {record["method"]: record for record in records}


CASES = {
    **{name: partial(shop, name) for name in ("pumps.toml", "machine_tools.toml")},
    **{name: partial(orders, name) for name in ORDERS},
    **{name: partial(schedule, name) for name in SCHEDULES},
    **{name: partial(agent, name) for name in ("agent", "unfinished-ppo", "finished-es")},
    **{
        f"sweep, {name}": partial(sweep, name)
        for name in ("drawn", "disrupted", "by workstation", "restricted", "built shop", "given", "classic")
    },
}
