"""The executor's core: it fires the net from one decision to the next.

At one instant come first the completions, failures and repairs, then the arrivals with their routings in the
orders' sequence, then the dispatches in workstation order.
"""

import math

from reman_gym.executor import ranking
from reman_gym.executor.chance import RULES, derive
from reman_gym.executor.generator import draw_change, seed_failures
from reman_gym.executor.heap import ordinal, pop, push
from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.memory import clear_bytes
from reman_gym.executor.state import (
    BEGIN,
    DISPATCH,
    EDD,
    END,
    FIFO,
    FINISHED,
    FIRE,
    MST,
    NOBODY,
    PAUSED,
    RANKS,
    ROUTING,
    SPT,
    Gauge,
    Product,
    Sim,
    core_at,
    damage_at,
    entry_at,
    firing_at,
    gauge_at,
    leg_at,
    option_at,
    product_at,
    rank_at,
    station_at,
    step_at,
)
from reman_gym.executor.workload import TINY, add_load, note_arrival, resize

GAUGE_BYTES = Gauge.dtype.itemsize


@inner
def rewind(sim: Sim) -> None:
    """Go back to the initial marking, keeping the instance and the rules."""
    sim.now = sim.operation_cost = sim.tardy_hours = sim.overdue_dues = sim.charged = sim.counted_wait = 0.0
    sim.seen_allowance = sim.seen_hours = sim.seen_cost = 0.0
    sim.next_product = sim.next_core = sim.arrived_cores = sim.open_products = sim.overdue = sim.dues = 0
    sim.firings = sim.decisions = sim.seen_steps = sim.masked_actions = sim.rule_draws = 0
    sim.first_woken = sim.pause_at = NOBODY
    sim.allowance = max(TINY, (sim.due_low + sim.due_high) / 2)
    sim.mean_hours = sim.mean_cost = TINY
    sim.priced, sim.growth = -math.inf, 1.0
    sim.horizon, sim.estimating = sim.days_end, False
    sim.rule_chance = derive(sim.seed, RULES)
    clear_bytes(gauge_at(sim, 0), sim.stations * GAUGE_BYTES)
    for index in range(sim.stations):
        station = station_at(sim, index)
        station.waiting = station.changed = station.served = 0
        station.woken = station.down = False
        station.core, station.ends, station.waited = NOBODY, math.inf, 0.0
    seed_failures(sim, sim.seed)


@inner
def _log(sim: Sim, transition: int, phase: int, core: int) -> None:
    if transition != NOBODY:
        if sim.firings == sim.firing_room:
            raise OverflowError("there are too many failures to record")
        firing = firing_at(sim, sim.firings)
        firing.time, firing.core, firing.transition = sim.now, core, transition * 4 + phase
        sim.firings += 1


@inlined
def _wake(sim: Sim, index: int) -> None:
    """List the workstation among those that dispatch at this instant, if it has a free machine and a queue."""
    station = station_at(sim, index)
    if (station.core != NOBODY) | station.woken | station.down | (station.waiting == 0):
        return
    station.woken = True
    before, after = NOBODY, sim.first_woken
    while NOBODY < after < index:
        before, after = after, station_at(sim, after).next_woken
    station.next_woken = after
    if before == NOBODY:
        sim.first_woken = index
    else:
        station_at(sim, before).next_woken = index


@inlined
def _enqueue(sim: Sim, index: int, step_index: int, product: Product) -> None:
    """Bring the core to the input buffer of its next operation."""
    core, step = core_at(sim, index), step_at(sim, step_index)
    station = station_at(sim, step.station)
    core.step, core.ready, core.latest = step_index, sim.now, product.due - step.remaining
    if sim.ranked:
        ranking.append(sim, station, index)
    else:
        if sim.rule == MST:
            key = core.latest  # Eq 26, without the present time, which all cores share
        elif sim.rule == FIFO:
            key = sim.now
        elif sim.rule == EDD:
            key = product.due
        elif sim.rule == SPT:
            key = step.hours
        else:
            key = rank_at(sim, step_index).value
        push(sim, station.queue_at, station.waiting, key, index, step_index)
    station.waiting += 1
    station.waited -= sim.now
    if sim.watched:
        gauge_at(sim, step.station).queued += step.hours
    if sim.logged:
        _log(sim, leg_at(sim, step.leg).transport_in, FIRE, index)
    _wake(sim, step.station)


@inlined
def _admit(sim: Sim) -> None:
    """Put the next product's cores in s0."""
    product = product_at(sim, sim.next_product)
    sim.next_product += 1
    sim.arrived_cores += product.cores
    sim.open_products += product.cores > 0
    product.open, product.overdue, product.finish = product.cores, False, sim.now
    if sim.watched:
        note_arrival(sim, product)


@inlined
def _route(sim: Sim, number: int) -> None:
    index = sim.next_core
    sim.next_core += 1
    core = core_at(sim, index)
    core.option = number
    option = option_at(sim, damage_at(sim, core.damage).first_option + number)
    first = core.first_step + option.offset
    for position in range(option.length):
        step = step_at(sim, first + position)
        sim.operation_cost += step.hours * station_at(sim, step.station).cost_per_hour
        if sim.watched:
            gauge = gauge_at(sim, step.station)
            add_load(gauge, step.hours)
            gauge.clears = max(gauge.clears, sim.now) + step.hours
    product = product_at(sim, core.product)
    _enqueue(sim, index, first, product)
    if sim.ranked and sim.next_core == sim.arrived_cores:
        resize(sim, product)


@inner
def route(sim: Sim, number: int) -> None:
    """Send the first core in s0 down one of its options, and charge the estimated operation cost."""
    _route(sim, number)


