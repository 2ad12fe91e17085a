"""Kernels that work out the features of the decision at hand, from nothing but the past and the settings."""

from reman_gym.executor.features import (
    LOG_LIMIT,
    DisruptedRowFeatures,
    DisruptedShopFeatures,
    row_in,
    shop_in,
)
from reman_gym.executor.jit import inlined, inner
from reman_gym.executor.memory import clear_bytes
from reman_gym.executor.state import (
    DISPATCH,
    ROUTING,
    Sim,
    core_at,
    damage_at,
    gauge_at,
    option_at,
    product_at,
    row_at,
    station_at,
    step_at,
)
from reman_gym.executor.workload import TINY, weighted_work

# The loads, in allowances, at which each price reaches the stake: the penalty for an allowance of tardiness, for each
# operation's time. They belong to the env's version, and do not follow the tuned baselines.
STEEP_SCALE, CURVED_SCALE, LINEAR_SCALE, FORECAST_SCALE = 1.1, 4.5, 5.0, 1.4
HUGE = 1e38  # fits a float32


@inlined
def _soft(value: float, unit: float) -> float:
    return value / (unit + abs(value))


@inlined
def _describe_repairs(sim: Sim, row: DisruptedRowFeatures, first_step: int) -> None:
    row.next_down = station_at(sim, step_at(sim, first_step).station).down
    repairs = 0.0
    while True:
        step = step_at(sim, first_step)
        station = station_at(sim, step.station)
        repairs += station.down * station.mttr
        if step.last:
            break
        first_step += 1
    row.repairs_ahead = _soft(repairs, 8 * sim.mean_hours)


@inner
def _describe_routings(sim: Sim, rows: DisruptedRowFeatures, shop: DisruptedShopFeatures, largest: float) -> None:
    core = core_at(sim, sim.next_core)
    product, damage = product_at(sim, core.product), damage_at(sim, core.damage)
    stake = sim.penalty * sim.allowance / sim.mean_hours
    per_allowance = 1 / sim.allowance
    least_cost = least_steep = least_curved = least_linear = least_forecast = HUGE
    for number in range(sim.offered):
        option = option_at(sim, damage.first_option + number)
        first = core.first_step + option.offset
        cost = TINY
        steep = curved = linear = forecast = bill = loads = peak = 0.0
        for position in range(option.length):
            step = step_at(sim, first + position)
            gauge = gauge_at(sim, step.station)
            load = min(gauge.load * per_allowance, 100.0)
            cost += step.hours * station_at(sim, step.station).cost_per_hour
            steep += step.hours * (load * (1 / STEEP_SCALE)) ** 11
            curved += step.hours * (load * (1 / CURVED_SCALE)) ** 5
            linear += step.hours * load * (1 / LINEAR_SCALE)
            forecast += step.hours * min(load * sim.growth * (1 / FORECAST_SCALE), 100.0) ** 12
            bill = max(bill, step.hours * gauge.price)
            loads += gauge.load
            peak = max(peak, load)
        row = row_in(rows, number * sim.row_bytes)
        row.offered = 1
        row.extra_cost = cost
        row.extra_steep = min(cost + stake * steep, HUGE)
        row.extra_curved = min(cost + stake * curved, HUGE)
        row.extra_linear = min(cost + stake * linear, HUGE)
        row.extra_forecast = min(cost + stake * forecast, HUGE)
        least_cost, least_steep = min(least_cost, row.extra_cost), min(least_steep, row.extra_steep)
        least_curved, least_linear = min(least_curved, row.extra_curved), min(least_linear, row.extra_linear)
        least_forecast = min(least_forecast, row.extra_forecast)
        step = step_at(sim, first)
        row.route_hours = _soft(step.remaining, 2 * sim.mean_hours)
        row.route_bill = _soft(bill, sim.mean_hours)
        row.route_peak = _soft(peak, 1.0)
        row.route_risk = _soft(loads + step.remaining, product.due - sim.now + TINY)
        row.first_queue = _soft(gauge_at(sim, step.station).queued, 4 * sim.mean_hours)
        if sim.disrupted:
            _describe_repairs(sim, row, first)
    for number in range(sim.offered):
        row = row_in(rows, number * sim.row_bytes)
        row.extra_cost = 1 - least_cost / row.extra_cost
        row.extra_steep = 1 - least_steep / row.extra_steep
        row.extra_curved = 1 - least_curved / row.extra_curved
        row.extra_linear = 1 - least_linear / row.extra_linear
        row.extra_forecast = 1 - least_forecast / row.extra_forecast

    bill = 0.0
    for index in range(product.first_core, product.first_core + product.cores):
        core = core_at(sim, index)
        if index < sim.next_core:
            bill += weighted_work(sim, core.step)[1]
        else:
            damage, least = damage_at(sim, core.damage), 1e300
            for number in range(damage.options):
                offset = option_at(sim, damage.first_option + number).offset
                least = min(least, weighted_work(sim, core.first_step + offset)[1])
            bill += least
    shop.routing = 1
    shop.product_bill = _soft(bill, sim.mean_hours)
    shop.product_allowance = _soft(product.due - sim.now, sim.allowance)


