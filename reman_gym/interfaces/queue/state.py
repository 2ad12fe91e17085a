"""What the queue's features keep beside the marking."""

from reman_gym.executor.jit import inlined
from reman_gym.executor.memory import table
from reman_gym.executor.operations import part_of, routing_end
from reman_gym.executor.records import Long, Real
from reman_gym.executor.state import NOBODY, Core, Product, operation_at
from reman_gym.interfaces.waiting import Waiting, clear_waiting
from reman_gym.interfaces.workload import Backlog, expected_work, note_arrival, note_routed


class UsedBacklog(Backlog):
    routed: Real  # all the work that has been routed here so far


class SurveyedProduct(Product):
    """Sums over its unfinished cores, worked out at most once for a decision."""

    surveyed: Long  # that decision
    remaining: Real
    longest: Real
    loaded: Real
    slowest: Real


class SurveyedCore(Core):
    expected: Real  # its remaining work, and the queues that it has yet to join


class QueueState(Waiting, backlog=UsedBacklog, product=SurveyedProduct, core=SurveyedCore):
    def on_rewind(self) -> None:
        clear_waiting(self)
        for number in range(self.stations):
            backlog_at(self, number).routed = 0.0

    def on_arrival(self, product: SurveyedProduct) -> None:  # type: ignore[override]
        note_arrival(self, product)
        product.surveyed = NOBODY

    def on_routing(self, step: int) -> None:
        note_routed(self, step)
        for index in range(step, routing_end(self, step)):
            backlog_at(self, operation_at(self, index).station).routed += expected_work(self, index)


backlog_at = table("backlog", UsedBacklog)
product_at = table("product", SurveyedProduct)
core_at = table("core", SurveyedCore)


@inlined
def survey(sim: QueueState, product: SurveyedProduct) -> None:
    """Add up the product's remaining work: plainly, weighted by load, and with the queues ahead."""
    if product.surveyed == sim.decisions:
        return
    remaining = longest = loaded = slowest = 0.0
    for index in range(product.first_core, product.first_core + product.cores):
        core = core_at(sim, index)
        if core.step != NOBODY:
            first, queues = operation_at(sim, core.step), 0.0
            for row in range(core.step, routing_end(sim, core.step)):
                operation = operation_at(sim, row)
                backlog = backlog_at(sim, operation.station)
                loaded += part_of(operation, operation.hours * backlog.load)
                queues += part_of(operation, backlog.queued) * (row >= core.step + first.choices)
            core.expected = first.remaining + queues
            remaining, longest = remaining + first.remaining, max(longest, first.remaining)
            slowest = max(slowest, core.expected)
    product.remaining, product.longest, product.loaded, product.slowest = remaining, longest, loaded, slowest
    product.surveyed = sim.decisions
    sim.effort -= product.cores
