"""Small saved states of a run with planned routings under MST, so that an annealer can resume from one.

A checkpoint holds the header, the workstations and the queues. Everything else that such a run reads either
never changes or follows from those.
"""

from reman_gym.executor.heap import ENTRY_BYTES, entry_in
from reman_gym.executor.jit import inner
from reman_gym.executor.layout import header
from reman_gym.executor.memory import Arena, copy_bytes
from reman_gym.executor.state import NOBODY, Sim, core_at, entry_at, product_at, station_at


def checkpoint_bytes(arena: Arena) -> int:
    sim = header(arena)
    return int(sim["damage_at"] + sim["cores"] * ENTRY_BYTES)


@inner
def save(sim: Sim, checkpoint: Sim) -> None:
    copy_bytes(checkpoint, sim, sim.damage_at)
    offset = sim.damage_at
    for number in range(sim.stations):
        station = station_at(sim, number)
        if station.waiting > 0:
            copy_bytes(entry_in(checkpoint, offset), entry_at(sim, station.queue_at), station.waiting * ENTRY_BYTES)
        offset += station.waiting * ENTRY_BYTES


@inner
def resume(sim: Sim, checkpoint: Sim) -> None:
    copy_bytes(sim, checkpoint, sim.damage_at)
    offset = sim.damage_at
    for number in range(sim.stations):
        station = station_at(sim, number)
        if station.waiting > 0:
            copy_bytes(entry_at(sim, station.queue_at), entry_in(checkpoint, offset), station.waiting * ENTRY_BYTES)
        offset += station.waiting * ENTRY_BYTES
    for counting in range(2):  # first clear, then count, the open cores of the products in the shop
        for number in range(sim.stations):
            station = station_at(sim, number)
            for slot in range(-1 if station.core != NOBODY else 0, station.waiting):
                index = station.core if slot < 0 else entry_at(sim, station.queue_at + slot).item
                product = product_at(sim, core_at(sim, index).product)
                product.open = counting * (product.open + 1)
