"""The gap to the best-known makespans of public instances, by set and size."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from reman_gym.evaluation.store import Record
from reman_gym.evaluation.tables import Table
from reman_gym.files.best_known import public_instances

ALL = "all"
Part = tuple[str, str]  # a set, and one of its sizes or ALL


def parts() -> Counter[Part]:
    """How many instances each has, in the order of a table."""
    counts = Counter((known.set, size) for known in public_instances().values() for size in (known.size, ALL))
    sets = list(dict.fromkeys(name for name, _ in counts))
    return Counter(dict(sorted(counts.items(), key=lambda item: (sets.index(item[0][0]), item[0][1] == ALL))))


def gaps_by_part(records: Iterable[Record]) -> dict[Part, dict[str, list[float]]]:
    """One method's gap on each instance of each part. An instance counts once, however often it was played."""
    played: dict[Part, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        for size in (record["size"], ALL) if "gap" in record else ():
            played[record["public_set"], size][record["public_name"]].append(record["gap"])
    return dict(played)


def mean_gap(instances: dict[str, list[float]]) -> float:
    return fmean(map(fmean, instances.values()))


def gap_table(records: Sequence[Record], methods: Sequence[str]) -> Table:
    found = {method: gaps_by_part(r for r in records if r["method"] == method) for method in methods}
    found = {method: own for method, own in found.items() if own}
    rows = []
    for part, whole in parts().items():
        if count := max((len(own.get(part, ())) for own in found.values()), default=0):
            cells = (f"{mean_gap(own[part]):z.2f}" if part in own else "" for own in found.values())
            rows.append([" ".join(part), str(count) if count == whole else f"{count} of {whole}", *cells])
    return Table(["set and size", "instances", *found], rows)
