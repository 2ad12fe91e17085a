"""A first agent that copies a rule."""

import numpy as np
import torch

from reman_gym.agents.agent import Agent
from reman_gym.agents.curriculum import Curriculum, training_seeds
from reman_gym.agents.network import Scorer
from reman_gym.baselines.demonstrations import demonstrate

EPISODES = 24
EXAMPLES = 2000  # from each episode, at most
UPDATES = 3000
BATCH = 512


def imitate(start: Agent, curriculum: Curriculum, router: str, rule: str, seed: int) -> Agent:
    """Fit the agent, by cross-entropy, to the rule's choices in the rule's own episodes."""
    generator = np.random.default_rng([seed, 1 << 32])
    parts = []
    episodes = max(EPISODES, curriculum.covering)
    for case in zip(curriculum.spread(episodes, generator), training_seeds(episodes, generator), strict=True):
        shown = demonstrate(*case, router, rule)
        kept = generator.permutation(len(shown[0]))[:EXAMPLES]
        parts.append([array[kept] for array in shown])
    observations, offered, choices = (torch.tensor(np.concatenate(arrays)) for arrays in zip(*parts, strict=True))
    scorer = Scorer(start)
    optimiser = torch.optim.Adam(scorer.parameters(), lr=0.05)
    for update in range(UPDATES if len(choices) else 0):
        optimiser.param_groups[0]["lr"] = 0.05 * (1 - update / UPDATES)
        batch = generator.integers(len(choices), size=BATCH)
        scores = scorer(observations[batch])
        scores = scores.masked_fill(torch.arange(scores.shape[1]) >= offered[batch, None], -torch.inf)
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(scores, choices[batch]).backward()
        optimiser.step()
    return scorer.agent()