@inner
def _describe_cores(sim: Sim, rows: DisruptedRowFeatures, shop: DisruptedShopFeatures, largest: float) -> None:
    now, allowance, mean_hours = sim.now, sim.allowance, sim.mean_hours
    for number in range(sim.offered):
        core = core_at(sim, row_at(sim, number).value)
        product, step = product_at(sim, core.product), step_at(sim, core.step)
        row = row_in(rows, number * sim.row_bytes)
        slack = core.latest - now
        row.offered = 1
        row.slack = _soft(slack, allowance)
        row.spare = min(max(0.0, slack) / allowance, 2.0)
        row.near_slack = _soft(slack, 4 * mean_hours)
        row.product_slack = _soft(product.due - now - product.longest, 4 * mean_hours)
        row.log_size = min(max(product.log_size - sim.log_mean_hours, -LOG_LIMIT), LOG_LIMIT)
        row.log_bill = min(max(product.log_bill - sim.log_mean_hours, -LOG_LIMIT), LOG_LIMIT)
        row.bill = _soft(product.bill, 2 * mean_hours)
        row.bill_share = core.bill / product.bill
        row.alone = 1 / product.open
        row.hours = _soft(step.hours, mean_hours)
        if not step.last:
            index = core.step + 1
            step = step_at(sim, index)
            gauge = gauge_at(sim, step.station)
            row.later_hours = _soft(step.remaining, mean_hours)
            row.next_idle = 1 - _soft(gauge.queued, 2 * mean_hours)
            row.next_load = gauge.load / largest
            queued = gauge.queued
            while not step.last:
                index += 1
                step = step_at(sim, index)
                queued += gauge_at(sim, step.station).queued
            row.later_queues = _soft(queued, allowance)
            if sim.disrupted:
                _describe_repairs(sim, row, core.step + 1)
    load = gauge_at(sim, sim.first_woken).load
    shop.queue_length = _soft(station_at(sim, sim.first_woken).waiting, 16.0)
    shop.own_load = _soft(load, allowance)
    shop.own_share = load / largest


@inner
def observe(sim: Sim, rows: DisruptedRowFeatures) -> None:
    """Fill the observation that starts at `rows`. `cost_so_far` must have been called at this instant."""
    clear_bytes(rows, sim.observation_bytes)
    shop = shop_in(rows, sim.candidates * sim.row_bytes)
    largest, total = TINY, 0.0
    for index in range(sim.stations):
        load = gauge_at(sim, index).load
        largest, total = max(largest, load), total + load
    if sim.decision == ROUTING:
        _describe_routings(sim, rows, shop, largest)
    elif sim.decision == DISPATCH:
        _describe_cores(sim, rows, shop, largest)
    left = max(0.0, sim.horizon - sim.now)
    shop.horizon_share = left / sim.horizon
    shop.horizon_left = _soft(left, sim.allowance)
    shop.stakes = _soft(sim.penalty * sim.allowance, 16 * sim.mean_cost)
    shop.grain = _soft(sim.allowance, 60 * sim.mean_hours)
    shop.largest_load = _soft(largest, sim.allowance)
    shop.mean_load = _soft(total, sim.stations * sim.allowance)
    shop.forecast = _soft(largest * sim.growth, 2 * sim.allowance)
    shop.late_share = sim.overdue / max(1, sim.open_products)
    if sim.disrupted:
        down = 0
        for index in range(sim.stations):
            down += station_at(sim, index).down
        shop.down_share = down / sim.stations
        shop.unavailability = 1 - sim.availability
        shop.time_spread = _soft(sim.time_spread, 1.0)
