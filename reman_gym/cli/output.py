"""What commands print. Results go to standard output, and everything else to standard error."""

import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from reman_gym.errors import Note
from reman_gym.evaluation.tables import Table

MEANINGS = {
    "tc": "cost of a product that arrives after the warm-up, $",
    "pc": "its operation cost, $",
    "dc": "its tardiness cost, $",
    "wt": "mean wait of those products' operations, h",
    "total_cost": "cost of all products, $",
    "tc_all": "that cost for each product, $",
    "late_share": "share of the products that are late",
    "late_p95": "95th percentile of tardiness, h",
    "late_max": "worst tardiness, h",
    "makespan": "last finish, h",
}


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(_finite(value), indent=1))


def print_table(table: Table, *, left: tuple[int, ...] = (0,)) -> None:
    """No cell is ever cut: headers wrap, and a table that is still too wide overflows the terminal."""
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    total = 0
    for index, name in enumerate(table.header):
        width = max(Text(text).cell_len for text in (*name.split(), *(row[index] for row in table.rows), " "))
        shown.add_column(Text(name), justify="left" if index in left else "right", width=width)
        total += width + 2
    for row in table.rows:
        shown.add_row(*map(Text, row))
    Console(width=total + 2).print(shown)


def print_record(record: Mapping[str, Any]) -> None:
    def text(value: Any) -> str:
        return f"{value:,.3f}" if isinstance(value, float) else str(value)

    rows = [
        [name, text(value), MEANINGS.get(name, "")]
        for name, value in record.items()
        if value is not None and not isinstance(value, list)
    ]
    print_table(Table(["", "value", ""], rows), left=(0, 2))


def say(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def printing_notes() -> Iterator[None]:
    """Print each of the block's notes once, as one line. Other warnings keep their form."""
    said: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, Note):
            show_other(message, category, *where, **more)
        elif (text := " ".join(str(message).splitlines())) not in said:
            said.add(text)
            say(f"note: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        warnings.showwarning = show
        yield
