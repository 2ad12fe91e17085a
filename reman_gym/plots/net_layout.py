"""Where each place, transition and arc of a net goes. Lengths are inches, and y grows downwards.

Each workstation is a card that holds its buffers, its operation and its machine. Cards go in layers, from s0
down to the final buffer. A net too tangled for that becomes a sheet of separate cards, on which an arc ends
at a named copy of its place. A choice of workstations is a card too, with their operations side by side.
"""

import math
import textwrap
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from reman_gym.net import Net, Transition
from reman_gym.net.export import caption, remarks
from reman_gym.plots.layered import Link, Slot, arrange

Point = tuple[float, float]

RADIUS = 0.17  # of a place
_BOX_HEIGHT = 0.2  # of a transition
_STEP = 0.46  # from one node of a card to the next
_CHOICE_STEP, _BRANCH = 0.66, 0.28  # the same for a choice; from its operations to the arcs that join them
_PAD, _GAP = 0.07, 0.36  # inside a card; between layers
_MOST_ABREAST, _MOST_LAYERS = 26, 41  # beyond either, the net is drawn as a sheet
_MOST_EXITS = 16  # under one card of a sheet


class Node(NamedTuple):
    name: str
    kind: str  # a Place's or a Transition's, or "copy" for a place that is drawn in full elsewhere
    x: float
    y: float

    @property
    def is_place(self) -> bool:
        return self.kind not in ("transport", "operation", "failure", "repair")

    @property
    def half(self) -> Point:
        """Half the width and half the height."""
        return (RADIUS, RADIUS) if self.is_place else (0.05 + 0.04 * len(self.name), _BOX_HEIGHT / 2)

    def edge(self, across: float, down: float) -> Point:
        return self.x + across * self.half[0], self.y + down * self.half[1]


class Arc(NamedTuple):
    source: str
    target: str
    curve: list[Point]  # a start, then two control points and an end for each cubic piece


@dataclass
class Scene:
    nodes: list[Node] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    cards: list[tuple[float, float, float, float]] = field(default_factory=list)  # x, y, width, height
    captions: list[tuple[float, float, str]] = field(default_factory=list)  # left edge, middle, text
    remarks: list[tuple[float, float, str]] = field(default_factory=list)  # the same, for small print
    width: float = 0.0
    height: float = 0.0

    def add(self, name: str, kind: str, x: float, y: float) -> Node:
        self.nodes.append(Node(name, kind, x, y))
        return self.nodes[-1]

    def join(self, source: Node, target: Node, *points: Point) -> None:
        """An arc of straight pieces through `points`, by default straight down."""
        points = points or (source.edge(0, 1), target.edge(0, -1))
        curve = [points[0], *(point for start, end in pairwise(points) for point in _line(start, end))]
        self.arcs.append(Arc(source.name, target.name, curve))


class _Exit(NamedTuple):
    """A way from a card to the place `target`, through a transport or straight from the card's operation."""

    target: str
    transport: str | None


def lay_out(net: Net) -> Scene:
    cards = _Cards(net)
    scene = _in_layers(cards) or _as_sheet(cards)
    cards.join_alternatives(scene)
    return scene


