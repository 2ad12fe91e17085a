"""How the rules' time grows with the shop and the orders; a user's rule against ours; the plant against SimPy."""

import numpy as np
from single import simpy_month
from timing import fastest, show

import reman_gym
from reman_gym.model import TEST_SEED, Damage, Instance, Orders, Routing, Shop, Workstation


def solving(instance: Instance, method: str):  # type: ignore[no-untyped-def]
    return lambda: len([reman_gym.solve(instance, method) for _ in range(3)])


def job_shop(workstations: int, products: int, cores: int) -> Instance:
    """Routings of five random steps, and arrivals that keep the workstations about 85% busy."""
    generator = np.random.default_rng(0)
    stations = tuple(Workstation(f"w{k}", 60, 30, 0.1) for k in range(workstations))
    order = np.concatenate([generator.permutation(workstations) for _ in range(10)]).reshape(-1, 5)
    routings = tuple(Routing(f"R{r}", tuple(f"w{k}" for k in path)) for r, path in enumerate(order))
    damages = tuple(Damage("part", routing.name, 0, (routing.name,)) for routing in routings)
    shop, count = Shop("random", stations, routings, damages), products * cores
    arrival = np.sort(generator.uniform(0, count * 5 * (2 / 3) / workstations / 0.85, products))
    columns = np.repeat(np.arange(products), cores), generator.integers(len(damages), size=count)
    names = tuple(f"P{number}" for number in range(products))
    orders = Orders(shop, names, arrival, arrival + 24, *columns, generator.uniform(0.01, 1, count))
    return reman_gym.instance(reman_gym.scenario(orders=orders))


def growth(what: str, method: str, small: Instance, large: Instance, target: int) -> None:
    seconds = fastest({"small": solving(small, method), "large": solving(large, method)})
    show(f"{what}, under {method}", seconds["large"] / seconds["small"], "x the time", f"target {target} or less")


@reman_gym.dispatching_rule("mine")
def mine(core, product, now):  # type: ignore[no-untyped-def]
    return (product.due - now) / core.remaining


def own_rule() -> None:
    month = reman_gym.instance(reman_gym.scenario(), TEST_SEED)
    seconds = fastest({rule: solving(month, f"load-priced+{rule}") for rule in ("cr", "mine")})
    show(
        "a user's critical ratio / the built-in one", seconds["mine"] / seconds["cr"], "x the time", "target 2 or less"
    )


def plant() -> None:
    """The SimPy model plays the paper's month, with none of the plant's features."""
    month = reman_gym.instance(reman_gym.scenario(), TEST_SEED)
    year, decade = (reman_gym.instance(reman_gym.scenario("Plant-v0", days=days), TEST_SEED) for days in (300, 3000))
    seconds = fastest({"SimPy": lambda: simpy_month(month), "plant": solving(year, "fixed-mst")})
    rates = [
        len(reman_gym.solve(each, "fixed-mst").schedule) / seconds[name]
        for name, each in (("SimPy", month), ("plant", year))
    ]
    show("the gearbox plant through solve", rates[1] / 1e6, "M operations/s")
    show("its operations a second / SimPy's", rates[1] / rates[0], "x", "target 40 or more")
    for method in ("fixed-mst", "atc"):
        growth("10 times the plant's orders", method, year, decade, 15)


if __name__ == "__main__":
    for workstations in (10, 100):
        small, large = (job_shop(workstations * n, 200 * workstations * n, 2) for n in (1, 10))
        growth(f"10 times {workstations} workstations and their orders", "fixed-mst", small, large, 20)
    growth("10 times the 1,000 cores of one product", "random", job_shop(10, 1, 1000), job_shop(10, 1, 10_000), 20)
    own_rule()
    plant()
