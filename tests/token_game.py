"""A slow, plain token game that follows the paper's Definitions 4-6. It shares no code with the executor."""

import math
from dataclasses import dataclass

from reman_gym.net import Firing, Net


@dataclass
class Token:
    core: int
    colours: list  # the transitions still to fire; the first is the token's colour
    hours: list  # the estimates of its remaining operations
    true_hours: list


class TokenGame:
    """`routings[core]` is a routing index, and of the waiting tokens the least `priority(token, step)` goes first."""

    def __init__(self, instance, routings, priority=None, failures=()):
        self.orders, self.true_times, self.routings = instance.orders, instance.true_times, routings
        self.shop, self.penalty = instance.scenario.shop, instance.scenario.penalty
        self.net = Net.from_shop(self.shop, breakdowns=True)
        self.transitions = {t.name: t for t in self.net.transitions}
        self.priority = priority or self.slack
        self.marking = {p.name: ["machine"] if p.kind == "machine" else [] for p in self.net.places}
        self.numbers = range(1, len(self.shop.workstations) + 1)
        self.running = {}  # by workstation number: [token, end]
        self.outages = {
            k: [(f.start, f.end) for f in failures if f.workstation == self.shop.workstations[k - 1].id]
            for k in self.numbers
        }
        self.now, self.entered, self.operation_cost = 0.0, 0, 0.0
        self.firings, self.choices, self.finish = [], [], {}
        self.play()

    def slack(self, token, step):
        return self.orders.due[self.orders.core_product[token.core]] - sum(reversed(token.hours)), token.core

    def play(self):
        arrivals = [(self.orders.arrival[p], core) for core, p in enumerate(self.orders.core_product)]
        last = self.orders.arrival.max(initial=0)
        while len(self.finish) < len(self.orders.score) or self.now < last:
            self.now = min(
                [arrivals[0][0] if arrivals else last if self.now < last else math.inf, *map(self.clock, self.numbers)]
            )
            for k in self.numbers:
                while self.clock(k) == self.now:
                    self.handle(k)
            while arrivals and arrivals[0][0] == self.now:
                self.arrive(arrivals.pop(0)[1])
            for k in self.numbers:
                if self.marking[f"w{k}"] and self.marking[f"s{k}"]:  # Definition 4
                    self.begin(k)
            self.check_conservation()

    def clock(self, k):
        if self.marking[f"d{k}"]:
            return self.outages[k][0][1]
        return min(self.running.get(k, [None, math.inf])[1], self.outages[k][0][0] if self.outages[k] else math.inf)

    def handle(self, k):
        if self.marking[f"d{k}"]:
            start, end = self.outages[k].pop(0)
            machine = self.marking[f"d{k}"].pop()
            if k in self.running:  # the operation takes the token back, and resumes
                self.running[k][1] = end + (self.running[k][1] - start)
            else:
                self.marking[f"w{k}"].append(machine)
            self.firings.append(Firing(self.now, f"r{k}", "fire", None))
        elif k in self.running and self.running[k][1] == self.now:
            self.end(k)
        else:
            self.marking[f"d{k}"].append("machine" if k in self.running else self.marking[f"w{k}"].pop())
            self.firings.append(Firing(self.now, f"f{k}", "fire", None))

    def arrive(self, core):
        times = self.orders.times
        options = range(times.first_option[core], times.first_option[core + 1])
        (option,) = (o for o in options if times.routing[o] == self.routings[core])
        steps = slice(times.first_step[option], times.first_step[option + 1])
        colours = list(self.net.colours[self.shop.routings[self.routings[core]].name])
        self.choices += ["s0"] * (len(options) > 1)
        self.entered += 1
        self.put(Token(core, colours, list(times.hours[steps]), list(self.true_times.hours[steps])), "s0")

    def put(self, token, place):
        """Place a token, and fire the transports that its colour enables."""
        while token.colours and (transition := self.transitions[token.colours[0]]).kind == "transport":
            assert transition.source == place
            self.firings.append(Firing(self.now, token.colours.pop(0), "fire", token.core))
            place = transition.target
        self.marking[place].append(token)
        if not token.colours:
            assert {p.name: p.kind for p in self.net.places}[place] == "final"
            self.finish[token.core] = self.now

    def begin(self, k):
        """Definition 5."""
        waiting = self.marking[f"s{k}"]
        self.choices += [f"s{k}"] * (len(waiting) > 1)
        token = min(waiting, key=lambda t: self.priority(t, len(self.shop.paths[self.routings[t.core]]) - len(t.hours)))
        transition = self.transitions[token.colours[0]]
        assert (transition.source, transition.machine) == (f"s{k}", f"w{k}")
        waiting.remove(token)
        self.marking[f"w{k}"].pop()
        self.running[k] = [token, self.now + token.true_hours[0]]
        self.firings.append(Firing(self.now, transition.name, "begin", token.core))

    def end(self, k):
        """Definition 6."""
        token, _ = self.running.pop(k)
        transition = self.transitions[token.colours.pop(0)]
        token.hours.pop(0)
        self.operation_cost += token.true_hours.pop(0) * self.shop.workstations[k - 1].cost_per_hour
        self.marking[f"w{k}"].append("machine")
        self.firings.append(Firing(self.now, transition.name, "end", token.core))
        self.put(token, transition.target)

    def check_conservation(self):
        in_buffers = sum(len(tokens) for name, tokens in self.marking.items() if name[0] == "s")
        assert in_buffers + len(self.running) == self.entered
        for k in self.numbers:
            held = k in self.running and not self.marking[f"d{k}"]
            assert len(self.marking[f"w{k}"]) + len(self.marking[f"d{k}"]) + held == 1

    @property
    def total_cost(self):
        late = [0.0] * len(self.orders.products)
        for core, finish in self.finish.items():
            product = self.orders.core_product[core]
            late[product] = max(late[product], finish - self.orders.due[product])
        return self.operation_cost + self.penalty * sum(late) / 24
