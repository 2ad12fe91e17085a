"""Tables in CSV and TSV files."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

from reman_gym.errors import InputError
from reman_gym.files.names import protect
from reman_gym.files.table import HEADER_ROWS, Layout, NoHeaderError, Table, holds_data
from reman_gym.files.text import PlaceError, open_text

Cell = str | int | float | datetime | None

_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def read_delimited(path: Path, layout: Layout) -> Table:
    """Read a table whose separator is whichever one reveals its header."""
    with open_text(path, layout.max_lines) as file:
        head = list(islice(file, HEADER_ROWS))
        if not any(line.strip() for line in head):
            raise InputError(f"the file is empty; it needs the header {','.join(layout.columns)}")
        declared = _DECLARED.match(head[0])
        extra = declared[1].strip('" \r') if declared else ""
        failures = []
        for separator in dict.fromkeys(extra + ",;\t|"):
            try:
                number, places = layout.find_header(_split_loosely(line, separator) for line in head)
            except NoHeaderError as error:
                failures.append(error)
            else:
                rows = _data_rows(chain(head[number - 1 :], file), separator, number, list(places.values()))
                return Table(layout, places, rows, kind=separator)
        raise max(failures, key=lambda error: error.found)


def _split_loosely(line: str, separator: str) -> list[str]:
    """One line's cells. A title need not be valid CSV."""
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return []


def _data_rows(
    lines: Iterable[str], separator: str, number: int, positions: list[int]
) -> Iterator[tuple[int, list[str]]]:
    """The wanted cells of each row under the header, which is the first of `lines` and has this number."""
    # Strict, because a stray quote would otherwise swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        names = next(reader)
        width, header = len(names), [names[position].strip() for position in positions]
        number += 1
        for row in reader:
            if len(row) != width:
                if "".join(row[width:]).strip():
                    raise PlaceError(
                        f"row {number}",
                        f"it has {len(row)} cells and the header has {width}; "
                        f"put quotes around a cell that holds {separator!r}",
                    )
                row = [] if row == ["\x1a"] else row  # the end-of-file mark of old Windows tools
                row += [""] * (width - len(row))
            cells = [row[position].strip() for position in positions]
            if holds_data(cells, header):
                yield number, cells
            number += 1
    except csv.Error as error:
        raise PlaceError(f"row {number}", f"a quote is misplaced or never closed ({error})") from None


def write_delimited(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]], separator: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(separator.join(map(_text, row)) + "\n" for row in chain([header], rows))


def _text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    if "\0" in cell:
        raise InputError(f"the name {cell!r} holds a zero byte; rename it")
    # csv.writer would leave a lone carriage return or another region's separator unquoted.
    text = protect(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
