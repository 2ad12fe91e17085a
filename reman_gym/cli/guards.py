"""Checking, before the work, that an output can be written and would replace only a file of its own kind."""

import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, product
from pathlib import Path
from typing import Any

from reman_gym import files
from reman_gym.cli.flag_notes import flag_of
from reman_gym.cli.parsing import parse_list
from reman_gym.errors import InputError
from reman_gym.files.atomic import check_writable
from reman_gym.files.table_file import TABLE_SUFFIXES, is_workbook, output_suffix

_HEAD_BYTES = 4096
# How each kind of file begins when we write it.
_BEGINNINGS = {
    "table": rb"method,sees_future,|\| method \||\\begin\{tabular\}\{lr+\}\s+\\toprule\s+method &",
    "table of gaps": rb"(\| |\\begin\{tabular\}\{lr+\}\s+\\toprule\s+)?set and size\b",
    "table of products": rb"product[,\t]arrival[,\t]due[,\t]finish[,\t]hours_late",
    "report": rb"(?s)<!doctype html>.*\| reman-gym</title>",
    "GIF": rb"GIF8",
}


def check_output(path: Path, kind: str) -> None:
    """`kind` is "schedule", or one of those whose beginnings are known."""
    check_writable(path)
    if path.exists() and path.stat().st_size and not _is_of_kind(path, kind):
        raise InputError(
            f"{path} is not a {kind} that this command could have written; delete it or choose another name"
        )


def check_products_output(path: Path | None) -> None:
    if path:
        output_suffix(path, TABLE_SUFFIXES)
        check_output(path, "table of products")


def _is_of_kind(path: Path, kind: str) -> bool:
    if kind == "table of products" and is_workbook(path):
        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
            return re.findall(rb'<sheet [^>]*?name="([^"]*)"', book.read("xl/workbook.xml")) == [b"products"]
    if kind in _BEGINNINGS:
        with path.open("rb") as file:
            return re.match(_BEGINNINGS[kind], file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")) is not None
    try:
        with warnings.catch_warnings(action="ignore"):
            files.read_schedule(path)
    except InputError:
        return False
    return True


def check_distinct_files(**flags: Any) -> None:
    """An output must not replace an input, or another output, under any of its names."""
    paths = [(flag, value) for flag, value in flags.items() if isinstance(value, Path)]
    for (flag, path), (other_flag, other) in [*combinations(paths, 2), *product(_method_files(flags), paths)]:
        if _same_file(path, other):
            named = f"both name {other}" if path == other else f"name the same file, as {path} and {other}"
            raise InputError(f"{flag_of(flag)} and {flag_of(other_flag)} {named}; use two files")


def _method_files(flags: dict[str, Any]) -> Iterator[tuple[str, Path]]:
    """The files that methods are loaded from: an agent's file, or those of a trained folder."""
    for flag in ("method", "methods", "reference", "init"):
        for name in parse_list(flags.get(flag) or ""):
            for path in {Path(name), Path(re.sub(r":\w+=.*", "", name))}:
                with suppress(OSError, ValueError):
                    files = [path, path / "agent.safetensors", path / "training.json"]
                    yield from ((flag, file) for file in files if file.is_file())


def _same_file(path: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.exists() or other.exists():
            return path.samefile(other)
    # Two new names that differ only in case are one file on Windows and macOS.
    first, second = (unicodedata.normalize("NFC", os.path.realpath(name)) for name in (path, other))
    return first == second or (first.casefold() == second.casefold() and not (path.exists() or other.exists()))
