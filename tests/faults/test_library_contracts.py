"""The envs keep the contracts of Gymnasium, Stable-Baselines3, PettingZoo and Minari."""

import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import reman_gym
from reman_gym.errors import InputError
from tests.envs.test_vector import assert_same

ID = "RemanGym/JobShopSmall-v0"
ACTIONS = np.random.default_rng(0).integers(3, size=(150, 4))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [1, 3, 25])
def test_a_step_limit_truncates_as_in_sync_vector_env(mode, limit):
    native = gymnasium.make_vec(ID, 4, autoreset_mode=mode, max_episode_steps=limit, days=0.04)
    plain = gymnasium.make_vec(ID, 4, "sync", {"autoreset_mode": mode}, max_episode_steps=limit, days=0.04)
    assert_same(native.reset(seed=3), plain.reset(seed=3))
    ends = np.zeros(2)
    for actions in ACTIONS:
        outcome = native.step(actions)
        assert_same(outcome, plain.step(actions))
        ends += np.sum(outcome[2:4], axis=1)
        if mode is AutoresetMode.DISABLED and (over := outcome[2] | outcome[3]).any():
            assert_same(*(envs.reset(options={"reset_mask": over.copy()}) for envs in (native, plain)))
    assert ends[1] > 0 and (ends[0] > 0 or limit < 25)


def test_a_seed_seeds_the_generators():
    native, plain = gymnasium.make_vec(ID, 2), gymnasium.make_vec(ID, 2, "sync")
    for seed in (5, 5, [9, 2**64 - 1]):
        assert_same(native.reset(seed=seed), plain.reset(seed=seed))
        assert native.np_random_seed == plain.np_random_seed[0]
        assert native.get_attr("np_random_seed") == plain.np_random_seed
        draws = [generator.random() for generator in plain.np_random]
        assert [generator.random() for generator in native.get_attr("np_random")] == draws
        assert native.np_random.random() == draws[0]


def test_attributes_are_read_and_set_as_in_sync_vector_env():
    native, plain = gymnasium.make_vec(ID, 3, candidates=5), gymnasium.make_vec(ID, 3, "sync", candidates=5)
    for envs in (native, plain):
        envs.reset(seed=1)
        envs.set_attr("label", ["a", "b", "c"])
    for name in ("row_features", "shop_features", "candidates", "scenario", "strict", "action_space", "label"):
        assert native.get_attr(name) == plain.get_attr(name)
    assert native.row_features == plain.envs[0].unwrapped.row_features
    assert_same(native.call("action_masks"), plain.call("action_masks"))
    with pytest.raises(AttributeError, match="only a single env has it"):
        native.call("queue")
    for name, values, cause in (("penalty", 5, "fixed"), ("scenario", None, "fixed"), ("label", [1], "3 envs")):
        with pytest.raises(InputError, match=cause):
            native.set_attr(name, values)


@pytest.mark.parametrize("make", [gymnasium.make_vec, lambda *args: reman_gym.JobShopVecEnv(*args)])
def test_a_copy_of_a_batched_env_goes_on_by_itself(make):
    envs = make(ID, 4)
    envs.reset()
    twin = copy.copy(envs)
    steps = [envs.step(actions)[:3] for actions in ACTIONS[:20]]
    assert_same([twin.step(actions)[:3] for actions in ACTIONS[:20]], steps)


@pytest.mark.parametrize("settings", [{}, {"max_episode_steps": 25}])
def test_the_sb3_env_has_the_infos_of_monitored_single_envs(settings):
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

    native = reman_gym.JobShopVecEnv(ID, 4, days=0.04, **settings)
    plain = DummyVecEnv([lambda: Monitor(gymnasium.make(ID, days=0.04, **settings))] * 4)
    for envs in (native, plain):
        envs.seed(4)
        envs.reset()
    episodes = 0
    for actions in ACTIONS:
        ours, theirs = native.step(actions), plain.step(actions)
        for index in np.flatnonzero(theirs[2]):
            episodes += 1
            found, expected = (outcome[3][index].pop("episode") for outcome in (ours, theirs))
            assert (found["r"], found["l"]) == pytest.approx((expected["r"], expected["l"]))
        assert_same((ours, native.reset_infos), (theirs, plain.reset_infos))
    assert episodes > 8


