"""Steps a second beside two other job-shop envs. It needs `pip install JSSEnv`.

The problems differ: the others schedule ft10, a fixed instance of 100 operations, for the least makespan.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import gymnasium
import numpy as np
from batched import COPIES, batched
from job_shop_lib.benchmarking import load_benchmark_instance
from job_shop_lib.dispatching import DispatcherObserverConfig
from job_shop_lib.dispatching.feature_observers import FeatureObserverType
from job_shop_lib.graphs import build_disjunctive_graph
from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv
from JSSEnv.envs.jss_env import JssEnv
from timing import fastest, show, stepping

FT10 = load_benchmark_instance("ft10")
CHANCE = np.random.default_rng(0)


def episodes(env: gymnasium.Env, legal: Callable[[], list], count: int) -> Callable[[], int]:  # type: ignore[type-arg]
    def work() -> int:
        steps = 0
        for _ in range(count):
            env.reset()
            over = False
            while not over:
                actions = legal()
                over = env.step(actions[int(CHANCE.random() * len(actions))])[2]
                steps += 1
        return steps

    return work


def jss_env() -> Callable[[], int]:
    jobs = (" ".join(f"{operation.machine_id} {operation.duration}" for operation in job) for job in FT10.jobs)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ft10").write_text("10 10\n" + "\n".join(jobs) + "\n")
        env = JssEnv({"instance_path": str(Path(folder, "ft10"))})
    return episodes(env, lambda: env.get_legal_actions().nonzero()[0].tolist(), 20)


def job_shop_lib() -> Callable[[], int]:
    env = SingleJobShopGraphEnv(build_disjunctive_graph(FT10), [DispatcherObserverConfig(FeatureObserverType.IS_READY)])
    return episodes(env, lambda: [(op.job_id, op.machine_id) for op in env.dispatcher.available_operations()], 3)


if __name__ == "__main__":
    ours = f"JobShopSmall-v0, {COPIES} batched"
    seconds = fastest(
        {
            "job-shop-lib, ft10": job_shop_lib(),
            "JSSEnv, ft10": jss_env(),
            "JobShopSmall-v0": stepping(gymnasium.make("reman_gym:RemanGym/JobShopSmall-v0"), 20_000),
            ours: batched(1),
        }
    )
    for name, each in seconds.items():
        show(name, 1e-3 / each, "k steps/s", f"{seconds['JSSEnv, ft10'] / each:.2f} x JSSEnv")
