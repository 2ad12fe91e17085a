"""What is written reads back equal, and a damaged file raises only our own error."""

import zipfile
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from reman_gym import files
from reman_gym.errors import InputError
from reman_gym.model import Disruptions, Failure, Schedule
from tests.strategies import random_orders, random_shop

LETTERS = list("ab Z09'\",;\t\n=+-@#<>$_\\é鋼")
JUNK = [
    b"",
    b"\0",
    b"\xff",
    b'"',
    b",",
    b";",
    b"\n",
    b"-",
    b"e999",
    b"nan",
    b"[",
    b"{",
    b"9" * 30,
    b"/",
    b"true",
]
ORIGINS = [datetime(2026, 3, 4, 8), datetime(2026, 3, 4, 8, tzinfo=timezone(timedelta(hours=-5.5)))]


def random_names(rng, count):
    return tuple("".join(rng.choice(LETTERS, rng.integers(1, 6))) for _ in range(count))


def random_schedule(rng, rows):
    product, core, routing, station = (random_names(rng, rows) for _ in range(4))
    times = rng.random((3, rows)) * 10.0 ** rng.integers(-6, 6, rows)
    return Schedule(product, core, routing, rng.integers(1, 9, rows), station, *times)


def random_disruptions(rng):
    failures = [Failure(name, *np.sort(rng.random(2))) for name in random_names(rng, rng.integers(4))]
    return Disruptions(failures, {(*random_names(rng, 3), step): rng.random() for step in range(1, 4)})


def in_dates(orders, origin):
    """The orders in whole seconds from the first arrival, as orders that came in dates are."""
    arrival, due = (np.round((t - orders.arrival[0]) * 3600) / 3600 for t in (orders.arrival, orders.due))
    return replace(orders, arrival=arrival, due=due, origin=origin)


@pytest.mark.parametrize("seed", range(12))
def test_what_is_written_reads_back_equal(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shop = random_shop(rng)
    files.write_shop(shop, tmp_path / "shop.toml")
    assert files.read_shop(tmp_path / "shop.toml") == shop
    orders = random_orders(rng, shop, 12)
    names = [f"{name}{n}{name}" for n, name in enumerate(random_names(rng, len(orders.products)))]
    orders = replace(orders, products=names)
    for written in (orders, in_dates(orders, ORIGINS[seed % 2])):
        for suffix in ("csv", "tsv", "xlsx"):
            files.write_orders(written, tmp_path / f"orders.{suffix}")
            assert files.read_orders(tmp_path / f"orders.{suffix}", shop) == written
    schedule = random_schedule(rng, seed * 3)
    for suffix in ("csv", "tsv", "xlsx", "json"):
        files.write_schedule(schedule, tmp_path / f"schedule.{suffix}")
        assert files.read_schedule(tmp_path / f"schedule.{suffix}") == schedule
    disruptions = random_disruptions(rng)
    files.write_disruptions(disruptions, tmp_path / "disruptions.json")
    assert files.read_disruptions(tmp_path / "disruptions.json") == disruptions


def damage(rng, data):
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        junk = JUNK[rng.integers(len(JUNK))] if rng.random() < 0.7 else rng.bytes(2)
        data = data[:at] + junk + data[at + rng.choice([0, 1, 1, 5, 10_000]) :]
    return data


def damage_file(rng, source, target):
    if source.suffix != ".xlsx" or rng.random() < 0.3:
        target.write_bytes(damage(rng, source.read_bytes()))
        return
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, damage(rng, old.read(name)) if "sheet1" in name else old.read(name))


@pytest.mark.parametrize(
    "name",
    [
        *("shop.toml", "orders.csv", "dated.csv", "orders.xlsx", "classic.txt"),
        *("schedule.csv", "schedule.json", "disruptions.json"),
    ],
)
@pytest.mark.filterwarnings("ignore::reman_gym.errors.Note")
def test_a_damaged_file_raises_only_input_error(tmp_path, name):
    rng = np.random.default_rng(0)
    orders = random_orders(rng, files.machine_tools(), 3)
    write, content, read = {
        "shop": (files.write_shop, random_shop(rng), files.read_shop),
        "orders": (files.write_orders, orders, files.read_orders),
        "dated": (files.write_orders, in_dates(orders, ORIGINS[1]), files.read_orders),
        "classic": (lambda text, path: path.write_text(text), "2 2\n0 3 1 4\n1 5 0 6\n", files.read_orders),
        "schedule": (files.write_schedule, random_schedule(rng, 3), files.read_schedule),
        "disruptions": (files.write_disruptions, random_disruptions(rng), files.read_disruptions),
    }[name.partition(".")[0]]
    write(content, tmp_path / name)
    damaged, messages = tmp_path / f"damaged-{name}", []
    for _ in range(60 if name.endswith("xlsx") else 300):
        damage_file(rng, tmp_path / name, damaged)
        try:
            read(damaged)
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all(damaged.name in message for message in messages)
