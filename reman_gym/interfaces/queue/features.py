"""The queue's features: their names, bounds and meanings, and the kernels that work them out.

None was fitted to a shop. Times are in mean operation times (P) or mean due allowances (A), and money is in M, an
operation's mean cost plus the penalty for its mean time. `soft(x)` is x / (1 + |x|).
"""

import math
from typing import Annotated

import numpy as np

from reman_gym.executor.cost import least_price, price_of
from reman_gym.executor.firing import DISPATCH, ROUTING
from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.operations import first_step, next_step, part_of, routing_end
from reman_gym.executor.records import Record, beside, clear_bytes, overlay
from reman_gym.executor.shifts import end_of_work
from reman_gym.executor.state import NOBODY, operation_at
from reman_gym.interfaces.features import soft
from reman_gym.interfaces.queue.state import QueueState, backlog_at, core_at, product_at, survey
from reman_gym.interfaces.stepping import row_at
from reman_gym.interfaces.waiting import machine_at, setup_for, station_at, time_left
from reman_gym.interfaces.workload import TINY, emptiest

F = np.float32
LIMIT = 10.0  # of a logarithm
HUGE = 1e30


class RowFeatures(Record):
    """One action. A row that is not offered, and the features of the other kind of decision, are 0."""

    offered: Annotated[float, F, 0, 1, "1 if the row is an action"]

    # `above(x)` is ln(1 + x - the least x of any row). These come in one run, for `_above_least`.
    route_cost: Annotated[float, F, 0, LIMIT, "routing: above(its operation cost / M)"]
    route_hours: Annotated[float, F, 0, LIMIT, "routing: above(its operation times / P)"]
    route_queues: Annotated[float, F, 0, LIMIT, "routing: above((its times + the work at its workstations) / P)"]
    route_load: Annotated[float, F, 0, LIMIT, "routing: above(the sum of time / P x load / A)"]
    route_load_4: Annotated[float, F, 0, LIMIT, "routing: above(the sum of time / P x (load / A)^4)"]
    route_share_4: Annotated[float, F, 0, LIMIT, "routing: above(the sum of time / P x (load / the largest)^4)"]
    route_use_4: Annotated[float, F, 0, LIMIT, "routing: above(the sum of time / P x utilisation^4)"]
    route_use_16: Annotated[float, F, 0, LIMIT, "routing: above(the sum of time / P x utilisation^16)"]
    route_slack: Annotated[float, F, -1, 1, "routing: soft((the time until due - its times - its loads) / A)"]
    route_down: Annotated[float, F, 0, 1, "routing: soft(the machines on it that are down, as shares of their own)"]

    on_its_way: Annotated[float, F, 0, 1, "1 if the action waits for this core"]
    next_event: Annotated[float, F, 0, 1, "1 if the action waits for the next event; then only `delay` is set"]
    delay: Annotated[float, F, 0, 1, "soft(the expected wait / P)"]
    hours: Annotated[float, F, 0, 1, "soft(the operation's time here / P)"]
    setup: Annotated[float, F, 0, 1, "soft(the set-up that it needs / P)"]
    pause: Annotated[float, F, 0, 1, "soft(the closed time before it would end / P)"]
    choices: Annotated[float, F, 0, 1, "1 - 1 / the number of workstations that can do it"]
    extra_hours: Annotated[float, F, 0, 1, "soft((its time here - the shortest) / P)"]
    extra_cost: Annotated[float, F, 0, 1, "soft((its cost here, with the set-up, - the least) / M)"]
    sooner_elsewhere: Annotated[float, F, -1, 1, "soft((its end here - its soonest end elsewhere) / P); -1 if nowhere"]
    waited: Annotated[float, F, 0, 1, "soft(its time in this queue / A)"]
    remaining: Annotated[float, F, 0, 1, "soft(the core's remaining work / 4P)"]
    remaining_share: Annotated[float, F, 0, 1, "that work / the most of any row"]
    critical: Annotated[float, F, 0, 1, "that work / the larger of the largest load and its product's longest core"]
    steps_share: Annotated[float, F, 0, 1, "the core's remaining steps / the most of any row"]
    slack: Annotated[float, F, -1, 1, "soft(the core's slack / A)"]
    spare: Annotated[float, F, 0, LIMIT, "ln(1 + max(0, slack) / P)"]
    product_slack: Annotated[float, F, -1, 1, "soft((the time until due - its product's slowest core's time) / A)"]
    lead: Annotated[float, F, 0, 1, "soft((that slowest core's time - this core's) / 4P)"]
    alone: Annotated[float, F, 0, 1, "1 / the number of its product's unfinished cores"]
    log_work: Annotated[float, F, -LIMIT, LIMIT, "ln(its product's remaining work / P)"]
    log_loaded_work: Annotated[float, F, -LIMIT, LIMIT, "the same, with each part times load / the largest load"]
    log_penalty: Annotated[float, F, -LIMIT, LIMIT, "ln(what a further hour late costs its product / the shop's)"]
    next_queue: Annotated[float, F, 0, 1, "soft(the work that it would meet at its next step / P)"]
    second_queue: Annotated[float, F, 0, 1, "the same for the step after that"]
    next_load: Annotated[float, F, 0, 1, "its next workstation's load / the largest; 0 if there is none"]
    next_down: Annotated[float, F, 0, 1, "the share of that workstation's machines that are down"]
    feeds: Annotated[float, F, 0, 1, "soft(the sum over its later steps of time x (load / the largest)^4 / P)"]
    feeds_soon: Annotated[float, F, 0, 1, "the same, with each step divided by 1 + the work before it / P"]