def test_each_sb3_env_answers_for_itself():
    scenarios = [reman_gym.scenario(ID), reman_gym.scenario("Dispatch-v0", days=1)]
    envs = reman_gym.JobShopVecEnv(scenarios)
    envs.reset()
    assert_same([method() for method in envs.get_attr("action_masks")], list(envs.action_masks()))
    assert envs.get_attr("scenario", -1) == scenarios[1:]
    envs.set_attr("label", "second", 1)
    assert envs.get_attr("label", 1) == ["second"] and not envs.has_attr("label")


def test_the_sb3_env_says_that_it_ignores_options():
    envs = reman_gym.JobShopVecEnv(ID, 2)
    envs.set_options({"penalty": 5})
    with pytest.warns(UserWarning, match="ignores 'penalty'"):
        envs.reset()


class FirstRowOnly(gymnasium.Wrapper):
    def action_masks(self):
        return np.arange(self.action_space.n) == 0


class NeverRowOne(gymnasium.Wrapper):
    def step(self, action):
        *outcome, info = self.env.step(action)
        info["action_mask"][1] = 0
        return *outcome, info


@pytest.mark.parametrize(
    ("wrap", "allowed"),
    [(FirstRowOnly, [0]), (NeverRowOne, [0, 2, 3]), (lambda env: FirstRowOnly(NeverRowOne(env)), [0])],
)
def test_the_observed_mask_is_that_of_the_wrappers_inside(wrap, allowed):
    env = reman_gym.MaskInObservation(wrap(gymnasium.make(ID, candidates=4)), "tianshou")
    env.reset(seed=0)
    steps = [env.step(0) for _ in range(200)]
    assert all(np.array_equal(seen["mask"], info["action_mask"]) for seen, *_, info in steps)
    assert np.flatnonzero(np.any([seen["mask"] for seen, *_ in steps], axis=0)).tolist() == allowed


@pytest.mark.parametrize("everyone", [True, False])
def test_a_truncated_agent_leaves_with_none(everyone):
    env = reman_gym.JobShopAECEnv(ID, days=0.2)
    env.reset(seed=0)
    env.truncations |= dict.fromkeys(env.agents if everyone else ["router_0"], True)
    returns = dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        _, reward, terminated, truncated, _ = env.last()
        returns[agent] += reward
        env.step(None if terminated or truncated else 0)
    assert not env.agents
    cost = reman_gym.solve(env.shop.instance(), "fixed-mst").metrics["total_cost"]  # row 0 stands in for the router
    assert returns["dispatcher_1"] == pytest.approx(0 if everyone else -cost)


@pytest.mark.filterwarnings("ignore::UserWarning")  # Minari asks for the dataset's author and description
def test_minari_records_episodes_with_their_infos(tmp_path, monkeypatch):
    import minari

    from reman_gym.envs.wrappers import UniformInfo

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(UniformInfo(gymnasium.make(ID, days=0.05)), record_infos=True)
    costs = []
    for seed in (0, None, 2**64 - 1):  # without one, Minari draws a seed of 64 bits
        env.reset(seed=seed)
        over = False
        while not over:
            _, _, over, _, info = env.step(0)
        costs.append(info["metrics"]["total_cost"])
    dataset = env.create_dataset("reman/test-v0")
    for episode, cost in zip(dataset, costs, strict=True):
        assert episode.infos["action_mask"].shape == (len(episode) + 1, 8)
        *earlier, last = episode.infos["metrics"]["total_cost"]
        assert np.isnan(earlier).all() and last == cost == pytest.approx(-episode.rewards.sum())
    assert np.array_equal(dataset.recover_environment().reset(seed=2**64 - 1)[0], dataset[2].observations[0])
