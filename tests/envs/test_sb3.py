"""Stable-Baselines3, unmodified."""

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import reman_gym

ID = "reman_gym:RemanGym/JobShopSmall-v0"


@pytest.fixture(scope="module", params=["dummy", "subprocess", "native"])
def envs(request):
    if request.param == "native":
        made = reman_gym.JobShopVecEnv(ID, 2, days=0.1)
    else:
        kind = DummyVecEnv if request.param == "dummy" else SubprocVecEnv
        made = make_vec_env(ID, 2, seed=0, env_kwargs={"days": 0.1}, vec_env_cls=kind)
    yield made
    made.close()


@pytest.mark.parametrize("algorithm", [PPO, DQN, MaskablePPO])
def test_mlp_policy_trains_and_is_scored(algorithm, envs):
    settings = {"buffer_size": 1000} if algorithm is DQN else {"n_steps": 64, "n_epochs": 1}
    model = algorithm("MlpPolicy", envs, seed=0, **settings)
    before = model.policy.parameters_to_vector()
    model.learn(256)
    assert (model.policy.parameters_to_vector() != before).any()
    (record,) = reman_gym.evaluate(model, ID, baselines=(), seeds=[0], days=0.1).records
    assert record["total_cost"] > 0
    assert algorithm is not MaskablePPO or record["masked_actions"] == 0


def test_a_model_is_scored_on_the_observations_that_it_was_trained_on():
    envs = VecNormalize(reman_gym.JobShopVecEnv(ID, days=0.3, offer="slack", candidates=4))
    model = PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(64)
    envs.training = False
    envs.seed(0)
    observations, finished = envs.reset(), [False]
    while not finished[0]:
        observations, _, finished, infos = envs.step(model.predict(observations, deterministic=True)[0])
    (record,) = reman_gym.evaluate(model, ID, baselines=(), seeds=[0], days=0.3, offer="slack").records
    assert record["total_cost"] == infos[0]["metrics"]["total_cost"]