class ShopFeatures(Record):
    routing: Annotated[float, F, 0, 1, "1 at a routing decision, 0 at a dispatch"]
    horizon_share: Annotated[float, F, 0, 1, "the share of the declared arrival period that remains"]
    horizon_left: Annotated[float, F, 0, 1, "soft(the time until arrivals end / A)"]
    penalty_share: Annotated[float, F, 0, 1, "the penalty for P of lateness / M"]
    penalty_growth: Annotated[float, F, 0, 1, "soft(penalty_growth x A, in days)"]
    allowance: Annotated[float, F, 0, 1, "soft(A / 16P)"]
    largest_load: Annotated[float, F, 0, 1, "soft(the largest load / A)"]
    largest_load_hours: Annotated[float, F, 0, 1, "soft(the largest load / 16P)"]
    balance: Annotated[float, F, 0, 1, "the mean load / the largest"]
    largest_use: Annotated[float, F, 0, 1, "soft(the highest utilisation)"]
    busy_share: Annotated[float, F, 0, 1, "the share of the machines that hold a core"]
    down_share: Annotated[float, F, 0, 1, "the share of the machines that are down"]
    late_share: Annotated[float, F, 0, 1, "the share of the products in the shop that are past due"]
    time_spread: Annotated[float, F, 0, 1, "soft(the declared spread of the true times)"]
    queue_length: Annotated[float, F, 0, 1, "dispatch: soft(the cores in the queue / 8)"]
    own_load: Annotated[float, F, 0, 1, "dispatch: soft(this workstation's load / A)"]
    own_share: Annotated[float, F, 0, 1, "dispatch: this workstation's load / the largest"]
    own_use: Annotated[float, F, 0, 1, "dispatch: soft(this workstation's utilisation)"]
    own_idle: Annotated[float, F, 0, 1, "dispatch: 1 - 1 / its idle machines"]
    closes_soon: Annotated[float, F, 0, 1, "dispatch: 1 - soft(the time until it closes / P)"]


class _Number(Record):
    value: Annotated[float, F]


row_in, _shop_in, _number_in = overlay(RowFeatures), overlay(ShopFeatures), overlay(_Number)
_COMPARED = tuple(RowFeatures.dtype.fields[name][1] for name in ("route_cost", "route_slack"))  # type: ignore[index]


@inlined
def _log(value: float) -> float:
    return min(max(math.log(value + TINY), -LIMIT), LIMIT)


@inlined
def _utilisation(sim: QueueState, station: int) -> float:
    """The work routed to a workstation so far, over the time so far and one more allowance."""
    return backlog_at(sim, station).routed / (sim.now - sim.start + sim.allowance)


@inlined
def _money(sim: QueueState) -> float:
    return sim.mean_cost + sim.penalty * sim.mean_hours


@inlined
def _above_least(sim: QueueState, rows: RowFeatures) -> None:
    for offset in range(_COMPARED[0], _COMPARED[1], 4):
        least = HUGE
        for number in range(sim.offered):
            least = min(least, _number_in(rows, number * sim.row_bytes + offset).value)
        for number in range(sim.offered):
            feature = _number_in(rows, number * sim.row_bytes + offset)
            feature.value = min(math.log1p(max(0.0, min(feature.value, HUGE) - least)), LIMIT)


