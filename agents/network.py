"""The agent's network in torch, and an SB3 policy around it."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from reman_gym.agents.agent import TENSORS, Agent

CRITIC_UNITS = 64


class Scorer(nn.Module):
    """The torch twin of an Agent: a batch of observations in, a score for each row out."""

    hidden: nn.Parameter
    gate: nn.Parameter
    output: nn.Parameter

    def __init__(self, agent: Agent) -> None:
        super().__init__()
        self._names = agent.row_features, agent.shop_features
        for name in TENSORS:
            setattr(self, name, nn.Parameter(torch.tensor(getattr(agent, name))))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        width, shop_width = map(len, self._names)
        rows = observations[:, :-shop_width].unflatten(1, (-1, width))
        shop = nn.functional.pad(observations[:, -shop_width:], (0, 1), value=1.0)
        units = torch.relu(rows @ self.hidden[:width] + (shop @ self.hidden[width:])[:, None])
        scores: torch.Tensor = units @ self.output + (rows * (shop @ self.gate)[:, None]).sum(dim=2)
        return scores

    def agent(self) -> Agent:
        return Agent(*self._names, *(np.array(getattr(self, name).detach().cpu().numpy()) for name in TENSORS))


class _Towers(nn.Module):
    """What SB3 calls the MLP extractor: the scorer, and a critic that sees the shop's features."""

    def __init__(self, agent: Agent, candidates: int) -> None:
        super().__init__()
        self.scorer = Scorer(agent)
        self._shop_width = len(agent.shop_features)
        self.critic = nn.Sequential(
            nn.Linear(self._shop_width, CRITIC_UNITS),
            nn.Tanh(),
            nn.Linear(CRITIC_UNITS, CRITIC_UNITS),
            nn.Tanh(),
        )
        self.latent_dim_pi, self.latent_dim_vf = candidates, CRITIC_UNITS

    def forward_actor(self, observations: torch.Tensor) -> Any:
        return self.scorer(observations)

    def forward_critic(self, observations: torch.Tensor) -> Any:
        return self.critic(4 * observations[:, -self._shop_width :] - 2)

    def forward(self, observations: torch.Tensor) -> tuple[Any, Any]:
        return self.forward_actor(observations), self.forward_critic(observations)


class ScorerPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy whose logits are an Agent's scores."""

    def __init__(self, *args: Any, agent: Agent, **kwargs: Any) -> None:
        self._start = agent
        super().__init__(*args, **kwargs)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Towers(self._start, int(self.action_space.n))  # type: ignore[assignment, attr-defined]

    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net = nn.Identity()
        self.value_net = nn.Linear(CRITIC_UNITS, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), eps=1e-5)

    def agent(self) -> Agent:
        assert isinstance(self.mlp_extractor, _Towers)
        return self.mlp_extractor.scorer.agent()
