"""Train Stable-Baselines3's MaskablePPO on the queue form, and score it beside the rules.

One small network scores every row, so what it learns holds for any place in the queue. It needs the `train` extra.
"""

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

import reman_gym
from reman_gym.model import TEST_SEED

ENV = "JobShopSmall-v0"


class RowScorer(nn.Module):
    """An observation is `candidates` rows of features, and then the shop's features."""

    def __init__(self, candidates, row_width, shop_width):
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf, self.shop_width = candidates, 32, shop_width
        self.score = nn.Sequential(nn.Linear(row_width, 16), nn.ReLU(), nn.Linear(16, 1))
        self.value = nn.Sequential(nn.Linear(shop_width, 32), nn.Tanh())

    def forward_actor(self, observations):
        return self.score(observations[:, : -self.shop_width].unflatten(1, (self.latent_dim_pi, -1)))[..., 0]

    def forward_critic(self, observations):
        return self.value(observations[:, -self.shop_width :])

    def forward(self, observations):
        return self.forward_actor(observations), self.forward_critic(observations)


class RowPolicy(MaskableActorCriticPolicy):
    def __init__(self, *args, widths, **options):
        self.widths = widths
        super().__init__(*args, ortho_init=False, **options)
        self.action_net = nn.Identity()  # the scores are the logits

    def _build_mlp_extractor(self):
        self.mlp_extractor = RowScorer(int(self.action_space.n), *self.widths)


def main(steps=300_000, tests=20):
    torch.set_num_threads(1)
    envs = reman_gym.JobShopVecEnv(ENV, 64, observation="queue", waiting=False)
    model = MaskablePPO(
        RowPolicy,
        VecNormalize(envs, norm_obs=False),  # the rewards are in dollars
        learning_rate=0.01,
        n_steps=min(128, steps // envs.num_envs),
        batch_size=512,
        n_epochs=2,
        policy_kwargs={"widths": (len(envs.row_features), len(envs.shop_features))},
        seed=0,
    )
    model.learn(steps)
    found = reman_gym.evaluate(model, ENV, baselines=["fixed-mst", "atc"], seeds=range(TEST_SEED, TEST_SEED + tests))
    print(found)
    return found


if __name__ == "__main__":
    main()
