"""Look-ahead on top of a base rule."""

from dataclasses import replace
from functools import partial

from reman_gym.evaluation.catalogue.rules import pair_named
from reman_gym.evaluation.registry import Method, Request, enter, of_function, vouched


@enter("rollout", "tries each choice in futures that it draws, and lets a base rule finish them")
def _rollout(request: Request) -> Method:
    from reman_gym.baselines.rollout import rollout
    from reman_gym.baselines.rules import pair_of

    given = dict(request.parameters)
    version = given.pop("version", request.shared.get("version"))
    router, rule = pair_of(str(given.pop("base", "atc")), request.scenario)
    pair = f"{given.pop('router', router)}+{given.pop('rule', rule)}"
    _, router, rule, values, built_in = pair_named(pair, request.scenario, {})
    warm_up = partial(rollout, router="fixed", rule="mst", futures=2)
    run = partial(rollout, router=router, rule=rule)
    found = of_function(request._replace(parameters=given), run, warm_up, results=1)
    base = {"base": {"router": router, "rule": rule, **values}}
    stored_as = {**(found.identity or {}), **base}
    others = {key: value for key, value in found.parameters.items() if key not in ("router", "rule")}
    found = replace(found, identity=stored_as, parameters=others | base)
    return found if built_in else replace(found, identity=vouched(stored_as, version), takes=("version",))
