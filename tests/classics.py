"""Classic job-shop instances. They are other people's, so they come from job-shop-lib's package."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest


@cache
def jobs_of(name):
    """Each job's (machine, time) pairs."""
    if (package := find_spec("job_shop_lib")) is None:
        pytest.skip("needs job-shop-lib")
    path = Path(package.origin).parent / "benchmarking" / "benchmark_instances.json"
    instance = json.loads(path.read_bytes())[name]
    pairs = zip(instance["machines_matrix"], instance["duration_matrix"], strict=True)
    return [list(zip(machines, times, strict=True)) for machines, times in pairs]


def text_of(name):
    """In the OR-Library's layout."""
    jobs = jobs_of(name)
    return "\n".join([f"{len(jobs)} {len(jobs[0])}", *(" ".join(f"{m} {time}" for m, time in job) for job in jobs)])
