"""The methods' times against each other, on months at rate 8 and penalty 60."""

import sys
from statistics import fmean

from timing import bare_run, fastest, show

import reman_gym
from reman_gym.model import TEST_SEED


def measure(seed: int) -> dict[tuple[str, str], float]:
    instance = reman_gym.instance(reman_gym.scenario(), seed)
    guided, fast, bound, agent = (
        reman_gym.solve(instance, method) for method in ("sa-guided", "sa-fast", "lower-bound", "pretrained")
    )
    run = bare_run(instance, guided.routings)
    full_run = fastest({"run": lambda: len([run() for _ in range(50)])})["run"]
    reached = next((p.seconds for p in fast.trace if p.best_cost <= guided.metrics["total_cost"]), float("inf"))
    return {
        ("sa-guided, seconds", ""): guided.seconds,
        ("an evaluation in sa-guided / a full run", "0.6 or less"): guided.seconds
        / guided.details["evaluations"]
        / full_run,
        ("sa-fast's time to sa-guided's cost / sa-guided's", "0.05 or less"): reached / guided.seconds,
        **{
            (f"sa-fast's {metric} below sa-guided's, %", "12 or more"): 100
            - 100 * fast.metrics[metric] / guided.metrics[metric]
            for metric in ("tc", "tc_all")
        },
        ("lower-bound's time / a full run", "under 3000"): bound.seconds / full_run,
        ("pretrained's time / sa-guided's, %", "under 1"): 100 * agent.seconds / guided.seconds,
    }


if __name__ == "__main__":
    runs = [measure(TEST_SEED + index) for index in range(int(sys.argv[1]) if len(sys.argv) > 1 else 5)]
    for what, target in runs[0]:
        show(what, fmean(each[what, target] for each in runs), "", target and f"target {target}")
