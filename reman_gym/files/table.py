"""A table of text cells, whatever file it came from, and the search for its header."""

import difflib
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from reman_gym.errors import InputError
from reman_gym.files.names import fold
from reman_gym.files.text import PlaceError

HEADER_ROWS = 200  # the header is one of the first so many rows
_BLOCK_ROWS = 4096
_HOURS_UNIT = re.compile(r"(?:[(\[]|[\s_])(?:in )?(?:h|hrs?|hours?)[)\]]?\s*$", re.IGNORECASE)


class NoHeaderError(InputError):
    """No row names every required column. `found` is how many the best row names."""

    found = 0


@dataclass(frozen=True)
class Layout:
    """What one kind of table holds."""

    columns: Mapping[str, tuple[str, ...]]  # each column, with the other headers that it may have
    numeric: tuple[str, ...]
    max_bytes: int
    max_lines: int
    optional: tuple[str, ...] = ()

    def find_header(self, rows: Iterable[Sequence[str]]) -> tuple[int, dict[str, int]]:
        """The header's row number, and each column's position in it."""
        required = [name for name in self.columns if name not in self.optional]
        error = NoHeaderError(f"found no header; one row must name the columns {', '.join(required)}")
        for number, row in enumerate(islice(rows, HEADER_ROWS), 1):
            places = self.places(row)
            missing = [name for name in required if name not in places]
            if not missing:
                for name, (first, *others) in places.items():
                    if others:
                        both = f"columns {first + 1} and {others[0] + 1} both stand for {name!r}"
                        raise PlaceError(f"row {number}", f"{both}; rename one")
                return number, {name: found[0] for name, found in places.items()}
            if len(places) > max(error.found, 1):
                error = NoHeaderError(f"the header in row {number} {_lacks(missing, row, places)}")
                error.found = len(places)
        raise error

    def places(self, row: Sequence[str]) -> dict[str, list[int]]:
        """Where a row names each column. A column's own name goes before its other headers."""
        cells = [fold(_HOURS_UNIT.sub("", cell[:100])).strip("#*:") for cell in row]
        places = {}
        for name, others in self.columns.items():
            accepted = {name} if name in cells else {fold(other) for other in others}
            if found := [position for position, cell in enumerate(cells) if cell in accepted]:
                places[name] = found
        return places


def _lacks(missing: list[str], row: Sequence[str], places: dict[str, list[int]]) -> str:
    taken = set(chain(*places.values()))
    spare = {cell.strip().lower(): cell for position, cell in enumerate(row) if position not in taken}
    close = difflib.get_close_matches(missing[0], spare, n=1)
    fix = f"if {spare[close[0]]!r} means {missing[0]!r}, rename it" if close else "add or rename columns"
    return f"has no column {', '.join(map(repr, missing))}; {fix}"


class Column:
    """Text cells, joined in blocks: millions of separate strings would take five times the memory."""

    def __init__(self) -> None:
        self.blocks: list[str] = []

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self.blocks)

    def __getitem__(self, index: int) -> str:
        return self.blocks[index // _BLOCK_ROWS].split("\0")[index % _BLOCK_ROWS]

    def holds(self, text: str) -> bool:
        return any(text in block for block in self.blocks)


class Table:
    """The wanted columns of a file's data rows, with each row's number in the file."""

    def __init__(
        self,
        layout: Layout,
        names: Iterable[str],
        rows: Iterable[tuple[int, Sequence[str]]],
        *,
        unit: str = "row",
        kind: str,
    ) -> None:
        self.layout = layout
        self.unit = unit  # what errors call a row
        self.kind = kind  # "xlsx", "json", or the character between cells
        self.columns = {name: Column() for name in names}
        self.numbers = array("q")
        rows = iter(rows)
        while block := list(islice(rows, _BLOCK_ROWS)):
            numbers, cells = zip(*block, strict=True)
            self.numbers.extend(numbers)
            for (name, column), texts in zip(self.columns.items(), zip(*cells, strict=True), strict=True):
                column.blocks.append("\0".join(texts))
                if column.blocks[-1].count("\0") >= len(texts):
                    bad = next(index for index, text in enumerate(texts) if "\0" in text)
                    raise self.fault(len(self) - len(texts) + bad, name, "holds a zero byte; it is damaged")

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def place(self, index: int) -> str:
        return f"{self.unit} {self.numbers[index]}"

    def fault(self, index: int, name: str, cause: str) -> PlaceError:
        return PlaceError(f"{self.place(index)}, column {name!r}", cause)

    def refuse(self, name: str, wrong: NDArray[np.bool_], cause: str) -> None:
        """Raise for the first row that is marked wrong."""
        if wrong.any():
            index = int(wrong.argmax())
            raise self.fault(index, name, f"{name} is {self[name][index][:50] or 'empty'}; {cause}")

    def check_filled(self, name: str) -> None:
        for index, cell in enumerate(self[name]):
            if not cell:
                raise self.empty(index, name)

    def empty(self, index: int, name: str) -> PlaceError:
        return self.fault(index, name, "the cell is empty; fill it in, or delete a row that holds no data")


def holds_data(cells: list[str], header: list[str]) -> bool:
    """Whether a row's wanted cells are more than blanks, a `# comment` or the header again."""
    if cells[1:] == header[1:]:
        return False
    if (blanks := cells.count("")) < len(cells) - 1:
        return True
    return blanks < len(cells) and not "".join(cells).startswith("# ")
