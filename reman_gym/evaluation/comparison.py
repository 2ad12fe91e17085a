"""The protocol: every method on the same instances, summed up with intervals and paired differences."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reman_gym.envs.spaces import as_scenario
from reman_gym.errors import InputError, check_count, unknown
from reman_gym.evaluation.methods import MethodLike, resolve
from reman_gym.evaluation.policies import ROW_SETTINGS
from reman_gym.evaluation.statistics import Estimate, estimate, percent_above
from reman_gym.evaluation.store import Record
from reman_gym.evaluation.sweep import Run, sweep
from reman_gym.evaluation.tables import Table, format_of
from reman_gym.files.atomic import PathLike
from reman_gym.model import TEST_SEED, Scenario

TEST_SEEDS = range(TEST_SEED, TEST_SEED + 20)
MAX_SEEDS = 1_000_000
BOUND = "lower-bound"
_MEANS = ("tc", "tc_all", "pc", "dc", "wt", "late_share", "late_max", "seconds")


@dataclass(frozen=True)
class Comparison:
    """A record for each run. Two runs are paired if they have the same seed."""

    records: Sequence[Record]
    reference: str | None = None  # what differences are measured from: by default `atc`, or else the first method

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(record["method"] for record in self.records))

    def values(self, method: str, metric: str) -> dict[int, float]:
        """A method's metric by seed. It is empty if the method has no such metric."""
        if method not in self.methods:
            raise InputError(unknown("method", method, self.methods))
        return {r["seed"]: r[metric] for r in self.records if r["method"] == method and r[metric] is not None}

    def mean(self, method: str, metric: str = "tc") -> Estimate | None:
        values = self.values(method, metric)
        return estimate(values.values()) if values else None

    def difference(self, method: str, reference: str, metric: str = "tc") -> Estimate | None:
        """By how many percent `method` lies above `reference`, seed by seed, on the seeds that both were run on."""
        ours, theirs = self.values(method, metric), self.values(reference, metric)
        shared = [seed for seed in ours if seed in theirs]
        return estimate(percent_above(ours[seed], theirs[seed]) for seed in shared) if shared else None

    def _summary(self, method: str) -> dict[str, Estimate | None]:
        reference = self.reference or ("atc" if "atc" in self.methods else self.methods[0])
        summary = {metric: self.mean(method, metric) for metric in _MEANS}
        for metric in ("tc", "tc_all") if len(self.methods) > 1 else ():
            paired = None if method == reference else self.difference(method, reference, metric)
            summary[f"{metric} vs {reference} %"] = paired
        if BOUND in self.methods:
            summary["gap to bound %"] = None if method == BOUND else self.difference(method, BOUND, "tc_all")
        return summary

    def _sees_future(self, method: str) -> bool:
        return any(record["sees_future"] for record in self.records if record["method"] == method)

    def table(self) -> Table:
        """The summary for people: costs in dollars a product, with 95% intervals."""
        summaries = {method: self._summary(method) for method in self.methods}
        relative = [name for name in next(iter(summaries.values())) if name.endswith("%")]
        rows = []
        for method, summary in summaries.items():
            plain = (("late_share", 100, ".1f"), ("late_max", 1, ".1f"), ("seconds", 1, ".3g"))
            rows.append(
                [
                    method,
                    "yes" if self._sees_future(method) else "no",
                    str(len(self.values(method, "tc_all"))),
                    *(format(summary[name], ".1f") if summary[name] else "" for name in ("tc", "tc_all")),
                    *(format(summary[name], "+z.1f") if summary[name] else "" for name in relative),
                    *(format(s.mean * unit, spec) if (s := summary[name]) else "" for name, unit, spec in plain),
                ]
            )
        header = [
            "method",
            "sees future",
            "seeds",
            "tc",
            "tc_all",
            *relative,
            "late %",
            "worst late h",
            "seconds",
        ]
        return Table(header, rows)

    def numbers(self) -> Table:
        """The summary for programs: every mean, and its margin, in a column of its own and unrounded."""
        names, rows = list(self._summary(self.methods[0])), []
        for method in self.methods:
            cells = [part for value in self._summary(method).values() for part in value or (None, None)]
            head = [method, str(self._sees_future(method)).lower(), str(len(self.values(method, "tc_all")))]
            rows.append(head + ["" if cell is None else repr(cell) for cell in cells])
        return Table(["method", "sees_future", "seeds", *(n + end for n in names for end in ("", " ci95"))], rows)

    def write(self, path: PathLike) -> None:
        """Write the summary as .csv, .md or .tex."""
        (self.numbers() if format_of(path) == "csv" else self.table()).write(path)

    def __str__(self) -> str:
        return self.table().markdown()


def check_seeds(seeds: Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds is {seeds!r}; give a list or a range of seeds")
    checked: list[int] = []
    for seed in seeds:
        checked.append(check_count("seed", seed))
        if len(checked) > MAX_SEEDS:
            raise InputError(f"there are more than {MAX_SEEDS:,} seeds, which is the limit")
    check_distinct("seed", checked)
    return checked


def check_distinct(what: str, values: Sequence[object]) -> None:
    if not values:
        raise InputError(f"there is no {what}; give at least one")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {what} {value} is listed {count} times; list it once")


def compare(
    methods: Sequence[MethodLike] | Mapping[str, MethodLike],
    env: str | Scenario = "JobShop-v0",
    *,
    seeds: Iterable[int] = TEST_SEEDS,
    reference: str | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    **settings: Any,
) -> Comparison:
    """Run methods on the same instances, by default those of the 20 test seeds. A mapping gives the methods names.

    `settings` are those of `reman_gym.scenario` and, for functions and SB3 models, `candidates` and `offer`.
    The runs go to `jobs` processes (None: all cores) or to the Dask
    cluster at `scheduler`. With `out` each is stored as it finishes, and is not made again.
    """
    rows = {key: settings.pop(key) for key in ROW_SETTINGS if key in settings}
    scenario = as_scenario(env, settings)
    if isinstance(methods, Mapping):
        resolved = [resolve(method, scenario, name, **rows) for name, method in methods.items()]
    else:
        resolved = [
            resolve(method, scenario, **rows) for method in ([methods] if isinstance(methods, str) else methods)
        ]
    names = [method.name for method in resolved]
    check_distinct("method", names)
    if reference not in (None, *names):
        raise InputError(unknown("reference", reference, names))
    runs = [Run(scenario, seed, method) for seed in check_seeds(seeds) for method in resolved]
    return Comparison(sweep(runs, jobs=jobs, scheduler=scheduler, out=out, progress=progress), reference)


def evaluate(
    policy: MethodLike,
    env: str | Scenario = "JobShop-v0",
    *,
    name: str = "yours",
    baselines: Sequence[str] = ("fixed-mst", "atc", BOUND),
    **options: Any,
) -> Comparison:
    """Score a function of observation and mask, an SB3 model or an agent beside baselines. `options`: see `compare`."""
    check_distinct("method", [name, *baselines])
    return compare({name: policy} | {baseline: baseline for baseline in baselines}, env, **options)
