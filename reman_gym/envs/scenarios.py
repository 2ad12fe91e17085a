"""The env ids, and the scenario that an id and its keyword arguments describe."""

import os
from dataclasses import fields
from typing import Any

from reman_gym.errors import InputError, check_number, note, unknown
from reman_gym.files import gearbox, machine_tools, read_orders, read_shop
from reman_gym.generators import MakespanShops, RandomShops
from reman_gym.generators.functions import as_generator
from reman_gym.generators.sets import InstanceSet, is_set
from reman_gym.model import Orders, Scenario, Shop
from reman_gym.model.generator import Generator

NAMESPACE = "RemanGym"
_MONTH = {"arrival_rate": 8, "penalty": 60, "days": 30, "warmup_days": 3, "due_days": (5, 10)}
PRESETS: dict[str, dict[str, Any]] = {
    "JobShop-v0": _MONTH,
    "JobShopSmall-v0": _MONTH | {"penalty": 1800, "days": 1, "warmup_days": 0.1, "due_days": (4 / 24, 8 / 24)},
    "JobShopSteady-v0": _MONTH | {"arrival_rate": 5, "penalty": 1800, "due_days": (2 / 24, 8 / 24)},
    "JobShopDisrupted-v0": _MONTH | {"mtbf_hours": 76, "mttr_hours": 4, "time_spread": 0.3},
    "Routing-v0": _MONTH | {"chooses_dispatch": False},
    "Dispatch-v0": _MONTH | {"chooses_routings": False},
    "Plant-v0": _MONTH | {"arrival_rate": 0.3, "penalty": 600, "due_days": (1, 4)},
    "RandomShop-v0": _MONTH,
    "Makespan-v0": _MONTH | {"penalty": 24, "warmup_days": 0},
}
_GENERATORS = {"RandomShop-v0": RandomShops(), "Makespan-v0": MakespanShops()}
_SHOPS = {"Plant-v0": gearbox}  # the other ids are on the paper's shop
_QUEUE_IDS = ("Plant-v0", *_GENERATORS)  # the others observe the rows by default
_NOT_SETTINGS = ("env", "open_ended", "chooses_routings", "chooses_dispatch", "source")  # they follow from the rest
SETTINGS = tuple(field.name for field in fields(Scenario) if field.name not in _NOT_SETTINGS)


def _bare(env: str) -> str:
    return str(env).removeprefix("reman_gym:").removeprefix(f"{NAMESPACE}/")


def own_shop(env: str) -> Shop | None:
    """The shop that an id's order books are read for when none is given; None leaves that to `read_orders`."""
    return _SHOPS[name]() if (name := _bare(env)) in _SHOPS else None


def draws_shops(env: str) -> bool:
    return _bare(env) in _GENERATORS


def usual_observation(env: str) -> str:
    return "queue" if env in _QUEUE_IDS else "rows"


def scenario(env: str = "JobShop-v0", **settings: Any) -> Scenario:
    """The scenario of an env id, with any of its settings changed. A setting of None keeps the id's value.

    The settings are fields of `Scenario`, such as `arrival_rate` (products an hour), `penalty` (dollars a product a
    day), `days` and `now`. `shop` and `orders` may be objects or paths. `orders` may also be a list or a folder: each
    seed then plays one of them. `generator` draws a shop or orders for each seed, and may be a function of the seed.
    """
    name = _bare(env)
    if name not in PRESETS:
        raise InputError(unknown("env id", env, PRESETS))
    for key in settings:
        if key not in SETTINGS:
            raise InputError(unknown("setting", key, SETTINGS))
    given = {key: value for key, value in settings.items() if value is not None}
    values = PRESETS[name].copy()
    if "days" in given:  # a shorter run keeps the paper's share of warm-up
        values["warmup_days"] = min(values["warmup_days"], check_number("days", given["days"], above=True) / 10)

    shop, orders, generator = (given.pop(key, None) for key in ("shop", "orders", "generator"))
    if isinstance(shop, str | os.PathLike):
        shop = read_shop(shop)
    if not isinstance(shop, Shop | None):
        raise InputError(f"shop is {shop!r}; it must be a Shop or a path")
    if generator is None and not (name == "Makespan-v0" and orders is not None):
        generator = _GENERATORS.get(name)
    if generator is not None:
        generator = as_generator(generator, own_penalty="penalty" not in given)
        for key, value in {"shop": shop, "orders": orders}.items():
            if value is not None:
                raise generator.refusal(key)
    elif is_set(orders):
        generator = InstanceSet.of(orders, shop, own_shop(name), own_penalty="penalty" not in given)
    elif isinstance(orders, str | os.PathLike):
        orders = read_orders(orders, shop or own_shop(name))
    elif not isinstance(orders, Orders | None):
        raise InputError(f"orders is a {type(orders).__name__}; it must be Orders, a path, or a list of those")

    if generator is not None:
        decided = _decided_by(generator, given)
    elif orders is not None:
        shop = shop or orders.shop
        decided = {"shop": shop, "orders": orders.for_shop(shop)}
        decided |= {} if orders.penalty is None else {"penalty": orders.penalty}
    else:
        decided = {"shop": shop or own_shop(name) or machine_tools()}
    if decided.get("orders") is not None:
        values |= {"warmup_days": 0, "open_ended": "days" not in given}
    built = Scenario(name, **values | decided | given)
    _note_surprises(built)
    return built


def _decided_by(generator: Generator, given: dict[str, Any]) -> dict[str, Any]:
    for key in given:
        if key in generator.example or key in generator.unused:
            raise generator.refusal(key)
    return generator.example | {"generator": generator}


def _note_surprises(built: Scenario) -> None:
    orders = built.orders
    closing = [calendar.name for calendar in built.shop.calendars if calendar.closed]
    if closing and not (orders and orders.origin):
        note(f"calendars.{closing[0]}.closed has no effect, since times are in hours; give orders with dates")
    if built.env == "Makespan-v0" and not (orders and len(orders.products) == 1 and not orders.due[0]):
        note("the cost is no makespan, since the orders are not one product that is due at 0, as a job-shop file is")