class _Cards:
    """The net cut into cards, each known by the buffer at its top."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.places = {place.name: place for place in net.places}
        self.names = [place.name for place in net.places if place.kind in ("source", "input", "choice", "final")]
        self.leaving: dict[str, list[Transition]] = defaultdict(list)
        for transition in net.transitions:
            self.leaving[transition.source].append(transition)
        self.breakdowns = any(place.kind == "down" for place in net.places)
        self.left = 0.1 + 0.04 * max(len(transition.name) for transition in net.transitions) + _PAD
        self._pitch = 2 * self.left + 0.45  # from one operation of a choice to the next

    def right(self, name: str) -> float:
        """How far a card reaches to the right of its spine."""
        if self.places[name].kind == "choice":
            return len(self.leaving[name]) * self._pitch - self.left + 0.1
        return self.left + (1.75 if self.breakdowns else 1.0)

    def remarks(self, name: str) -> list[str]:
        station = self.places[name].workstation
        return [] if station is None else remarks(self.net.shop.workstations[station])

    def spine(self, name: str) -> list[tuple[str, str]]:
        """The names and kinds down a card's left side: its buffer, operation and output buffer, if any."""
        nodes: list[tuple[str, str]] = [(name, self.places[name].kind)]
        if self.places[name].kind in ("input", "choice") and self.leaving[name]:
            operation = self.leaving[name][0]
            nodes.append((operation.name, operation.kind))
            if self.places[operation.target].kind == "output":
                nodes.append((operation.target, "output"))
        return nodes

    def exits(self, name: str) -> list[_Exit]:
        last, kind = self.spine(name)[-1]
        if kind == "operation":
            return [_Exit(self.leaving[name][0].target, None)]
        return [_Exit(transport.target, transport.name) for transport in self.leaving[last]]

    def height(self, name: str) -> float:
        steps = len(self.spine(name)) - 1
        if self.places[name].kind == "choice":
            return 2 * (RADIUS + _PAD) + _CHOICE_STEP * max(steps, 1.2)
        if self.places[name].workstation is None:
            return 2 * (RADIUS + _PAD)
        return 2 * (RADIUS + _PAD) + _STEP * max(steps, 1 + max(0.25 * self.breakdowns, 0.8 * bool(self.remarks(name))))

    def draw(self, scene: Scene, name: str, x: float, top: float) -> list[Node]:
        """Add a card to the scene, and return its spine."""
        y, is_choice = top + _PAD + RADIUS, self.places[name].kind == "choice"
        step = _CHOICE_STEP if is_choice else _STEP
        spine = [scene.add(*node, x, y + row * step) for row, node in enumerate(self.spine(name))]
        for upper, lower in pairwise(spine):
            scene.join(upper, lower)
        letters = int(13 * (self.right(name) - 0.3)) if is_choice else 15
        text = textwrap.fill(caption(self.net, self.places[name]), letters, max_lines=2, placeholder="…")
        scene.captions.append((x + RADIUS + 0.08, y, text))
        if is_choice:
            scene.cards.append((x - self.left, top, self.left + self.right(name), self.height(name)))
            self._draw_alternatives(scene, *spine[:2])
        if (station := self.places[name].workstation) is None:
            return spine
        scene.cards.append((x - self.left, top, self.left + self.right(name), self.height(name)))
        machine = scene.add(f"w{station + 1}", "machine", x + self.left + 0.42, y + _STEP)
        for operation in spine[1:2]:
            _hold(scene, operation, machine)
        for row, remark in enumerate(self.remarks(name)):
            scene.remarks.append((x + RADIUS + 0.08, machine.y + 0.36 + 0.13 * row, remark))
        for failure in self.leaving[machine.name]:
            fail = scene.add(failure.name, "failure", machine.x + 0.55, machine.y - 0.14)
            mend = scene.add(self.leaving[failure.target][0].name, "repair", fail.x, machine.y + 0.14)
            down = scene.add(failure.target, "down", machine.x + 1.08, machine.y)
            scene.join(machine, fail, machine.edge(0.9, -0.44), fail.edge(-1, 0))
            scene.join(fail, down, fail.edge(1, 0), down.edge(-0.9, -0.44))
            scene.join(down, mend, down.edge(-0.9, 0.44), mend.edge(1, 0))
            scene.join(mend, machine, mend.edge(-1, 0), machine.edge(0.9, 0.44))
        return spine

    def _draw_alternatives(self, scene: Scene, buffer: Node, first: Node) -> None:
        """Each operation that leaves a choice's buffer, beside a copy of its machine's place."""
        for column, transition in enumerate(self.leaving[buffer.name]):
            operation, x, y = first, first.x + column * self._pitch, first.y - _BRANCH
            if column:
                operation = scene.add(transition.name, "operation", x, first.y)
                scene.join(buffer, operation, buffer.edge(0, 1), (buffer.x, y), (x, y), operation.edge(0, -1))
            _hold(scene, operation, scene.add(str(transition.machine), "copy", x + self.left + 0.3, first.y))

    def join_alternatives(self, scene: Scene) -> None:
        """Lead each further operation of a choice into the arc that leaves the first."""
        nodes = {node.name: node for node in scene.nodes}
        curves = {(source, target): curve for source, target, curve in scene.arcs}
        for first, *others in (self.leaving[name] for name in self.names if self.places[name].kind == "choice"):
            start, _, _, *rest = curves[first.name, first.target]
            y = nodes[first.name].y + _BRANCH
            for other in (nodes[transition.name] for transition in others):
                scene.join(other, nodes[first.target], other.edge(0, 1), (other.x, y), (start[0], y), rest[0])
                scene.arcs[-1].curve.extend(rest[1:])


