"""Lays out a graph whose links join neighbouring layers: few crossings first, then straight links."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

_TRIES, _SWEEPS = 12, 6


class Slot(NamedTuple):
    """A node's layer, and the room that it needs on each side of its x."""

    layer: int
    left: float
    right: float


class Link(NamedTuple):
    upper: int  # index into the slots
    lower: int  # a slot of the next layer
    weight: float  # how much it matters that this link is vertical


def arrange(slots: Sequence[Slot], links: Sequence[Link]) -> list[float]:
    """Each slot's x, such that none overlap and the leftmost edge is at 0."""
    above: dict[int, list[int]] = defaultdict(list)
    below: dict[int, list[int]] = defaultdict(list)
    for upper, lower, _ in links:
        above[lower].append(upper)
        below[upper].append(lower)
    layers: list[list[int]] = [[] for _ in range(max(slot.layer for slot in slots) + 1)]
    for node, slot in enumerate(slots):
        layers[slot.layer].append(node)

    def crossings(order: list[list[int]]) -> int:
        rank = {node: index for layer in order for index, node in enumerate(layer)}
        ends = ([end for node in layer for end in sorted(rank[n] for n in below[node])] for layer in order)
        return sum(int(np.triu(np.greater.outer(row, row)).sum()) for row in ends)

    # Sorting by the neighbours' mean rank finds a local best, so start it from several shuffles.
    draws = np.random.default_rng(0)
    orders = []
    for _ in range(_TRIES):
        for sweep in range(_SWEEPS):
            _sort_by_neighbours(*((layers[::-1], below) if sweep % 2 else (layers, above)))
            orders.append([layer.copy() for layer in layers])
        layers = [sorted(layer, key=lambda _: draws.random()) for layer in layers]
    return _straighten(slots, links, min(orders, key=crossings))


def _sort_by_neighbours(layers: list[list[int]], neighbours: dict[int, list[int]]) -> None:
    for settled, layer in pairwise(layers):
        rank = {node: (index + 0.5) / len(settled) for index, node in enumerate(settled)}
        wanted = {
            node: fmean([rank[other] for other in neighbours[node]] or [(index + 0.5) / len(layer)])
            for index, node in enumerate(layer)
        }
        layer.sort(key=wanted.__getitem__)


def _straighten(slots: Sequence[Slot], links: Sequence[Link], layers: list[list[int]]) -> list[float]:
    """A linear programme in each slot's x and each link's slant, which keeps the layers' order."""
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    beside = [pair for layer in layers for pair in pairwise(layer)]
    matrix = dok_array((2 * len(links) + len(beside), len(slots) + len(links)))
    for index, (upper, lower, _) in enumerate(links):
        for row, sign in ((2 * index, 1), (2 * index + 1, -1)):
            matrix[row, upper], matrix[row, lower], matrix[row, len(slots) + index] = sign, -sign, -1
    for row, (left, right) in enumerate(beside, 2 * len(links)):
        matrix[row, left], matrix[row, right] = 1, -1
    limits = [0.0] * 2 * len(links) + [-slots[left].right - slots[right].left for left, right in beside]
    costs = [1e-4] * len(slots) + [link.weight for link in links]  # a slight pull to the left settles ties
    bounds = [(slot.left, None) for slot in slots] + [(0, None)] * len(links)
    return [float(x) for x in linprog(costs, matrix, limits, bounds=bounds).x[: len(slots)]]
