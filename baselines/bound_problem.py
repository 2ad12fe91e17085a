"""An instance as the lower bound and the exact solver see it: flat tables, and what no schedule can avoid."""

from typing import NamedTuple

import numpy as np

from reman_gym.executor.jit import kernel
from reman_gym.model import Instance
from reman_gym.model.arrays import Floats, Ints, offsets, spread


class Problem(NamedTuple):
    """The options that the scenario allows, laid out as in OperationTimes. Hour 0 is the first arrival."""

    first_core: Ints  # (products + 1,)
    first_option: Ints  # (cores + 1,)
    first_step: Ints  # (options + 1,)
    routing: Ints  # (options,) index into shop.routings
    cost: Floats  # (options,) operation cost, in dollars
    length: Floats  # (options,) hours of work
    workstation: Ints  # (steps,)
    hours: Floats  # (steps,)
    tail: Floats  # (steps,) hours of work that follow on the routing
    arrival: Floats  # (products,)
    due: Floats  # (products,)
    earliest: Floats  # (products,) no schedule finishes the product sooner
    cheapest: Floats  # (products,) least operation cost
    opens: Floats  # (workstations,) no core can reach the workstation sooner; infinite if none visits it
    penalty: float  # dollars an hour

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        orders, times = instance.orders, instance.true_times
        products, stations = len(orders.products), orders.shop.workstations
        choices = np.diff(times.first_option)
        if not instance.scenario.chooses_routings:
            choices = np.ones_like(choices)
        options = spread(times.first_option[:-1], choices)
        lengths = np.diff(times.first_step)[options]
        steps = spread(times.first_step[options], lengths)
        first_option, first_step = offsets(choices), offsets(lengths)
        workstation, hours = times.workstation[steps], times.hours[steps]
        rates = np.array([station.cost_per_hour for station in stations], dtype=np.float64)
        cost = np.add.reduceat(rates[workstation] * hours, first_step[:-1])
        cheapest = np.zeros(products)
        np.add.at(cheapest, orders.core_product, np.minimum.reduceat(cost, first_option[:-1]))
        origin = orders.arrival[0] if products else 0.0
        problem = cls(
            first_core=offsets(np.bincount(orders.core_product, minlength=products)),
            first_option=first_option,
            first_step=first_step,
            routing=times.routing[options],
            cost=cost,
            length=np.zeros(len(options)),
            workstation=workstation,
            hours=hours,
            tail=np.zeros(len(steps)),
            arrival=orders.arrival - origin,
            due=orders.due - origin,
            earliest=np.zeros(products),
            cheapest=cheapest,
            opens=np.full(len(stations), np.inf),
            penalty=instance.scenario.penalty / 24,
        )
        _measure_chains(problem)
        return problem

    @property
    def unavoidable(self) -> float:
        """The total cost if no product ever waited for another."""
        return float(self.cheapest.sum() + self.penalty * np.maximum(self.earliest - self.due, 0).sum())


@kernel
def _measure_chains(problem: Problem) -> None:
    """Fill in `length`, `tail`, `opens` and `earliest`.

    A product takes at least as long as each core's shortest routing. It also takes, for each workstation, the
    shortest way there, plus the work that its cores bring whatever their routings, plus the shortest way out.
    """
    first_core, first_option, first_step = problem.first_core, problem.first_option, problem.first_step
    workstation, hours, tail, opens = problem.workstation, problem.hours, problem.tail, problem.opens
    way_in, way_out, forced = np.zeros(len(opens)), np.zeros(len(opens)), np.zeros(len(opens))
    for product, arrival in enumerate(problem.arrival):
        cores = first_core[product], first_core[product + 1]
        visited = workstation[first_step[first_option[cores[0]]] : first_step[first_option[cores[1]]]]
        for station in visited:
            way_in[station], way_out[station], forced[station] = np.inf, np.inf, 0.0
        span = 0.0
        for core in range(*cores):
            options = first_option[core], first_option[core + 1]
            for option in range(*options):
                head = rest = 0.0
                for step in range(first_step[option], first_step[option + 1]):
                    way_in[workstation[step]] = min(way_in[workstation[step]], head)
                    head += hours[step]
                for step in range(first_step[option + 1] - 1, first_step[option] - 1, -1):
                    way_out[workstation[step]] = min(way_out[workstation[step]], rest)
                    tail[step] = rest
                    rest += hours[step]
                problem.length[option] = head
            span = max(span, problem.length[options[0] : options[1]].min())
            _add_forced_work(forced, first_step[options[0] : options[1] + 1], workstation, hours)
        for station in visited:
            opens[station] = min(opens[station], arrival + way_in[station])
            if forced[station] > 0:
                span = max(span, way_in[station] + forced[station] + way_out[station])
        problem.earliest[product] = arrival + span


@kernel
def _add_forced_work(forced: Floats, first_step: Ints, workstation: Ints, hours: Floats) -> None:
    """Add the least work that a core, with the options in `first_step`, brings each workstation."""
    for visit in range(first_step[0], first_step[1]):
        station, least = workstation[visit], np.inf
        if station in workstation[first_step[0] : visit]:
            continue
        for option in range(len(first_step) - 1):
            work = 0.0
            for step in range(first_step[option], first_step[option + 1]):
                if workstation[step] == station:
                    work += hours[step]
            least = min(least, work)
        forced[station] += least
