"""Schedules."""

import csv
import io
from pathlib import Path

import numpy as np

from reman_gym.files.atomic import PathLike, write_text
from reman_gym.model import Orders, Schedule

COLUMNS = ("product", "core", "routing", "step", "workstation", "ready", "start", "end")


def check_schedule_path(path: PathLike) -> None:
    pass


def write_schedule(schedule: Schedule, path: PathLike) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(zip(*(getattr(schedule, name) for name in COLUMNS), strict=True))
    write_text(path, text.getvalue())


def read_schedule(path: PathLike, orders: Orders | None = None, *, date_order: str | None = None) -> Schedule:
    rows = list(csv.reader(io.StringIO(Path(path).read_text(encoding="utf-8"))))[1:]
    c = [tuple(row[i] for row in rows) for i in range(len(COLUMNS))]
    ready, start, end = (np.array(c[i], dtype=float) for i in (5, 6, 7))
    return Schedule(c[0], c[1], c[2], np.array(c[3], dtype=np.int64), c[4], ready, start, end)
