"""Spreading calls over local cores or a Dask cluster, and showing progress."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from reman_gym.errors import InputError, check_count, require

CONNECT_SECONDS = 10


class Spread(Protocol):
    def __call__(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """Yield (index, function(*calls[index])) as the calls finish."""


def _numbered(index: int, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[int, Any]:
    return index, function(*arguments)


def _end_with(parent: int) -> None:
    """End this worker when its parent has been killed, which would otherwise leave it running for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def workers(jobs: int | None = 1, scheduler: str | None = None, *, threads: bool = False) -> Iterator[Spread]:
    """Work on `jobs` processes or threads (None: one a core), or on the Dask cluster at `scheduler`."""
    if jobs is not None:
        check_count("jobs", jobs, 1, 4096)
    if scheduler is not None:
        with _cluster(scheduler) as spread:
            yield spread
        return
    import joblib

    def locally(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        pool = joblib.Parallel(
            max(1, min(jobs or joblib.cpu_count(), len(calls))),
            prefer="threads" if threads else "processes",
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
            **({} if threads else {"initializer": _end_with, "initargs": (os.getpid(),)}),
        )
        yield from pool(joblib.delayed(_numbered)(index, function, call) for index, call in enumerate(calls))

    yield locally


@contextmanager
def _cluster(address: str) -> Iterator[Spread]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def remotely(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        futures = [client.submit(_numbered, index, function, call, pure=False) for index, call in enumerate(calls)]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()

    with client:
        yield remotely


@contextmanager
def progress_bar(title: str, total: int, shown: bool, done: int = 0) -> Iterator[Callable[[int, str], None]]:
    """A bar on standard error. Call what it yields with the amount just done and a note."""
    console = Console(stderr=True)
    columns = (TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    note = TextColumn("{task.description}", markup=False)
    with Progress(*columns, note, console=console, disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total, completed=done)

        def advance(amount: int, text: str) -> None:
            nonlocal done
            before, done = done, done + amount
            bar.update(task, completed=done, description=text)
            if shown and not console.is_terminal and 20 * done // total > 20 * before // total:  # a log file
                console.print(f"{title} {done}/{total} {text}", markup=False, highlight=False)

        try:
            yield advance
        except KeyboardInterrupt:
            console.print("Stopped. With --out, the same command resumes.", highlight=False)
            raise


@contextmanager
def working(title: str) -> Iterator[None]:
    """A spinner on standard error, if that is a terminal, for work of unknown length."""
    with Console(stderr=True).status(Text(title)):
        yield
