"""Classic job-shop instances in the OR-Library text format."""

import re
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from reman_gym.errors import InputError
from reman_gym.files.table import HEADER_ROWS
from reman_gym.files.text import MB, PlaceError, check_size, open_text, read_text
from reman_gym.model import Damage, Orders, Routing, Shop, Workstation
from reman_gym.model.limits import MAX_HOURS, MAX_WORKSTATIONS

MAX_CLASSIC_BYTES = 20 * MB
MAX_JOBS = 10_000

_COUNT = re.compile(r"[0-9]{1,9}")
_TIME = re.compile(r"[0-9]+(?:\.[0-9]*)?")

Line = tuple[int, list[str]]  # a line's number and its words


def is_classic(path: Path) -> bool:
    """Whether a line near the top holds just two counts, as the line of jobs and machines does."""
    with open_text(path) as file:
        return any(_is_size(_words(line)) for line in islice(file, HEADER_ROWS))


def read_classic(path: Path) -> Orders:
    """One product, due at 0, with a core for each job. An hour is a time unit and costs $1."""
    check_size(path.stat().st_size, MAX_CLASSIC_BYTES)
    numbered = enumerate(map(_words, read_text(path).split("\n")), 1)
    lines = [line for line in numbered if line[1]]
    top = next((index for index, (_, words) in enumerate(lines) if _is_size(words)), None)
    if top is None:
        raise InputError("found no line that gives the numbers of jobs and machines")
    (number, size), *body = lines[top:]
    jobs, machines = map(int, size)
    if not (0 < jobs <= MAX_JOBS and 0 < machines <= MAX_WORKSTATIONS):
        limits = f"1 to {MAX_JOBS:,} jobs and 1 to {MAX_WORKSTATIONS:,} machines"
        raise PlaceError(f"line {number}", f"{jobs} jobs on {machines} machines; the limit is {limits}")
    rows = _job_lines(body, jobs, machines)
    visits = [[_machine(number, word) for word in words[::2]] for number, words in rows]
    hours = [_time(number, word) for number, words in rows for word in words[1::2]]
    first = 1 if min(map(min, visits)) == 1 and max(map(max, visits)) == machines else 0
    for (number, _), visit in zip(rows, visits, strict=True):
        if max(visit) >= first + machines:
            cause = f"there is no machine {max(visit)}; they are numbered 0 to {machines - 1}"
            raise PlaceError(f"line {number}", cause)
    names = [f"J{job}" for job in range(1, jobs + 1)]
    shop = Shop(
        path.stem,
        tuple(Workstation(f"m{machine}", 0, 0, 1) for machine in range(first, first + machines)),
        tuple(Routing(job, tuple(f"m{m}" for m in visit)) for job, visit in zip(names, visits, strict=True)),
        tuple(Damage(job, "given", 1, (job,)) for job in names),
    )
    zero, owners = np.zeros(1), np.zeros(jobs, np.int64)
    return Orders(shop, ("P1",), zero, zero, owners, np.arange(jobs), np.ones(jobs), np.array(hours), 24.0)


def _words(line: str) -> list[str]:
    """A line's words, without comments and the collection's rules of plus signs."""
    text = line.partition("#")[0].strip()
    return [] if text.startswith("+++") else text.split()


def _is_size(words: list[str]) -> bool:
    return len(words) == 2 and all(map(_COUNT.fullmatch, words))


def _job_lines(body: list[Line], jobs: int, machines: int) -> list[Line]:
    for (number, words), (_, following) in pairwise(body[jobs:]):
        if _is_size(words) and len(following) > 2:
            raise PlaceError(f"line {number}", "a second instance starts here; keep one instance in a file")
    for number, words in body[:jobs]:
        if len(words) != 2 * machines:
            wanted = f"{2 * machines}: a machine and a time for each of {machines} operations"
            raise PlaceError(f"line {number}", f"it has {len(words)} values; a job needs {wanted}")
    found = min(len(body), jobs) + sum(words[0][0].isdigit() for _, words in body[jobs:])
    if found != jobs:
        raise InputError(f"the file announces {jobs} jobs and lists {found}")
    return body[:jobs]


def _machine(number: int, word: str) -> int:
    if not _COUNT.fullmatch(word):
        raise PlaceError(f"line {number}", f"{word[:50]!r} is not a machine's number")
    return int(word)


def _time(number: int, word: str) -> float:
    if not _TIME.fullmatch(word) or float(word) > MAX_HOURS:
        raise PlaceError(f"line {number}", f"{word[:50]!r} is not a time from 0 to {MAX_HOURS:,.0f}")
    return float(word)
