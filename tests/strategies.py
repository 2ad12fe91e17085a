"""Random shops and order books for property tests."""

import numpy as np

from reman_gym.model import Damage, Orders, Routing, Shop, Workstation


def random_shop(rng):
    """Two to five workstations, the last unused; routings may revisit. Base times are multiples of 15 minutes."""
    used = int(rng.integers(1, 5))
    stations = [
        Workstation(f"m{k}", float(rng.choice([0, 50, 100])), float(rng.choice([15, 30, 45])), 0.2)
        for k in range(used + 1)
    ]
    routings = [
        Routing(f"R{r}", tuple(f"m{k}" for k in rng.integers(used, size=rng.integers(1, 4))))
        for r in range(rng.integers(2, 6))
    ]
    damages = [
        Damage(core, name, 0.4, tuple(f"R{r}" for r in rng.permutation(len(routings))[: rng.integers(1, 4)]))
        for core in ("shaft", "gear")
        for name in ("worn", "cracked")
    ]
    return Shop("random", tuple(stations), tuple(routings), tuple(damages))


def random_orders(rng, shop, products):
    """Times on a quarter-hour grid and many scores of 1, so that events coincide; some products have no core."""
    rows = []
    for number, arrival in enumerate(np.sort(rng.integers(0, products + 1, products)) / 4):
        head = (f"P{number}", float(arrival), float(arrival + rng.integers(0, 12) / 4))
        damages = [shop.damages[d] for d in rng.integers(len(shop.damages), size=rng.integers(0, 4))]
        scores = [1.0 if rng.random() < 0.7 else float(rng.uniform(0.05, 1)) for _ in damages]
        cores = [(d.core, d.name, score) for d, score in zip(damages, scores, strict=True)]
        rows += [head + core for core in cores or [(None, None, None)]]
    return Orders.from_rows(shop, rows)
