import numpy as np
import pytest

import reman_gym
from reman_gym.baselines.rules import ROUTERS, RULES, parameters
from reman_gym.errors import InputError
from tests.playing import make


def covert(core, now, lookahead):
    urgency = 1 - max(0, core.slack) / (lookahead * core.remaining)
    return -urgency / core.hours if urgency > 0 else core.slack


PRIORITIES = {
    "mst": lambda core, now, _: core.slack,
    "fifo": lambda core, now, _: core.ready,
    "edd": lambda core, now, _: core.due,
    "spt": lambda core, now, _: core.hours,
    "cr": lambda core, now, _: (core.due - now) / core.remaining,
    "mod": lambda core, now, _: max(core.due - core.remaining + core.hours, now + core.hours),
    "covert": covert,
    "atc": lambda core, now, lookahead: np.log(core.size) + max(0, core.slack) / (6 * lookahead),
}


@pytest.mark.parametrize("rule", PRIORITIES)
def test_a_compiled_rule_equals_its_formula_over_the_whole_queue(rule, day):
    env, over = make(), False
    env.reset(seed=0)
    lookahead = parameters(day.scenario, "fixed", rule).get("lookahead")
    while not over:
        now = env.view().now
        ranked = [(PRIORITIES[rule](core, now, lookahead), core.index) for core in env.queue()]
        over = (env.dispatch(min(ranked)[1]) if ranked else env.step(0))[2]
    assert env.schedule() == reman_gym.solve(day, f"fixed+{rule}").schedule


def test_2pt_winq_npt_equals_its_formula(day):
    s = reman_gym.solve(day, "fixed+2pt+winq+npt").schedule
    hours, station = s.end - s.start, np.array(s.workstation)
    rows = {key: row for row, key in enumerate(zip(s.product, s.core, s.step, strict=True))}

    def priority(row, now):
        following = rows.get((s.product[row], s.core[row], s.step[row] + 1))
        if following is None:
            return 2 * hours[row]
        there = (station == station[following]) & (s.ready <= now) & (s.end > now)
        return 2 * hours[row] + hours[there].sum() + hours[following]

    for row, now in enumerate(s.start):
        waiting = np.flatnonzero((station == station[row]) & (s.ready <= now) & (s.start >= now))
        assert priority(row, now) == pytest.approx(min(priority(other, now) for other in waiting))


@pytest.mark.parametrize("router", ["cheapest", "least-loaded", "load-priced"])
def test_a_compiled_router_equals_its_formula(router, day):
    result, orders, shop = reman_gym.solve(day, f"{router}+mst"), day.orders, day.scenario.shop
    s, times, tuned = result.schedule, orders.times, parameters(day.scenario, "load-priced", "mst")
    index = {
        key: c
        for c, key in enumerate(zip(np.array(orders.products)[orders.core_product], orders.core_names, strict=True))
    }
    core_of = np.array([index[key] for key in zip(s.product, s.core, strict=True)])
    station = np.array([shop.station_index[name] for name in s.workstation])
    rates = np.array([workstation.cost_per_hour for workstation in shop.workstations])
    for core, product in enumerate(orders.core_product):
        open_work = (s.end - s.start) * ((core_of < core) & (s.end > orders.arrival[product]))
        load = np.bincount(station, open_work, 12)
        seen = times.first_step[times.first_option[np.searchsorted(orders.core_product, product, "right")]]
        price = 1800 / 24 * 6 / times.hours[:seen].mean() * (load / (6 * tuned["price_scale"])) ** tuned["price_power"]
        values = {}
        for option in range(*times.first_option[core : core + 2]):
            steps = slice(*times.first_step[option : option + 2])
            at, hours = times.workstation[steps], times.hours[steps]
            parts = {
                "cheapest": rates[at] * hours,
                "least-loaded": load[at] + hours,
                "load-priced": (rates + price)[at] * hours,
            }
            values[times.routing[option]] = parts[router].sum()
        assert values[result.routings[core]] == pytest.approx(min(values.values()))


@pytest.mark.parametrize("router", ROUTERS)
@pytest.mark.parametrize("rule", RULES)
def test_every_pair_gives_a_valid_schedule(router, rule, day):
    result = reman_gym.solve(day, f"{router}+{rule}")
    audit = reman_gym.check(day.orders, result.schedule, penalty=1800, warmup_days=0.1)
    assert audit.ok
    assert audit.metrics == pytest.approx(result.metrics)


@pytest.mark.parametrize(
    ("env", "same", "refused"),
    [("Dispatch-v0", "fixed+atc", "sa-fast"), ("Routing-v0", "load-priced+mst", "fixed+fifo")],
)
def test_an_id_restricts_the_methods(env, same, refused):
    instance = reman_gym.instance(reman_gym.scenario(env, days=3))
    assert reman_gym.solve(instance, "atc").schedule == reman_gym.solve(instance, same).schedule
    with pytest.raises(InputError, match=f"{env} does not allow"):
        reman_gym.solve(instance, refused)


def test_tuning_improves_on_parameters_from_another_shop():
    scenario = reman_gym.scenario(days=1, due_days=(0.1, 0.2), penalty=3000)
    pairs = [("fixed", "fifo"), ("load-priced", "atc")]
    (before, _), (after, worst) = (reman_gym.tune([scenario], pairs, seeds=6, trials=trials) for trials in (1, 40))
    assert after.cost < 0.98 * before.cost < worst.cost
    again = reman_gym.compare([after.method], scenario, seeds=range(2_000_000, 2_000_006))
    assert np.exp(np.log(list(again.values(after.method, "total_cost").values())).mean()) == pytest.approx(
        after.cost, rel=1e-4
    )
