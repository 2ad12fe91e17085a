"""What a reset with a new shop costs beside its episode's steps: python benchmarks/resets.py"""

import time

import gymnasium
import numpy as np
from timing import show

import reman_gym

REPEATS = 5


def measure(name: str, episodes: int, **settings: object) -> None:
    """Random play in the queue form. The actions are recorded first, so that choosing them is not timed."""
    env = gymnasium.make(f"RemanGym/{name}", **settings)
    generator, plays = np.random.default_rng(0), []
    for seed in range(episodes):
        info, actions = env.reset(seed=seed)[1], []
        while "metrics" not in info:
            actions.append(int(generator.random() * info["action_mask"].sum()))
            info = env.step(actions[-1])[4]
        plays.append(actions)
    best = np.full((episodes, 2), np.inf)
    for _ in range(REPEATS):
        for seed, actions in enumerate(plays):
            before = time.thread_time()
            env.reset(seed=seed)
            between = time.thread_time()
            for action in actions:
                env.step(action)
            best[seed] = np.minimum(best[seed], (between - before, time.thread_time() - between))
    reset, steps = best.mean(axis=0)
    label = f"{name}{', penalties by product' * bool(settings)}"
    show(f"{label}: a reset", reset * 1e6, "us")
    show(f"{label}: {np.mean([len(actions) for actions in plays]):,.0f} steps", steps * 1e6, "us")
    show(f"{label}: reset / steps", reset / steps, "", "target: below 1/3")


if __name__ == "__main__":
    measure("Makespan-v0", 100)
    measure("RandomShop-v0", 30)
    measure("RandomShop-v0", 30, generator=reman_gym.RandomShops(product_penalties=1))
