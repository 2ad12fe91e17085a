"""The lower bound's value from its certificate, by the steps in docs/bound.md, in plain Python with no shortcuts."""

import math
from bisect import bisect_left, bisect_right
from itertools import accumulate, groupby, pairwise

GRACE = 1e-6


class Clock:
    """A workstation's open periods from the hour `zero` on."""

    def __init__(self, instance, station, zero):
        calendar = instance.orders.shop.calendar_of(station)
        starts, ends = calendar.periods(instance.orders.origin, zero + 5000) if calendar else ([zero], [math.inf])
        self.starts, self.ends = zip(
            *((max(a, zero), b) for a, b in zip(starts, ends, strict=True) if b > zero), strict=True
        )
        self.before = [0, *accumulate(b - a for a, b in zip(self.starts, self.ends, strict=True))]

    def own(self, hour):
        """The open hours by this hour."""
        period = bisect_left(self.ends, hour)
        return self.before[period] + max(hour - self.starts[period], 0)

    def earliest_end(self, ready, hours):
        worked = self.own(ready) + hours
        period = bisect_left(self.before, worked - GRACE, 1) - 1
        return max(self.starts[period] + worked - self.before[period], ready + hours)

    def latest_start(self, end, hours):
        begun = self.own(end) - hours
        period = bisect_right(self.before, begun + GRACE, 1) - 1
        return min(self.starts[period] + begun - self.before[period], end - hours)


def cores_of(instance):
    """Each product's cores that have work left. A core lists routings, a routing steps, a step (workstation, hours)."""
    orders, times = instance.orders, instance.true_times
    rows = list(zip(times.step.tolist(), times.workstation.tolist(), times.hours.tolist(), strict=True))
    routings = [
        [[row[1:] for row in step] for _, step in groupby(rows[first:last], key=lambda row: row[0])]
        for first, last in pairwise(times.first_step)
    ]
    products = [[] for _ in orders.products]
    for product, (first, last) in zip(orders.core_product, pairwise(times.first_option), strict=True):
        if routings[first]:
            products[product].append(routings[first : last if instance.scenario.chooses_routings else first + 1])
    return products


def penalty(instance, product, finish):
    days = max(finish - instance.orders.due[product], 0) / 24
    return instance.penalties[product] * (days + instance.scenario.penalty_growth * days**2 / 2)


def work(steps):
    return sum(min(hours for _, hours in step) for step in steps)


def alone(routing, arrival, clocks):
    """The earliest hour at which each step can be reached, and then the routing's earliest end."""
    return list(
        accumulate(
            routing,
            lambda ready, step: min(clocks[at].earliest_end(ready, hours) for at, hours in step),
            initial=arrival,
        )
    )


def visits(cores, arrival, clocks):
    """Every choice of every routing, as (workstation, the earliest hour there, its tail)."""
    return [
        (station, alone(routing, arrival, clocks)[place], work(routing[place + 1 :]))
        for core in cores
        for routing in core
        for place, step in enumerate(routing)
        for station, _ in step
    ]


def earliest_finish(cores, arrival, clocks, shop):
    """Step 1, without the work that several workstations share."""
    finishes = [min(alone(routing, arrival, clocks)[-1] for routing in core) for core in cores]
    for station, visited in groupby(sorted(visits(cores, arrival, clocks)), key=lambda visit: visit[0]):
        _, heads, tails = zip(*visited, strict=True)
        if forced := sum(
            min(work(step for step in routing if [at for at, _ in step] == [station]) for routing in core)
            for core in cores
        ):
            hours = forced / shop.workstations[station].machines
            finishes.append(clocks[station].earliest_end(min(heads), hours) + min(tails))
    return max(finishes)


def recompute(instance, prices):
    shop, zero = instance.orders.shop, prices["edges"][0]
    edges, price = (prices["edges"] - zero).tolist(), prices["price"].tolist()
    width, clocks = edges[1], [Clock(instance, station, zero) for station in range(len(price))]
    sums = [[0, *accumulate(dollars * width for dollars in row)] for row in price]

    def paid_until(station, own):
        bucket = min(max(bisect_right(edges, own) - 1, 0), len(edges) - 2)
        return sums[station][bucket] + price[station][bucket] * min(max(own - edges[bucket], 0), width)

    def charge(station, hours, latest_end):
        low, high = clocks[station].own(latest_end - width), clocks[station].own(latest_end)
        ends = low, high, max(high - high % width, low), max(high - (high - hours) % width, low)
        least = min(paid_until(station, end) - paid_until(station, end - hours) for end in ends)
        return shop.workstations[station].cost_per_hour * hours + least

    def routing_costs(routing, arrival, slot_ends):
        cheapest = [0] * len(slot_ends)
        for place, (step, ready) in enumerate(zip(routing, alone(routing, arrival, clocks), strict=False)):
            tail, here = work(routing[place + 1 :]), [math.inf] * len(slot_ends)
            rest = work(routing[place:])
            for station, hours in step:
                soonest = clocks[station].earliest_end(ready, hours) + tail - 1e-9 * width
                for slot in range(bisect_left(slot_ends, soonest), len(slot_ends)):
                    end = slot_ends[slot] - tail
                    reached = clocks[station].latest_start(end, hours) + rest + GRACE
                    before = cheapest[min(bisect_left(slot_ends, reached), slot)]
                    here[slot] = min(here[slot], before + charge(station, hours, end))
            cheapest = list(accumulate(here, min))
        return cheapest

    total, opens = 0, {}
    for product, (arrival, cores) in enumerate(zip(instance.arrival.tolist(), cores_of(instance), strict=True)):
        if not cores:
            continue
        earliest = (
            prices["earliest"][product] if "earliest" in prices else earliest_finish(cores, arrival, clocks, shop)
        )
        anchor = max(float(instance.orders.due[product]), float(earliest))
        longest = max(alone(routing, arrival, clocks)[-1] for core in cores for routing in core) - arrival
        free = max(zero + edges[-1], anchor) + longest
        slots = range(math.floor((arrival - anchor) / width), math.ceil((free - anchor) / width) + 1)
        slot_ends = [anchor + slot * width for slot in slots]
        columns = [[penalty(instance, product, max(end - width, anchor)) for end in slot_ends]]
        for core in cores:
            by_routing = [routing_costs(routing, arrival, slot_ends) for routing in core]
            columns.append(list(map(min, zip(*by_routing, strict=True))))
        total += min(map(sum, zip(*columns, strict=True)))
        for station, head, _ in visits(cores, arrival, clocks):
            opens[station] = min(opens.get(station, math.inf), clocks[station].own(head))
    return total - sum(
        shop.workstations[station].machines * (sums[station][-1] - paid_until(station, own))
        for station, own in opens.items()
    )
