"""What rules and policies may know of the work at hand: loads, product sizes, estimates and the cost so far."""

import math

from reman_gym.executor.heap import ordinal, pop, push
from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.ranking import rank, rank_all
from reman_gym.executor.state import (
    NOBODY,
    Gauge,
    Product,
    Sim,
    core_at,
    damage_at,
    entry_at,
    gauge_at,
    product_at,
    station_at,
    step_at,
)

TINY = 1e-9
# The prices' constants were fitted on training seeds of the month, and belong to the env's version.
SETTLING, GROWTH_POWER, QUEUE_WEIGHT, LEAST_PRICE = 0.04, 0.65, 2.5, 0.08


@inlined
def add_load(gauge: Gauge, hours: float) -> None:
    gauge.load = max(0.0, gauge.load + hours)
    gauge.weight = gauge.load * math.sqrt(gauge.load)


@inner
def reprice(sim: Sim) -> None:
    """Estimate what an hour of each workstation's time is worth, at most once in an operation's time.

    An hour is dear where work waits now, and where work will be left when arrivals end. A backlog that has grown so
    far will go on growing, though by less than in proportion, since early on much of it is chance.
    """
    if sim.now < sim.priced + sim.mean_hours:
        return
    sim.priced = sim.now
    settling = SETTLING * sim.allowance
    sim.growth = ((max(sim.horizon, sim.now) + settling) / (sim.now + settling)) ** GROWTH_POWER
    highest = TINY
    for index in range(sim.stations):
        gauge = gauge_at(sim, index)
        gauge.price = QUEUE_WEIGHT * gauge.queued + sim.growth * max(0.0, gauge.clears - sim.now)
        highest = max(highest, gauge.price)
    for index in range(sim.stations):
        gauge = gauge_at(sim, index)
        gauge.price = gauge.price / highest + LEAST_PRICE


@inlined
def weighted_work(sim: Sim, first_step: int) -> tuple[float, float]:
    """From a step to its routing's end: the work weighted by load ** 1.5, and the price of the dearest operation.

    Workstations in series hold up the same cores, so adding their prices would count one bottleneck twice.
    """
    by_load = dearest = 0.0
    while True:
        step = step_at(sim, first_step)
        gauge = gauge_at(sim, step.station)
        by_load += step.hours * gauge.weight
        dearest = max(dearest, step.hours * gauge.price)
        if step.last:
            return by_load, dearest
        first_step += 1


@inner
def resize(sim: Sim, product: Product) -> None:
    """Work out the product's size and bill anew, and rank its waiting cores by them."""
    reprice(sim)
    heaviest = TINY
    for index in range(sim.stations):
        heaviest = max(heaviest, gauge_at(sim, index).weight)
    size = longest = 0.0
    bill = TINY
    for index in range(product.first_core, product.first_core + product.cores):
        core = core_at(sim, index)
        if core.step != NOBODY:
            by_load, core.bill = weighted_work(sim, core.step)
            size += by_load
            bill += core.bill
            longest = max(longest, step_at(sim, core.step).remaining)
    product.log_size, product.log_bill = math.log(TINY + size / heaviest), math.log(bill)
    product.bill, product.longest = bill, longest
    for index in range(product.first_core, product.first_core + product.cores):
        if core_at(sim, index).slot != NOBODY:
            rank(sim, index)


@inner
def note_arrival(sim: Sim, product: Product) -> None:
    """Watch the product's due date, and update the estimates from the products that have arrived."""
    if product.cores > 0:
        push(sim, sim.dues_at, sim.dues, product.due, sim.next_product - 1, 0)
        sim.dues += 1
    for index in range(product.first_core, product.first_core + product.cores):
        core = core_at(sim, index)
        steps = damage_at(sim, core.damage).steps
        sim.seen_steps += steps
        for position in range(steps):
            step = step_at(sim, core.first_step + position)
            sim.seen_hours += step.hours
            sim.seen_cost += step.hours * station_at(sim, step.station).cost_per_hour
    sim.mean_hours = max(TINY, sim.seen_hours / max(1, sim.seen_steps))
    sim.log_mean_hours = math.log(sim.mean_hours)
    sim.mean_cost = max(TINY, sim.seen_cost / max(1, sim.seen_steps))

    # The declared allowance stands until the orders contradict it. From then on it is estimated, each time that
    # the number of arrivals has doubled, since every change means ranking all queues again.
    count = sim.next_product
    sim.seen_allowance += product.due - product.arrival
    mean = sim.seen_allowance / count
    fits = sim.due_low * (1 - 1e-6) <= mean <= sim.due_high * (1 + 1e-6) and sim.due_high > 0
    if (count & (count - 1)) == 0 if sim.estimating else not fits:
        allowance = max(mean, sim.mean_hours)
        if sim.open_ended:
            sim.horizon *= allowance / sim.allowance
        sim.allowance, sim.estimating = allowance, True
        if sim.ranked:
            rank_all(sim)
    if sim.now > sim.horizon:
        sim.horizon = sim.now + sim.allowance
    if sim.ranked:
        reprice(sim)


@inner
def cost_so_far(sim: Sim) -> float:
    """Eq 17 up to now: the operations routed, and all tardiness that has accrued. Needs `watched`."""
    while sim.dues > 0 and entry_at(sim, sim.dues_at).key < ordinal(sim.now):
        product = product_at(sim, entry_at(sim, sim.dues_at).item)
        pop(sim, sim.dues_at, sim.dues)
        sim.dues -= 1
        if product.open > 0:
            product.overdue = True
            sim.overdue += 1
            sim.overdue_dues += product.due
    accruing = max(0.0, sim.overdue * sim.now - sim.overdue_dues) if sim.overdue > 0 else 0.0
    return sim.operation_cost + sim.penalty * (sim.tardy_hours + accruing)
