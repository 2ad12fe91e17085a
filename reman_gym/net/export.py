"""The net as text for other tools: PNML for Petri-net software and DOT for Graphviz."""

import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from reman_gym.errors import check_count
from reman_gym.net.petri import Net, Place

_GRAMMAR = "http://www.pnml.org/version-2009/grammar"
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def pnml_id(name: str) -> str:
    """The id in a PNML file of a place or transition: `t3,14` is `t3_14`, since an XML id has no comma."""
    return name.replace(",", "_")


def caption(net: Net, place: Place) -> str:
    """What a place stands for, in the shop's own words. Empty where the net's name says it all."""
    if place.workstation is None:
        return "inspected cores" if place.kind == "source" else "recovered cores"
    station = net.shop.workstations[place.workstation]
    own_id = "" if station.id == f"w{place.workstation + 1}" else station.id
    return _printable(f"{own_id} {station.name}").strip()


def to_pnml(net: Net, *, cores: int = 0, positions: Mapping[str, tuple[float, float]] | None = None) -> str:
    """A standard place/transition net with `cores` tokens in s0, and colours and timing as `toolspecific`.

    `positions` gives editors a point for each place and transition, by name.
    """
    marking = net.initial_marking(check_count("cores", cores))
    root = Element("pnml", xmlns=f"{_GRAMMAR}/pnml")
    body = SubElement(root, "net", id="net", type=f"{_GRAMMAR}/ptnet")
    _add_label(body, "name", net.shop.name)
    _add_colours(_add_extension(body), net)
    page = SubElement(body, "page", id="page")

    def add_node(tag: str, name: str) -> Element:
        node = SubElement(page, tag, id=pnml_id(name))
        _add_label(node, "name", name)
        if positions:
            x, y = positions[name]
            SubElement(SubElement(node, "graphics"), "position", x=f"{x:.0f}", y=f"{y:.0f}")
        return node

    for place in net.places:
        node = add_node("place", place.name)
        if marking[place.name]:
            _add_label(node, "initialMarking", str(marking[place.name]))
        role = SubElement(_add_extension(node), "role", kind=place.kind)
        if place.workstation is not None:
            station = net.shop.workstations[place.workstation]
            role.attrib.update(workstation=station.id, name=_printable(station.name))
    machines = {p.name: net.shop.workstations[p.workstation] for p in net.places if p.workstation is not None}
    for transition in net.transitions:
        extension = _add_extension(add_node("transition", transition.name))
        SubElement(extension, "role", kind=transition.kind)
        if transition.machine:
            station = machines[transition.machine]
            timing = {
                "baseMinutes": str(station.base_minutes),
                "wearControl": str(station.wear_control),
                "costPerHour": str(station.cost_per_hour),
            }
            SubElement(extension, "timing", timing, holds=transition.machine)
    for number, (source, target) in enumerate(net.arcs, 1):
        SubElement(page, "arc", id=f"a{number}", source=pnml_id(source), target=pnml_id(target))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def to_dot(net: Net, *, cores: int = 0) -> str:
    """A Graphviz graph of the net, with `cores` tokens in s0."""
    marking = net.initial_marking(check_count("cores", cores))
    lines = [
        "digraph net {",
        f'  graph [label={_quoted(net.shop.name)}, labelloc=t, fontname="Helvetica", rankdir=LR];',
        '  node [fontname="Helvetica", fontsize=10, style=filled, fillcolor=white];',
    ]
    for place in net.places:
        tokens = {0: [], 1: ["•"]}.get(marking[place.name], [f"{marking[place.name]} •"])
        attributes = f"shape=circle, label={_quoted(place.name, *tokens)}"
        if place.kind in ("source", "final", "machine") and (text := caption(net, place)):
            attributes += f", xlabel={_quoted(text)}"
        if place.kind == "machine":
            attributes += ', fillcolor="#bfe7dc"'
        lines.append(f"  {_quoted(place.name)} [{attributes}];")
    for transition in net.transitions:
        filled = ', fillcolor="#0072b2", fontcolor=white' if transition.kind == "operation" else ""
        lines.append(f"  {_quoted(transition.name)} [shape=box, height=0.3{filled}];")
    lines += [f"  {_quoted(source)} -> {_quoted(target)};" for source, target in net.arcs]
    return "\n".join([*lines, "}\n"])


def _add_label(parent: Element, tag: str, text: str) -> None:
    SubElement(SubElement(parent, tag), "text").text = _printable(text)


def _add_extension(parent: Element) -> Element:
    return SubElement(parent, "toolspecific", tool="reman-gym", version="1")


def _add_colours(extension: Element, net: Net) -> None:
    for name, colours in net.colours.items():
        SubElement(extension, "routing", name=name, colours=" ".join(map(pnml_id, colours)))
    for damage in net.shop.damages:
        element = SubElement(extension, "damage", core=damage.core, name=damage.name, share=str(damage.share))
        for routing in damage.routings:
            SubElement(element, "allows", routing=routing)


def _printable(text: str) -> str:
    """Blank the characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def _quoted(*lines: str) -> str:
    """A DOT string. Graphviz reads both backslash sequences and HTML entities in one."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(_printable(line).translate(escapes) for line in lines) + '"'