@inner
def _describe_routings(sim: QueueState, rows: RowFeatures, largest: float) -> None:
    core = core_at(sim, sim.next_core)
    for number in range(sim.offered):
        row, first = beside(rows, number * sim.row_bytes), first_step(sim, core, number)
        loads = down = 0.0
        for index in range(first, routing_end(sim, first)):
            operation = operation_at(sim, index)
            backlog, station = backlog_at(sim, operation.station), station_at(sim, operation.station)
            hours = part_of(operation, operation.hours) / sim.mean_hours
            load, use = min(backlog.load / sim.allowance, 100.0), min(_utilisation(sim, operation.station), 10.0)
            row.route_cost += price_of(sim, operation.station, part_of(operation, operation.hours)) / _money(sim)
            row.route_hours += hours
            row.route_queues += hours + part_of(operation, backlog.queued) / sim.mean_hours
            row.route_load += hours * load
            row.route_load_4 += hours * load**4
            row.route_share_4 += hours * (backlog.load / largest) ** 4
            row.route_use_4 += hours * use**4
            row.route_use_16 += hours * use**16
            loads += part_of(operation, backlog.load)
            down += part_of(operation, station.down / station.machines)
        until_due = product_at(sim, core.product).due - sim.now
        row.offered, row.route_down = 1, soft(down, 1.0)
        row.route_slack = soft(until_due - operation_at(sim, first).remaining - loads, sim.allowance)
    _above_least(sim, rows)


@inlined
def _free_in(sim: QueueState, number: int) -> float:
    """The hours until one of a workstation's machines is expected to be free."""
    station, least = station_at(sim, number), math.inf
    for index in range(station.first_machine, station.first_machine + station.machines):
        least = min(least, time_left(sim, machine_at(sim, index)))
    return least


@inlined
def _work_at_hand(sim: QueueState, number: int) -> float:
    """The hours until a workstation would have done its queue: `queued`, less what its machines have done of it."""
    station, backlog = station_at(sim, number), backlog_at(sim, number)
    done = 0.0
    for index in range(station.first_machine, station.first_machine + station.machines):
        machine = machine_at(sim, index)
        if machine.core != NOBODY:
            done += max(0.0, operation_at(sim, machine.operation).hours - time_left(sim, machine))
    return backlog.queued - done * backlog.pace


@inlined
def _describe_choices(sim: QueueState, row: RowFeatures, index: int, delay: float, ends: float) -> None:
    """Set this workstation against the others that can do the step."""
    operation = operation_at(sim, index)
    shortest, soonest = operation.hours, math.inf
    for other in range(index - operation.choice, index - operation.choice + operation.choices):
        if other != index:
            rival = operation_at(sim, other)
            begins = sim.now + max(delay, _free_in(sim, rival.station))
            shortest = min(shortest, rival.hours)
            soonest = min(soonest, end_of_work(sim, rival.station, begins, rival.hours) - sim.now)
    row.choices = 1 - 1 / operation.choices
    row.extra_hours = soft(operation.hours - shortest, sim.mean_hours)
    row.sooner_elsewhere = soft(ends - soonest, sim.mean_hours)


@inlined
def _describe_later_steps(sim: QueueState, row: RowFeatures, step: int, ends: float, largest: float) -> None:
    """`step` follows the operation in question, which `ends` in so many hours."""
    index = emptiest(sim, step)
    operation = operation_at(sim, index)
    station, met = station_at(sim, operation.station), max(0.0, _work_at_hand(sim, operation.station) - ends)
    row.next_queue = soft(met, sim.mean_hours)
    row.next_load = backlog_at(sim, operation.station).load / largest
    row.next_down = station.down / station.machines
    second = next_step(index, operation)
    if second != NOBODY:
        at_hand = _work_at_hand(sim, operation_at(sim, emptiest(sim, second)).station)
        row.second_queue = soft(max(0.0, at_hand - ends - met - operation.hours), sim.mean_hours)
    feeds = soon = 0.0
    per_load, start = 1 / largest, operation.remaining + sim.mean_hours
    for index in range(step, routing_end(sim, step)):
        later = operation_at(sim, index)
        work = part_of(later, later.hours) * (backlog_at(sim, later.station).load * per_load) ** 4
        feeds, soon = feeds + work, soon + work / (start - later.remaining)
    row.feeds, row.feeds_soon = soft(feeds, sim.mean_hours), soft(soon, 1.0)


