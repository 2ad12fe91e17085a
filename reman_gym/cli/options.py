"""The flags that commands share, and turning their text into values."""

import functools
import inspect
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, combinations, product
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from reman_gym.cli.flag_notes import flag_of, note_idle_flags, note_past_start
from reman_gym.envs.scenarios import own_shop, scenario
from reman_gym.errors import InputError
from reman_gym.files import read_orders, read_shop
from reman_gym.files.date_cells import read_moment
from reman_gym.generators.sets import is_set, read_set
from reman_gym.model import TEST_SEED, VALIDATION_SEED, Scenario

Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Jobs = Annotated[int | None, Option(help="How many cores to use.", show_default="all")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Seed = Annotated[int, Option(help="The instance's seed.")]
SEEDS_HELP = "Such as 0-9 or 1,5,7; or test, validation, test:N for the first N of those."
Seeds = Annotated[str, Option(help=SEEDS_HELP)]
ShopFile = Annotated[Path | None, Option("--shop", help="A shop file.", show_default="the built-in shop")]


def _setting(kind: Any, text: str, **more: Any) -> Any:
    return Annotated[kind | None, Option(help=text, rich_help_panel="Scenario (defaults come from --env)", **more)]


_SCENARIO_FLAGS = {
    "shop": _setting(Path, "A shop file."),
    "orders": _setting(Path, "An order book (CSV, TSV, xlsx) or a job-shop file; or a set: a folder, or A,B,C."),
    "date_order": _setting(str, "day-first or month-first, for dates such as 03/04/2026."),
    "due_time": _setting(str, "The time of day of a due date that has none.", metavar="HH:MM", show_default="00:00"),
    "columns": _setting(str, "The order book's own headers, such as 'product=Order No,due=Promised Date'."),
    "now": _setting(str, "Nothing starts earlier: hours, or a date if the orders are in dates."),
    "arrival_rate": _setting(float, "Products an hour."),
    "penalty": _setting(float, "Dollars for each day that a product is late."),
    "penalty_growth": _setting(float, "g: a product that is T days late costs its penalty times (T + g T^2 / 2)."),
    "days": _setting(float, "How long products arrive."),
    "warmup_days": _setting(float, "Products that arrive earlier do not count in tc, pc, dc and wt."),
    "due_days": _setting(str, "The range of the due allowance.", metavar="LOW-HIGH"),
    "mtbf_hours": _setting(str, "Mean time between failures: one number, or w1=80,w3=40."),
    "mttr_hours": _setting(str, "Mean repair time, in the same form."),
    "time_spread": _setting(float, "The standard deviation of true time / estimated time."),
    "generator": _setting(
        str,
        "MODULE:NAME of your own function of the seed, which gives a shop or orders; or a built-in generator with "
        "other ranges, such as RandomShops:load=0.6-1:setups=1 or MakespanShops:jobs=30.",
    ),
}
_typed: list[str] = []
_READING_FLAGS = ("date_order", "due_time", "columns")  # they go to read_orders, and come and go with --orders


ProductsFile = Annotated[
    Path | None, Option(help="Write each product's finish, lateness, routings and cost, as .csv, .tsv or .xlsx.")
]
Tolerance = Annotated[str | None, Option(help="How far a time may be off: hours, or with a unit, as in 1min or 30s.")]


def with_scenario(
    env: str = "JobShop-v0",
    without: tuple[str, ...] = (),
    *,
    idle: tuple[str, ...] = (),
    plans: bool = True,
    more: Mapping[str, Any] | None = None,
) -> Callable[..., Callable[..., None]]:
    """Give a command the scenario flags, and pass it the Scenario as its first argument.

    It lacks the flags in `without`, and accepts those in `idle` with a note that they do nothing here. `more` are
    further flags, by their annotations, which the command takes as `**settings`.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        left_out = (*without, *(_READING_FLAGS if "orders" in without else ()))
        flags = {name: kind for name, kind in _SCENARIO_FLAGS.items() if name not in left_out}
        keyword = inspect.Parameter.KEYWORD_ONLY
        named = list(inspect.signature(command).parameters.values())[1:]
        own = [p.replace(kind=keyword) for p in named if p.kind is not p.VAR_KEYWORD]
        own += [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in (more or {}).items()]
        parameters = [
            *own,
            inspect.Parameter("env", keyword, default=env, annotation=Annotated[str, Option(help="An env id.")]),
            *(inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in flags.items()),
        ]

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            check_distinct_files(**values)
            settings = {name: values.pop(name) for name in flags}
            given = {"env": values["env"]} | {name: value for name, value in settings.items() if value is not None}
            _typed[:] = chain.from_iterable((flag_of(name), str(value)) for name, value in given.items())
            built = _scenario(values.pop("env"), **settings)
            note_idle_flags(built, given.keys(), idle)
            if plans and "now" not in given:
                note_past_start(built)
            if "date_order" in inspect.signature(command).parameters:
                values["date_order"] = settings["date_order"]
            command(built, **values)

        parameters = [p for p in parameters if not (p in own and p.name in flags)]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def typed_flags() -> list[str]:
    """The running command's --env and scenario flags, as words with which another command gets the same scenario."""
    return list(_typed)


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


def _scenario(env: str, **settings: Any) -> Scenario:
    reading = {name: settings.pop(name, None) for name in _READING_FLAGS}
    if settings.get("now") is not None:
        settings["now"] = read_moment("--now", settings["now"], reading["date_order"])
    if settings.get("shop"):
        settings["shop"] = read_shop(settings["shop"])
    if orders := settings.get("orders"):
        if "," in str(orders) and not os.path.exists(orders):  # noqa: PTH110, since Path raises on a long name
            orders = parse_list(str(orders))
        read: Callable[..., object] = read_set if is_set(orders) else read_orders
        settings["orders"] = read(orders, settings["shop"] or own_shop(env), **reading)
    settings["due_days"] = parse_range("--due-days", settings.get("due_days"))
    for name in ("mtbf_hours", "mttr_hours"):
        settings[name] = _per_station(flag_of(name), settings.get(name))
    return scenario(env, **settings)


def parse_number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a number") from None


def parse_duration(flag: str, text: str) -> float:
    """Hours, from a number of them or from one with a unit."""
    match = re.fullmatch(r"(.*?)\s*(h(?:ours?)?|m(?:in(?:utes?)?)?|s(?:ec(?:onds?)?)?)?", text.strip().lower())
    with suppress(ValueError):
        if match:
            return float(match[1]) / {"h": 1, "m": 60, "s": 3600}[(match[2] or "h")[0]]
    raise InputError(f"{flag}: cannot read {text!r}; write hours, such as 0.1, or add a unit, as in 1min or 30s")


def parse_range(flag: str, text: str | None) -> tuple[float, float] | None:
    """LOW-HIGH or LOW,HIGH; one number is both ends."""
    if text is None:
        return None
    ends = [parse_number(flag, part) for part in re.split(r",|(?<=[\d.])\s*-", text, maxsplit=1)]
    return ends[0], ends[-1]


def _per_station(flag: str, text: str | None) -> float | dict[str, float] | None:
    if text is None or "=" not in text:
        return None if text is None else parse_number(flag, text)
    pairs = [part.rpartition("=") for part in text.split(",")]
    values = {station.strip(): parse_number(flag, value) for station, _, value in pairs}
    if len(values) < len(pairs):
        raise InputError(f"{flag}: a workstation is listed twice in {text!r}")
    return values


def parse_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def parse_seeds(text: str) -> list[int]:
    from reman_gym.evaluation.comparison import TEST_SEEDS, check_seeds

    ranges = []
    for part in parse_list(text):
        if match := re.fullmatch(r"(test|validation)(?::(\d{1,18}))?", part):
            first = TEST_SEED if match[1] == "test" else VALIDATION_SEED
            ranges.append(range(first, first + int(match[2] or len(TEST_SEEDS))))
        elif (match := re.fullmatch(r"(\d{1,19})(?:-(\d{1,19}))?", part)) and int(match[1]) <= int(
            match[2] or match[1]
        ):
            ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
        else:
            raise InputError(f"--seeds: cannot read {part!r}; write 0-9, or 1,5,7, or test, validation or test:5")
    return check_seeds(chain(*ranges))
