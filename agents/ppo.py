"""MaskablePPO on the batched env, with one scorer shared by all rows."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from reman_gym.agents.agent import Agent
from reman_gym.agents.curriculum import PPO_ROUND, Curriculum, training_seeds
from reman_gym.agents.network import ScorerPolicy
from reman_gym.envs.sb3 import JobShopVecEnv
from reman_gym.errors import InputError
from reman_gym.model import Scenario

ENVS, MOST_ENVS = 128, 4096
LEARNING_RATE = 0.005
SETTINGS: dict[str, Any] = {"batch_size": 1024, "n_epochs": 2, "gamma": 0.995, "gae_lambda": 0.99}


def _reward_unit(scenario: Scenario) -> float:
    """It brings the returns near 1: the cost of 20 products that are an allowance late, and of 20 hours' work."""
    rates = [station.cost_per_hour for station in scenario.shop.workstations]
    return 10 * (scenario.penalty * sum(scenario.due_days) + 2 * float(np.mean(rates))) or 1.0


def envs_for(curriculum: Curriculum) -> int:
    """Each env keeps its scenario, so their number doubles until every scenario has one."""
    if curriculum.covering > MOST_ENVS:
        raise InputError(f"ppo takes at most {MOST_ENVS // 2:,} scenarios in `also`; es takes any number")
    return max(ENVS, 1 << (curriculum.covering - 1).bit_length())


class _TrainingEnv(JobShopVecEnv):
    """Scales the rewards, and keeps the actions: playing them again brings every env back to where it was."""

    def __init__(self, scenarios: list[Scenario], seeds: list[int]) -> None:
        super().__init__(scenarios, observation="rows")
        self._seeds = list(seeds)
        self._units = np.array([_reward_unit(scenario) for scenario in scenarios], dtype=np.float32)
        self.history: list[NDArray[Any]] = []

    def step_wait(self) -> VecEnvStepReturn:
        self.history.append(self._actions.astype(np.min_scalar_type(self._batch.rows.candidates)))
        observations, rewards, finished, infos = super().step_wait()
        return observations, rewards / self._units, finished, infos


class ProximalPolicyOptimisation:
    def __init__(self, start: Agent, curriculum: Curriculum, seed: int, learning_rate: float | None, envs: int) -> None:
        generator = np.random.default_rng(seed)
        self._seed, self._done = seed, 0.0
        self._env = _TrainingEnv(curriculum.spread(envs, generator), training_seeds(envs, generator))
        self._reseed(0)
        rate = LEARNING_RATE if learning_rate is None else learning_rate
        self._model = MaskablePPO(
            ScorerPolicy,
            self._env,
            learning_rate=lambda _: rate * (1 - 0.9 * self._done),
            n_steps=PPO_ROUND // envs,
            policy_kwargs={"agent": start},
            device="cpu",
            **SETTINGS,
        )
        self._model.set_logger(Logger(None, []))

    def _reseed(self, round_number: int) -> None:
        """SB3 draws from the global generators of torch and NumPy."""
        seed = int(np.random.default_rng([self._seed, round_number]).integers(2**32))
        torch.manual_seed(seed)
        np.random.seed(seed)  # noqa: NPY002

    def learn(self, round_number: int, done: float) -> int:
        self._done = done
        self._reseed(round_number + 1)
        self._model.learn(PPO_ROUND, reset_num_timesteps=False)
        return PPO_ROUND

    def agent(self) -> Agent:
        assert isinstance(self._model.policy, ScorerPolicy)
        return self._model.policy.agent()

    def state(self) -> dict[str, NDArray[Any]]:
        policy = self._model.policy
        state = {f"policy/{name}": tensor.numpy() for name, tensor in policy.state_dict().items()}
        for index, moments in policy.optimizer.state_dict()["state"].items():
            state |= {f"adam/{index}/{name}": tensor.numpy() for name, tensor in moments.items()}
        return state | {"actions": np.array(self._env.history)}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        model, policy = self._model, self._model.policy
        policy.load_state_dict({name: torch.tensor(state[f"policy/{name}"]) for name in policy.state_dict()})
        adam = policy.optimizer.state_dict()
        for key, array in state.items():
            if key.startswith("adam/"):
                _, index, name = key.split("/")
                adam["state"].setdefault(int(index), {})[name] = torch.tensor(array)
        policy.optimizer.load_state_dict(adam)
        if len(state["actions"]):
            self._env.reset()
            for actions in state["actions"]:
                model._last_obs, _, model._last_episode_starts, _ = self._env.step(actions)  # type: ignore[assignment]
