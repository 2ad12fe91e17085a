"""The coming events, in a tournament tree: the next is read at once, and a change costs the tree's depth.

Each source has one event at most. The sources are the machines and then, in a shop with calendars, the workstations,
whose event is their opening. Ties go to the earlier source.
"""

import math

import numpy as np

from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.state import Marking, event_at


@inlined
def _bits(time: float) -> int:
    """Times are never negative, so their bits sort as they do."""
    return np.float64(time).view(np.int64)  # type: ignore[return-value]


@inner
def clear_events(sim: Marking) -> None:
    for node in range(2 * sim.event_sources):
        event_at(sim, node).time = _bits(math.inf)


@inlined
def set_event(sim: Marking, source: int, time: float) -> None:
    """Replace the source's event. An infinite time means none."""
    node, bits = sim.event_sources + source, _bits(time)
    while node > 1:
        event, rival = event_at(sim, node), event_at(sim, node ^ 1)
        rival_bits, rival_source = rival.time, rival.source
        event.time, event.source = bits, source
        loses = (rival_bits - bits - (node & 1)) >> 63  # all ones or none: a branch here could not be predicted
        bits, source = bits ^ ((bits ^ rival_bits) & loses), source ^ ((source ^ rival_source) & loses)
        node >>= 1
    event = event_at(sim, 1)
    event.time, event.source = bits, source


@inlined
def next_event(sim: Marking) -> tuple[float, int]:
    """Its time and its source."""
    event = event_at(sim, 1)
    return np.int64(event.time).view(np.float64), event.source
