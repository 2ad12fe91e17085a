"""The metrics of a finished episode."""

import numpy as np

from reman_gym.executor.jit import inner, kernel
from reman_gym.executor.memory import Arena
from reman_gym.executor.state import (
    Sim,
    core_at,
    damage_at,
    option_at,
    product_at,
    sim_in,
    station_at,
    step_at,
)
from reman_gym.model import METRICS
from reman_gym.model.arrays import Floats


@inner
def total_cost(sim: Sim) -> float:
    """Eq 17."""
    return sim.operation_cost + sim.penalty * sim.tardy_hours


@kernel
def _measure(arena: Arena, tardiness: Floats) -> tuple[float, ...]:
    """Fill in each product's tardiness, and return tc, pc, dc, wt, total_cost and makespan."""
    sim = sim_in(arena, 0)
    counted = operations = 0
    operation_cost = tardy_hours = makespan = 0.0
    for number in range(sim.products):
        product = product_at(sim, number)
        tardiness[number] = max(0.0, product.finish - product.due)
        makespan = max(makespan, product.finish if product.cores else 0.0)
        if product.arrival < sim.warmup:
            continue
        counted += 1
        tardy_hours += tardiness[number]
        for index in range(product.first_core, product.first_core + product.cores):
            core = core_at(sim, index)
            option = option_at(sim, damage_at(sim, core.damage).first_option + core.option)
            operations += option.length
            for position in range(option.length):
                step = step_at(sim, core.first_step + option.offset + position)
                operation_cost += step.true_hours * station_at(sim, step.station).cost_per_hour
    pc, dc = operation_cost / max(1, counted), sim.penalty * tardy_hours / max(1, counted)
    return pc + dc, pc, dc, sim.counted_wait / max(1, operations), total_cost(sim), makespan


def measure(arena: Arena, products: int) -> dict[str, float]:
    """The metrics, and the number of products. Where there is nothing to average, a metric is 0."""
    tardiness = np.zeros(max(1, products))
    *costs, total, makespan = _measure(arena, tardiness)
    tardiness.sort()
    low, part = divmod(0.95 * (len(tardiness) - 1), 1)  # numpy.percentile, at a tenth of its time
    below, above = tardiness[int(low)], tardiness[min(int(low) + 1, len(tardiness) - 1)]
    late = np.count_nonzero(tardiness) / len(tardiness), below + part * (above - below), tardiness[-1]
    values = (*costs, total, total / len(tardiness), *map(float, late), makespan)
    return {**dict(zip(METRICS, values, strict=True)), "products": products}