@inlined
def _describe_core(sim: QueueState, row: RowFeatures, number: int, index: int, largest: float) -> None:
    core, operation, unit = core_at(sim, number), operation_at(sim, index), sim.mean_hours
    product, delay = product_at(sim, core.product), 0.0
    if core.machine != NOBODY:
        delay = time_left(sim, machine_at(sim, core.machine))
        row.on_its_way, row.delay = 1, soft(delay, unit)
    else:
        row.waited = soft(sim.now - core.ready, sim.allowance)
    setup = setup_for(sim, station_at(sim, sim.first_woken), number)
    ends = end_of_work(sim, sim.first_woken, sim.now + delay, setup + operation.hours) - sim.now
    row.hours, row.setup = soft(operation.hours, unit), soft(setup, unit)
    row.pause = soft(max(0.0, ends - delay - setup - operation.hours - 1e-6), unit)
    row.sooner_elsewhere = -1
    if operation.choices > 1:
        _describe_choices(sim, row, index, delay, ends)
    if operation.choices > 1 or setup > 0:
        extra = price_of(sim, operation.station, setup + operation.hours) - least_price(sim, index - operation.choice)
        row.extra_cost = soft(extra, _money(sim))

    survey(sim, product)
    remaining, slack = operation.remaining, product.due - sim.now - delay - operation.remaining
    row.remaining, row.remaining_share, row.steps_share = soft(remaining, 4 * unit), remaining, operation.steps_left + 1
    row.critical = remaining / max(largest, product.longest)
    row.slack, row.spare = soft(slack, sim.allowance), _log(1 + slack / unit) if slack > 0 else 0.0
    row.product_slack = soft(product.due - sim.now - product.slowest, sim.allowance)
    row.lead, row.alone = soft(product.slowest - core.expected, 4 * unit), 1 / product.open
    row.log_work, row.log_loaded_work = _log(product.remaining / unit), _log(product.loaded / (largest * unit))
    if product.weight != 1 or sim.penalty_growth > 0:
        row.log_penalty = _log(product.weight * (1 + sim.penalty_growth * max(0.0, -slack)))
    step = next_step(index, operation)
    if step != NOBODY:
        _describe_later_steps(sim, row, step, ends, largest)


@inner
def _describe_dispatch(sim: QueueState, rows: RowFeatures, largest: float) -> None:
    most_work = most_steps = TINY
    for number in range(sim.offered):
        row, action = beside(rows, number * sim.row_bytes), row_at(sim, number)
        row.offered = 1
        if action.core != NOBODY:
            _describe_core(sim, row, action.core, action.operation, largest)
            most_work, most_steps = max(most_work, row.remaining_share), max(most_steps, row.steps_share)
            continue
        soonest = math.inf if sim.busy > 0 else 0.0
        for index in range(sim.machines):
            if machine_at(sim, index).core != NOBODY:
                soonest = min(soonest, time_left(sim, machine_at(sim, index)))
        row.next_event, row.delay = 1, soft(soonest, sim.mean_hours)
    for number in range(sim.offered):
        row = beside(rows, number * sim.row_bytes)
        row.remaining_share, row.steps_share = row.remaining_share / most_work, row.steps_share / most_steps


@inlined
def describe_decision(sim: QueueState, rows: RowFeatures) -> None:
    """Fill the observation that starts at `rows`."""
    clear_bytes(rows, sim.observation_bytes)
    shop = _shop_in(rows, sim.candidates * sim.row_bytes)
    largest, total, most_routed, down = TINY, 0.0, 0.0, 0
    for number in range(sim.stations):
        backlog = backlog_at(sim, number)
        largest, total, most_routed = max(largest, backlog.load), total + backlog.load, max(most_routed, backlog.routed)
        down += station_at(sim, number).down
    if sim.decision == ROUTING:
        _describe_routings(sim, rows, largest)
        shop.routing = 1
    elif sim.decision == DISPATCH:
        _describe_dispatch(sim, rows, largest)
        station, load = station_at(sim, sim.first_woken), backlog_at(sim, sim.first_woken).load
        shop.queue_length, shop.own_idle = soft(station.waiting, 8.0), 1 - 1 / station.idle
        shop.own_load, shop.own_share = soft(load, sim.allowance), load / largest
        shop.own_use = soft(_utilisation(sim, sim.first_woken), 1.0)
        shop.closes_soon = sim.mean_hours / (sim.mean_hours + station.closes - sim.now)
    left = 0.0 if sim.open_ended else max(0.0, sim.days_end - sim.now)
    shop.horizon_share, shop.horizon_left = left / sim.days_end, soft(left, sim.allowance)
    shop.penalty_share = sim.penalty * sim.mean_hours / _money(sim)
    shop.penalty_growth = soft(sim.penalty_growth * sim.allowance, 1.0)
    shop.allowance = soft(sim.allowance, 16 * sim.mean_hours)
    shop.largest_load, shop.largest_load_hours = soft(largest, sim.allowance), soft(largest, 16 * sim.mean_hours)
    shop.balance = min(1.0, total / (sim.stations * largest))
    shop.largest_use = soft(most_routed, sim.now - sim.start + sim.allowance)
    shop.busy_share, shop.down_share = sim.busy / sim.machines, down / sim.machines
    shop.late_share = sim.overdue / max(1, sim.open_products)
    shop.time_spread = soft(sim.time_spread, 1.0)
