"""Order books."""

import csv
import io
from pathlib import Path

from reman_gym.files.atomic import PathLike, write_text
from reman_gym.files.shop_file import machine_tools
from reman_gym.model import Orders, Shop


def read_orders(path: PathLike, shop: Shop | None = None, *, date_order: str | None = None) -> Orders:
    rows = list(csv.reader(io.StringIO(Path(path).read_text(encoding="utf-8"))))[1:]
    return Orders.from_rows(
        shop or machine_tools(),
        [(p, float(a), float(d), c or None, m or None, float(s) if s else None) for p, a, d, c, m, s in rows],
    )


def write_orders(orders: Orders, path: PathLike) -> None:
    cores: list[list[tuple[str, str, float]]] = [[] for _ in orders.products]
    for product, index, score in zip(orders.core_product, orders.core_damage, orders.score, strict=True):
        cores[product].append((orders.shop.damages[index].core, orders.shop.damages[index].name, score))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["product", "arrival", "due", "core", "damage", "score"])
    for name, arrival, due, own in zip(orders.products, orders.arrival, orders.due, cores, strict=True):
        writer.writerows((name, arrival, due, *core) for core in own or [("", "", "")])
    write_text(path, text.getvalue())