def _hold(scene: Scene, operation: Node, machine: Node) -> None:
    scene.join(machine, operation, machine.edge(-0.96, -0.28), operation.edge(1, -0.48))
    scene.join(operation, machine, operation.edge(1, 0.48), machine.edge(-0.96, 0.28))


def _card_layers(cards: _Cards) -> dict[str, int]:
    """Even layers for the cards, such that only arcs that close a cycle point upwards."""
    stages = defaultdict(list)
    buffers = {t.colour: t.source for t in cards.net.transitions if t.kind == "operation"}
    for colours in cards.net.colours.values():
        path = [buffers[colour] for colour in colours if colour in buffers]
        for step, buffer in enumerate(path):
            stages[buffer].append((step + 0.5) / len(path))
    waiting = sorted(cards.names[1:-1], key=lambda name: fmean(stages[name] or [0]))
    targets = {name: [way.target for way in cards.exits(name) if way.target != name] for name in waiting}
    entering = Counter(target for name in waiting for target in targets[name])
    least = dict.fromkeys(cards.names, 2)
    layers = {cards.names[0]: 0}
    while waiting:
        name = next((name for name in waiting if not entering[name]), waiting[0])
        waiting.remove(name)
        layers[name] = least[name]
        for target in targets[name]:
            entering[target] -= 1
            least[target] = max(least[target], layers[name] + 2)
    return layers | {cards.names[-1]: max(layers.values()) + 2}


