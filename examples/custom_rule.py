"""Write a dispatching rule, and compare it with the built-in ones on the gearbox plant."""

import reman_gym
from reman_gym.model import TEST_SEED


@reman_gym.dispatching_rule("few-setups")
def few_setups(core, now):
    """The least value goes first: the core of least slack, unless it needs a set-up and another is nearly as urgent."""
    return core.latest_start - now + 100 * core.setup


def main(tests=20):
    methods = ["load-priced+few-setups", "load-priced+mst", "atc"]
    found = reman_gym.compare(methods, "Plant-v0", seeds=range(TEST_SEED, TEST_SEED + tests), reference=methods[1])
    print(found)
    return found


if __name__ == "__main__":
    main()
