"""Opening an input file: its size, its encoding, and errors that name it."""

import codecs
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from reman_gym.errors import InputError
from reman_gym.files.atomic import PathLike

MB = 1_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF, which cannot be read; export the data itself",
}


class PlaceError(InputError):
    """A fault at one place in a file, such as "row 12"."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(place, cause)

    def __str__(self) -> str:
        return ": ".join(self.args)


class SeveralErrors(InputError):
    """Faults at one or more places in a file, and perhaps a last word on them."""

    def __init__(self, errors: Sequence[PlaceError], ending: str | None = None) -> None:
        super().__init__(*errors, *([InputError(ending)] if ending else []))


@contextmanager
def reading(path: PathLike, max_bytes: int) -> Iterator[Path]:
    """Refuse anything but a file within the limit, and start each error of the block with its name."""
    try:
        if "\0" in str(path) or not stat.S_ISREG(Path(path).stat().st_mode):
            raise InputError("this is not a regular file")
        check_size(Path(path).stat().st_size, max_bytes)
        yield Path(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text is damaged ({error}); save it again as UTF-8") from None
    except InputError as error:
        errors = error.args if isinstance(error, SeveralErrors) else [error]
        lines = (f"{path}{',' if isinstance(one, PlaceError) else ':'} {one}" for one in errors)
        raise InputError("\n".join(" ".join(line.splitlines()) for line in lines)) from None


def check_size(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{what} holds {size / MB:,.1f} MB; the limit is {limit // MB:,} MB")


def check_version(version: object, newest: int) -> None:
    """Refuse a `format` that this release does not know."""
    if not isinstance(version, int | float) or version % 1 or version < 1:
        raise PlaceError(
            "format", f"{version!r} is no format version; write a number from 1 to {newest}, without quotes"
        )
    if version > newest:
        raise PlaceError("format", f"{version} is newer than this release reads ({newest}); update reman-gym")


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def open_text(path: Path, max_lines: int | None = None) -> TextIO:
    """Open UTF-8, UTF-16, UTF-32 or Windows-1252 text, with its line ends as they are."""
    head = first_bytes(path)
    for magic, cause in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"this file is {cause}")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) < len(head) / 4:
            raise InputError("this is not a text file, or it is damaged: it holds zero bytes")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if max_lines is not None and path.stat().st_size > max_lines:
        _check_lines(path, max_lines)
    return path.open(encoding=encoding or _narrow_encoding(path), newline="")


def read_text(path: Path) -> str:
    with open_text(path) as file:
        return file.read().replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            yield block


def _check_lines(path: Path, limit: int) -> None:
    lines = 0
    for block in _blocks(path):
        if (lines := lines + (block.count(b"\n") or block.count(b"\r"))) > limit:
            raise InputError(f"the file has too many lines; the limit is {limit:,}")


def _narrow_encoding(path: Path) -> str:
    """Windows-1252 if no byte above 127 is part of a UTF-8 character, else UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    return "cp1252" if all(decoder.decode(block).isascii() for block in _blocks(path)) else "utf-8"
