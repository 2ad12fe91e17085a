"""Tables of text, and the formats that they are written in."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from reman_gym.errors import InputError, unknown
from reman_gym.files.atomic import PathLike, write_text

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", **{sign: "\\" + sign for sign in "&%$#_{}"}}
SUFFIXES = {".csv": "csv", ".md": "markdown", ".tex": "latex"}


@dataclass(frozen=True)
class Table:
    """The first column is set flush left, and the others flush right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([self.header, *self.rows])
        return text.getvalue()

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(re.sub(r"([\\|*<])", r"\\\1", cell) for cell in cells) + " |\n"

        return line(self.header) + "|---" + "|--:" * (len(self.header) - 1) + "|\n" + "".join(map(line, self.rows))

    def latex(self) -> str:
        """A `tabular` for the booktabs package."""

        def line(cells: Sequence[str]) -> str:
            return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + " \\\\\n"

        return (
            f"\\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}\n\\toprule\n{line(self.header)}\\midrule\n"
            f"{''.join(map(line, self.rows))}\\bottomrule\n\\end{{tabular}}\n"
        )

    def write(self, path: PathLike) -> None:
        write_text(path, getattr(self, format_of(path))())


def format_of(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"cannot write {path}: {unknown('table type', suffix, SUFFIXES)}")
    return SUFFIXES[suffix]
