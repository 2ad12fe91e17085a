"""The executor against a plain token game, on random shops."""

import numpy as np
import pytest

import reman_gym
from reman_gym.executor.history import read_firings
from tests.playing import at_random, make
from tests.strategies import random_orders, random_shop
from tests.token_game import TokenGame

DISRUPTIONS = {"mtbf_hours": 3, "mttr_hours": 0.5, "time_spread": 0.4}


def random_settings(seed, disrupted):
    rng = np.random.default_rng(seed)
    orders = random_orders(rng, random_shop(rng), [0, 1, 6, 40][seed % 4])
    return {"orders": orders, "penalty": 2400, **(DISRUPTIONS if disrupted else {})}


def assert_same_firings(found, expected):
    assert [firing[1:] for firing in found] == [firing[1:] for firing in expected]
    assert [firing.time for firing in found] == pytest.approx([firing.time for firing in expected], abs=1e-9)


def failures_of(result):
    return result.disruptions.failures if result.disruptions else ()


def play_at_random(env, seed):
    """The places that decided, the rewards and the last info."""
    policy = at_random(seed)
    observation, _ = env.reset(seed=seed)
    places, rewards, over = [], [], False
    while not over:
        assert env.observation_space.contains(observation)
        places += [env.place] * (env.place is not None)
        observation, reward, over, _, info = env.step(policy(observation, env.action_masks()))
        rewards.append(reward)
    return places, rewards, info


@pytest.mark.parametrize("disrupted", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_random_play_fires_as_the_token_game_does(seed, disrupted):
    env = make(**random_settings(seed, disrupted))
    places, rewards, info = play_at_random(env, seed)
    result = env.result()
    game = TokenGame(
        env.instance(), result.routings, lambda token, step: result.ranks[token.core, step], failures_of(result)
    )
    assert_same_firings(read_firings(env._arena, env.scenario.shop), game.firings)
    assert places == game.choices
    assert -sum(rewards) == pytest.approx(game.total_cost) == info["metrics"]["total_cost"]
    orders = env.instance().orders
    assert reman_gym.check(orders, result.schedule, penalty=2400, disruptions=result.disruptions).violations == ()


@pytest.mark.parametrize("disrupted", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_mst_fires_as_the_token_game_does(seed, disrupted):
    instance = reman_gym.instance(reman_gym.scenario(**random_settings(seed, disrupted)), seed)
    result = reman_gym.solve(instance, "random+mst")
    game = TokenGame(instance, result.routings, failures=failures_of(result))
    assert_same_firings(reman_gym.firings(instance, result.routings), game.firings)
    assert result.metrics["total_cost"] == pytest.approx(game.total_cost)


def test_the_random_cases_hold_the_awkward_ones():
    orders = random_settings(3, False)["orders"]
    schedule = reman_gym.solve(reman_gym.instance(reman_gym.scenario(orders=orders)), "fixed-mst").schedule
    assert len(set(orders.core_product)) < len(orders.products)  # a product without cores
    assert set(schedule.end) & set(orders.arrival)  # a completion and an arrival at one instant
    assert orders.shop.workstations[-1].id not in schedule.workstation
    shops = [random_settings(seed, False)["orders"].shop for seed in range(8)]
    assert any(len(set(path)) < len(path) for shop in shops for path in shop.paths)  # a revisit
