"""Telling one scenario from another in stored files."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from reman_gym.model.scenario import Scenario


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=float).encode()).hexdigest()[:24]


def describe(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain values. The shop and any orders appear as checksums."""
    values = {field.name: getattr(scenario, field.name) for field in fields(scenario)}
    values["shop"] = {"name": scenario.shop.name, "checksum": digest(asdict(scenario.shop))}
    if orders := scenario.orders:
        columns = (
            orders.arrival,
            orders.due,
            orders.core_product,
            orders.core_damage,
            orders.score,
            orders.hours,
        )
        checksums = [hashlib.sha256(np.asarray(c).tobytes()).hexdigest() for c in columns if c is not None]
        values["orders"] = {"products": len(orders.products), "checksum": digest(checksums)}
    return dict(json.loads(json.dumps(values, default=lambda v: dict(v) if isinstance(v, Mapping) else float(v))))
