"""Kernels that put an instance into the arena: orders, operation times, true times and failures."""

import math

from reman_gym.executor.chance import FAILURES, ORDERS, TIMES, derive, exponential, time_factor, uniform
from reman_gym.executor.jit import inner
from reman_gym.executor.state import (
    NOBODY,
    Sim,
    Station,
    core_at,
    damage_at,
    gauge_at,
    leg_at,
    option_at,
    product_at,
    station_at,
    step_at,
)


@inner
def draw_orders(sim: Sim, seed: int, time: float) -> None:
    """Append the products that arrive between `time` and the end of the declared days, with their cores."""
    key = derive(seed, ORDERS)
    draws = 0
    while not sim.open_ended:
        time += exponential(key, draws) / sim.arrival_rate
        if time >= sim.days_end:
            return
        if sim.products == sim.product_room or sim.cores + sim.damage_room > sim.core_room:
            raise OverflowError("the drawn orders exceed their mean by more than 10 standard deviations")
        product = product_at(sim, sim.products)
        product.arrival = time
        product.due = time + sim.due_low + (sim.due_high - sim.due_low) * uniform(key, draws + 1)
        product.first_core = sim.cores
        draws += 2
        share_start = 0.0
        for index in range(sim.damage_room):
            damage = damage_at(sim, index)
            if share_start <= uniform(key, draws) < damage.share_end:
                core = core_at(sim, sim.cores)
                core.product, core.damage, core.option = sim.products, index, 0
                mean = sim.score_low + (sim.score_high - sim.score_low) * uniform(key, draws + 1)
                core.score = min(1.0, mean * exponential(key, draws + 2))
                sim.cores += 1
            share_start = 0.0 if damage.closes_type else damage.share_end
            draws += 3 * damage.closes_type
        product.cores = sim.cores - product.first_core
        sim.products += 1


@inner
def tabulate(sim: Sim, first_core: int, timed: bool) -> None:
    """Append the steps of the cores from `first_core` on. Unless they are `timed` already, Eq 10 times them."""
    for index in range(first_core, sim.cores):
        core = core_at(sim, index)
        damage = damage_at(sim, core.damage)
        core.first_step = sim.steps
        sim.steps += damage.steps
        if sim.steps > sim.step_room:
            raise OverflowError("the drawn operations exceed their mean by more than 10 standard deviations")
        wear = -math.log(core.score)
        for number in range(damage.options):
            option = option_at(sim, damage.first_option + number)
            remaining = 0.0
            for position in range(option.length - 1, -1, -1):
                step = step_at(sim, core.first_step + option.offset + position)
                step.leg = option.first_leg + position
                step.station = leg_at(sim, step.leg).station
                step.last = position == option.length - 1
                if not timed:
                    station = station_at(sim, step.station)
                    step.hours = (station.base_minutes + wear / station.wear_control) / 60
                remaining += step.hours
                step.remaining = remaining
                step.true_hours = step.hours


@inner
def draw_true_times(sim: Sim, seed: int, first: int, end: int) -> None:
    """Draw the true times of the steps from `first` up to `end`."""
    key = derive(seed, TIMES)
    for index in range(first, end if sim.time_spread > 0 else first):
        step = step_at(sim, index)
        step.true_hours = step.hours * time_factor(derive(key, index), sim.time_spread, 0.0)


@inner
def draw_change(sim: Sim, station: Station) -> None:
    """Draw the workstation's next failure or repair. Both are exponential, and run on calendar time."""
    mean = station.mttr if station.down else station.mtbf
    station.changes = sim.now + mean * exponential(station.chance, station.draws)
    station.draws += 1


@inner
def seed_failures(sim: Sim, seed: int) -> None:
    """Give each workstation its own stream of failures, and set its clock."""
    for index in range(sim.stations):
        station = station_at(sim, index)
        station.chance, station.draws = derive(derive(seed, FAILURES), index), 0
        draw_change(sim, station)
        gauge_at(sim, index).clock = station.changes if station.down else min(station.ends, station.changes)


@inner
def redraw(sim: Sim, seed: int) -> None:
    """Replace everything that has not happened yet by a fresh draw, given what has happened."""
    if sim.arrived_cores < sim.cores:
        sim.steps = core_at(sim, sim.arrived_cores).first_step
    sim.products, sim.cores, known_steps = sim.next_product, sim.arrived_cores, sim.steps
    draw_orders(sim, seed, sim.now)
    tabulate(sim, sim.arrived_cores, False)
    draw_true_times(sim, seed, known_steps, sim.steps)
    if sim.time_spread > 0:
        _redraw_known_cores(sim, seed)
    seed_failures(sim, seed)


@inner
def _redraw_known_cores(sim: Sim, seed: int) -> None:
    for index in range(sim.arrived_cores):
        core = core_at(sim, index)
        end = core.first_step + damage_at(sim, core.damage).steps
        if index >= sim.next_core:
            draw_true_times(sim, seed, core.first_step, end)
        elif core.step != NOBODY:
            draw_true_times(sim, seed, core.step, end)
            step = step_at(sim, core.step)
            station = station_at(sim, step.station)
            if station.core == index and step.hours > 0:  # it has lasted this long already
                worked = (station.failed if station.down else sim.now) - station.began
                key = derive(derive(seed, TIMES), core.step)
                step.true_hours = step.hours * time_factor(key, sim.time_spread, worked / step.hours)
                station.ends = max(station.began + step.true_hours, station.began + worked)
