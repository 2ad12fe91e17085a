"""Checking, before the work, that an output can be written and would replace only a file of its own kind."""

import re
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

from reman_gym import files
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
