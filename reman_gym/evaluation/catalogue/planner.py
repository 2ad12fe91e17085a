"""The planner, and the quick methods that it starts from."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

from reman_gym.errors import note
from reman_gym.evaluation.registry import Method, Request, enter, identity
from reman_gym.generators.asking import is_makespan
from reman_gym.model import Instance, Result

RESULTS = 2
SAMPLED = 30_000  # operations, in all the sampled passes of the makespan agent together
QUICK_ROWS = 3_000_000  # an agent of the queue is a quick method if it has to score no more rows than this


@enter("planner", "the search for the cheapest plan; sees the future")
def _planner(request: Request) -> Method:
    from reman_gym.baselines.planner.search import Budget

    defaults = asdict(Budget())
    given = request._replace(shared={}).settings(tuple(defaults))
    values = asdict(Budget(**given))
    stored_as = identity(request.name, values, defaults, RESULTS)
    return Method(request.name, partial(_plan, **values), stored_as, partial(_plan, evaluations=1), values)


def _quick_methods(instance: Instance) -> dict[str, Result]:
    from reman_gym.baselines.rules import best_quick
    from reman_gym.evaluation.methods import resolve

    rule = best_quick(instance)
    found, agents = {rule.method: rule}, ["pretrained"]
    hours = instance.orders.times.hours
    waiting = rule.metrics["wt"] / hours.mean() if hours.any() else 0  # about the length of a queue
    operations = len(rule.schedule or ())
    if operations * (1 + waiting) <= QUICK_ROWS:
        samples = min(100, 1 + SAMPLED // max(1, operations))
        agents += ["pretrained-general", *[f"pretrained-makespan:samples={samples}"] * is_makespan(instance.scenario)]
    return found | {name: resolve(name, instance.scenario).run(instance) for name in agents}


def _plan(instance: Instance, **budget: Any) -> Result:
    from reman_gym.baselines.planner.search import Budget, plan
    from reman_gym.evaluation.methods import resolve

    def start(estimated: Instance) -> Result:
        name, best = min(_quick_methods(estimated).items(), key=lambda each: each[1].metrics["total_cost"])
        return replace(best, method=name)

    first, better = plan(instance, start, Budget(**budget))
    if better is None:
        played = resolve(first.method, instance.scenario).run(instance) if instance.scenario.disrupted else first
        better = replace(played, instance=instance, details=first.details, trace=first.trace)
    if better.details.get("interrupted"):
        note("the planner was stopped early; this is the best plan that it had found")
    return replace(better, sees_future=True, details={"start": first.method, "evaluations": 0, **better.details})
