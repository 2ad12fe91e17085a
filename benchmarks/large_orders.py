"""Time reading, solving with `atc` and writing an order book at two sizes, each in a fresh process.

python benchmarks/large_orders.py [--cores 12000 120000]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import reman_gym
from reman_gym.files import machine_tools, read_orders, write_orders, write_schedule

ARRIVAL_RATE = 8


def generate(cores: int, path: Path) -> None:
    days = cores / sum(damage.share for damage in machine_tools().damages) / ARRIVAL_RATE / 24
    scenario = reman_gym.scenario(arrival_rate=ARRIVAL_RATE, days=days, warmup_days=0)
    write_orders(reman_gym.instance(scenario, seed=0).orders, path)


def run(path: Path) -> tuple[int, list[float]]:
    """The number of cores, and the seconds spent reading, solving and writing."""
    marks = [time.perf_counter()]
    orders = read_orders(path)
    marks.append(time.perf_counter())
    result = reman_gym.solve(reman_gym.instance(reman_gym.scenario(orders=orders)), "atc")
    marks.append(time.perf_counter())
    assert result.schedule is not None
    write_schedule(result.schedule, path.with_suffix(".schedule.csv"))
    marks.append(time.perf_counter())
    return len(orders.score), [after - before for before, after in pairwise(marks)]


def measure(warm_up: Path, path: Path) -> tuple[int, list[float], float]:
    """`run` once the kernels are loaded, with the process's peak memory in MB."""
    run(warm_up)
    cores, seconds = run(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return cores, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, nargs=2, default=[12_000, 120_000], metavar=("SMALL", "LARGE"))
    sizes = parser.parse_args().cores
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        warm_up, path = Path(folder, "warm-up.csv"), Path(folder, "orders.csv")
        fresh.submit(generate, 100, warm_up).result()
        fresh.submit(run, warm_up).result()  # compiling would count towards the peak memory
        print(f"{'cores':>10} {'read s':>8} {'solve s':>8} {'write s':>8} {'total s':>8} {'peak MB':>8}")
        totals = []
        for size in sizes:
            fresh.submit(generate, size, path).result()
            cores, seconds, peak = fresh.submit(measure, warm_up, path).result()
            totals.append(sum(seconds))
            print(f"{cores:>10,}", *(f"{part:8.3f}" for part in (*seconds, totals[-1])), f"{peak:8.0f}")
    print(f"time ratio: {totals[1] / totals[0]:.1f}")


if __name__ == "__main__":
    main()