@inlined
def _begin(sim: Sim, number: int, index: int, step_index: int) -> None:
    """Begin an operation (Definition 5): the core has left the queue, and takes the machine token."""
    station, step = station_at(sim, number), step_at(sim, step_index)
    station.core, station.step = index, step_index
    station.began, station.ends = sim.now, sim.now + step.true_hours
    station.served += 1
    station.waited += sim.now
    gauge_at(sim, number).clock = min(station.ends, station.changes)
    if sim.counts_waits:
        core = core_at(sim, index)
        if product_at(sim, core.product).arrival >= sim.warmup:
            sim.counted_wait += sim.now - core.ready
    if sim.logged:
        _log(sim, leg_at(sim, step.leg).operation, BEGIN, index)


@inlined
def _unwake(sim: Sim) -> int:
    number = sim.first_woken
    station = station_at(sim, number)
    station.woken, sim.first_woken = False, station.next_woken
    return number


@inner
def dispatch(sim: Sim, index: int) -> None:
    """Begin the operation of a core in the ranked queue of the workstation whose turn it is."""
    number = _unwake(sim)
    ranking.remove(sim, station_at(sim, number), index)
    _begin(sim, number, index, core_at(sim, index).step)


@inlined
def _dispatch_from_heap(sim: Sim) -> None:
    number = _unwake(sim)
    station = station_at(sim, number)
    first = entry_at(sim, station.queue_at)
    if sim.rule == RANKS and first.key != ordinal(station.served + 1):
        return  # Eq 11: the machine waits for the core whose turn it is
    index, step_index = first.item, first.step
    pop(sim, station.queue_at, station.waiting)
    station.waiting -= 1
    _begin(sim, number, index, step_index)


@inlined
def _complete(sim: Sim, number: int) -> None:
    """End an operation (Definition 6): the machine token returns, and the core moves on in its next colour."""
    station = station_at(sim, number)
    index, step = station.core, step_at(sim, station.step)
    core = core_at(sim, index)
    product = product_at(sim, core.product)
    station.core, station.ends = NOBODY, math.inf
    gauge = gauge_at(sim, number)
    gauge.clock = station.changes
    if sim.disrupted:
        sim.operation_cost += (step.true_hours - step.hours) * station.cost_per_hour
    if sim.watched:
        add_load(gauge, -step.hours)
        gauge.queued = max(0.0, gauge.queued - step.hours)
    if sim.logged:
        _log(sim, leg_at(sim, step.leg).operation, END, index)
        _log(sim, leg_at(sim, step.leg).transport_out, FIRE, index)
    if step.last:
        core.step, core.finish = NOBODY, sim.now
        product.open -= 1
        product.finish = sim.now
        finished = product.open == 0
        sim.open_products -= finished
        sim.tardy_hours += finished * max(0.0, sim.now - product.due)  # Eq 14-16
        if sim.watched and finished and product.overdue:
            sim.overdue -= 1
            sim.overdue_dues -= product.due
    else:
        _enqueue(sim, index, station.step + 1, product)
    if sim.ranked and product.open > 0:
        resize(sim, product)
    _wake(sim, number)


@inner
def _fail_or_repair(sim: Sim, number: int) -> None:
    """Move the machine token between wk and dk. An operation under way stands still meanwhile."""
    station = station_at(sim, number)
    station.down = not station.down
    draw_change(sim, station)
    if station.down:
        station.failed = sim.now
        gauge_at(sim, number).clock = station.changes
    else:
        station.began += sim.now - station.failed
        station.ends = sim.now + (station.ends - station.failed)
        gauge_at(sim, number).clock = min(station.ends, station.changes)
        _wake(sim, number)
    if sim.logged:
        _log(sim, station.failure if station.down else station.repair, FIRE, NOBODY)


@inlined
def _move_time_on(sim: Sim) -> bool:
    """Go to the next instant at which something happens, and handle the workstations' events there."""
    time = product_at(sim, sim.next_product).arrival if sim.next_product < sim.products else math.inf
    while True:
        soonest, second, number = math.inf, math.inf, NOBODY
        for index in range(sim.stations):
            clock = gauge_at(sim, index).clock
            second = min(second, max(soonest, clock))
            number = index if clock < soonest else number
            soonest = min(soonest, clock)
        time = min(time, soonest)
        if time == math.inf:
            return False
        sim.now = time
        if soonest > time:
            return True
        station = station_at(sim, number)
        if station.down or station.ends > time:
            _fail_or_repair(sim, number)
        else:
            _complete(sim, number)
        if min(second, gauge_at(sim, number).clock) > time:
            return True


@inner
def advance(sim: Sim) -> int:
    """Fire until there is a real choice, and return its kind; or return PAUSED or FINISHED.

    A ROUTING is for core `next_core`, and a DISPATCH is at workstation `first_woken`.
    """
    while True:
        if sim.next_core < sim.arrived_cores:
            core = core_at(sim, sim.next_core)
            if not sim.planned and damage_at(sim, core.damage).options > 1:
                return ROUTING
            _route(sim, core.option if sim.planned else 0)
            continue
        if sim.next_product < sim.products:
            if product_at(sim, sim.next_product).arrival <= sim.now:
                if sim.next_product == sim.pause_at:
                    return PAUSED
                _admit(sim)
                continue
        elif sim.open_products == 0:
            return FINISHED
        while sim.first_woken != NOBODY:
            station = station_at(sim, sim.first_woken)
            if station.down:
                _unwake(sim)
            elif not sim.ranked:
                _dispatch_from_heap(sim)
            elif station.waiting == 1:
                dispatch(sim, ranking.core_in(sim, station, 0))
            else:
                ranking.catch_up(sim, station)
                return DISPATCH
        if not _move_time_on(sim):
            return FINISHED  # with products still open only if the ranks being replayed wait for each other
