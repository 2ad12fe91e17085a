"""Checking, before the work, that an output can be written and would replace only a file of its own kind."""

import re
import warnings
from pathlib import Path

from reman_gym import files
from reman_gym.errors import InputError
from reman_gym.files.atomic import check_writable

_HEAD_BYTES = 4096
# How each kind of file begins when we write it.
_BEGINNINGS = {
    "table": rb"method,sees_future,|\| method \||\\begin\{tabular\}\{lr+\}\s+\\toprule\s+method &",
    "table of gaps": rb"(\| |\\begin\{tabular\}\{lr+\}\s+\\toprule\s+)?set and size\b",
    "report": rb"(?s)<!doctype html>.*\| reman-gym</title>",
    "GIF": rb"GIF8",
}


def check_output(path: Path, kind: str) -> None:
    """`kind` is "schedule", "table", "table of gaps", "report" or "GIF"."""
    check_writable(path)
    if path.exists() and path.stat().st_size and not _is_of_kind(path, kind):
        raise InputError(
            f"{path} is not a {kind} that this command could have written; delete it or choose another name"
        )


def _is_of_kind(path: Path, kind: str) -> bool:
    if kind in _BEGINNINGS:
        with path.open("rb") as file:
            return re.match(_BEGINNINGS[kind], file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")) is not None
    try:
        with warnings.catch_warnings(action="ignore"):
            files.read_schedule(path)
    except InputError:
        return False
    return True
