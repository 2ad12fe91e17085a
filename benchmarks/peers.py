"""A step beside those of two other job-shop envs, on the same instances. It needs `pip install JSSEnv`.

Each env plays whole episodes of random legal actions. Only its steps are timed, by this thread's CPU time.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from job_shop_lib import JobShopInstance
from job_shop_lib.benchmarking import load_benchmark_instance
from job_shop_lib.dispatching import DispatcherObserverConfig
from job_shop_lib.dispatching.feature_observers import FeatureObserverType
from job_shop_lib.graphs import build_disjunctive_graph
from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv
from JSSEnv.envs.jss_env import JssEnv
from timing import show

REPEATS = 5
PAIRS = {"graph": "job-shop-lib", "queue": "JSSEnv"}
Episode = Callable[[], tuple[float, int]]


def episode(env: Any, legal: Callable[[], Any]) -> Episode:
    """Draw one episode's actions. The function that is returned plays them again, and gives its seconds and steps."""
    generator, actions, over = np.random.default_rng(0), [], False
    env.reset()
    while not over:
        choices = legal()
        actions.append(choices[generator.integers(len(choices))])
        over = env.step(actions[-1])[2]

    def play() -> tuple[float, int]:
        env.reset()
        started = time.thread_time()
        for action in actions:
            over = env.step(action)[2]
        seconds = time.thread_time() - started
        assert over
        return seconds, len(actions)

    return play


def ours(path: Path, observation: str) -> Episode:
    env = gymnasium.make("reman_gym:RemanGym/Makespan-v0", orders=path, observation=observation)
    return episode(env, lambda: env.get_wrapper_attr("action_masks")().nonzero()[0].tolist())


def jss_env(path: Path) -> Episode:
    env = JssEnv({"instance_path": str(path)})
    return episode(env, lambda: env.get_legal_actions().nonzero()[0].tolist())


def job_shop_lib(instance: JobShopInstance) -> Episode:
    features = [DispatcherObserverConfig(FeatureObserverType.IS_READY)]
    env = SingleJobShopGraphEnv(build_disjunctive_graph(instance), features)
    return episode(env, lambda: [(op.job_id, op.machine_id) for op in env.dispatcher.available_operations()])


def measure(name: str, folder: Path) -> None:
    instance, path = load_benchmark_instance(name), folder / f"{name}.jsp"
    jobs = (" ".join(f"{operation.machine_id} {operation.duration}" for operation in job) for job in instance.jobs)
    path.write_text(f"{instance.num_jobs} {instance.num_machines}\n" + "\n".join(jobs) + "\n")
    envs = {"job-shop-lib": job_shop_lib(instance), "JSSEnv": jss_env(path)} | {f: ours(path, f) for f in PAIRS}
    turns = [{label: play() for label, play in envs.items()} for _ in range(REPEATS)]
    best = {label: min(turn[label] for turn in turns) for label in envs}
    each = {label: seconds / steps for label, (seconds, steps) in best.items()}
    for label, (_, steps) in best.items():
        ratio = f"{each[PAIRS[label]] / each[label]:.1f} times as fast as {PAIRS[label]}" if label in PAIRS else ""
        show(f"{name}, {label}, {steps} steps", each[label] * 1e6, "us a step", ratio)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in ("ta01", "ta41"):
            measure(benchmark, Path(scratch))
