"""Generators: each gives every seed a shop, or orders, of its own. See docs/instances.md."""

from reman_gym.generators.makespan import MakespanShops
from reman_gym.generators.random_shops import RandomShops

__all__ = ["MakespanShops", "RandomShops"]