def _in_layers(cards: _Cards) -> Scene | None:
    layers = _card_layers(cards)
    depth = max(layers.values()) + 1
    if depth > _MOST_LAYERS:
        return None
    slot_of = {name: index for index, name in enumerate(cards.names)}
    slots = [Slot(layers[name], cards.left + 0.06, cards.right(name) + 0.06) for name in cards.names]
    heights = [max((cards.height(n) for n in layers if layers[n] == at), default=0) for at in range(depth)]
    links: list[Link] = []
    routes = []
    for name in cards.names:
        for way in cards.exits(name):
            first, last = layers[name], layers[way.target]
            # An arc that leads back turns in the layer below its start and in the one above its end.
            passed = range(first + 1, last) if first < last else range(first + 1, last - 2, -1)
            chain = list(range(len(slots), len(slots) + len(passed)))
            lanes = chain if first < last else chain[1:-1]
            for slot, layer in zip(chain, passed, strict=True):
                room = cards.left if way.transport and slot == lanes[0] else 0.09
                slots.append(Slot(layer, room, room))
            if way.transport:
                heights[slots[lanes[0]].layer] = max(heights[slots[lanes[0]].layer], _BOX_HEIGHT)
            for pair in pairwise((slot_of[name], *chain, slot_of[way.target])):
                upper, lower = sorted(pair, key=lambda slot: slots[slot].layer)
                links.append(Link(upper, lower, 6 if min(pair) >= len(slot_of) else 1 + (name != "s0")))
            routes.append((name, way, lanes, 1 if first < last else -1))
    if max(Counter(slot.layer for slot in slots).values()) > _MOST_ABREAST:
        return None

    xs = arrange(slots, links)
    tops = [0.0]
    for layer, height in enumerate(heights):
        slant = max((abs(xs[a] - xs[b]) for a, b, _ in links if slots[a].layer == layer), default=0)
        tops.append(tops[-1] + height + min(0.6 * _GAP + 0.1 * slant, 2 * _GAP))
    scene = Scene(width=max(x + slot.right for x, slot in zip(xs, slots, strict=True)))
    scene.height = tops[-2] + heights[-1]
    spines = {name: cards.draw(scene, name, xs[slot], tops[layers[name]]) for name, slot in slot_of.items()}

    def bottom(layer: int) -> float:
        return tops[layer] + heights[layer]

    for name, way, lanes, down in routes:
        source, target = spines[name][-1], spines[way.target][0]
        curve = [source.edge(0, 1), *_line(source.edge(0, 1), (source.x, bottom(layers[name])))]
        heading = 1
        for slot in lanes:
            x, layer = xs[slot], slots[slot].layer
            near, far = (tops[layer], bottom(layer))[::down]
            curve += _bend(curve[-1], heading, (x, near), down)
            if way.transport and slot == lanes[0]:
                transport = scene.add(way.transport, "transport", x, (near + far) / 2)
                curve += _line(curve[-1], transport.edge(0, -down))
                scene.arcs.append(Arc(source.name, transport.name, curve))
                source, curve = transport, [transport.edge(0, down)]
            curve += _line(curve[-1], (x, far))
            heading = down
        curve += _bend(curve[-1], heading, (target.x, tops[layers[way.target]]), 1)
        scene.arcs.append(Arc(source.name, target.name, curve + _line(curve[-1], target.edge(0, -1))))
    return scene


def _as_sheet(cards: _Cards) -> Scene:
    row = 2 * RADIUS + 0.05
    blocks = []  # a card with its first exits, or a copy of its last place with some more
    for name in cards.names:
        exits = cards.exits(name)
        for start in range(0, max(len(exits), 1), _MOST_EXITS):
            head = 2 * (RADIUS + _PAD) if start else cards.height(name)
            blocks.append((name, start, head, exits[start : start + _MOST_EXITS]))
    widths = {name: cards.left + max(cards.right(name), 2 * cards.left + 0.75) + 0.25 for name in cards.names}
    column_length = math.sqrt(sum((head + len(exits) * row + _GAP) * widths[name] for name, _, head, exits in blocks))
    scene, x, y = Scene(), cards.left, 0.0
    for name, start, head, exits in blocks:
        if y > column_length:
            x, y = scene.width + cards.left, 0.0
        if start:
            source = scene.add(cards.spine(name)[-1][0], "copy", x, y + head / 2)
        else:
            source = cards.draw(scene, name, x, y)[-1]
        y += head
        for way in exits:
            middle = y + row / 2 + 0.04
            before, points = source, [source.edge(0, 1), (x, middle)]
            if way.transport:
                before = scene.add(way.transport, "transport", x + cards.left + 0.12, middle)
                scene.join(source, before, *points, before.edge(-1, 0))
                points = [before.edge(1, 0)]
            copy = scene.add(way.target, "copy", x + 2 * cards.left + 0.4, middle)
            scene.join(before, copy, *points, copy.edge(-1, 0))
            y += row
        y += _GAP
        scene.width, scene.height = max(scene.width, x - cards.left + widths[name]), max(scene.height, y)
    return scene


def _line(start: Point, end: Point) -> list[Point]:
    return [] if math.dist(start, end) < 1e-9 else [start, end, end]


def _bend(start: Point, leaving: int, end: Point, arriving: int) -> list[Point]:
    """A curve that leaves and arrives vertically: 1 is downwards and -1 is upwards."""
    reach = abs(end[1] - start[1]) * 0.6 if leaving == arriving else 0.7 * _GAP
    return [(start[0], start[1] + leaving * reach), (end[0], end[1] - arriving * reach), end]
