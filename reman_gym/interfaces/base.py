"""What every interface gives the envs and the agents."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from reman_gym.executor.memory import Arena, blank, header
from reman_gym.interfaces.features import Feature
from reman_gym.interfaces.stepping import Offering
from reman_gym.model import Scenario
from reman_gym.model.arrays import Floats

MAX_CANDIDATES = 100_000


class Interface:
    """One way to put a scenario's decisions to an agent. An action is a row, and offered rows are packed from 0."""

    kind: ClassVar[type[Offering]]  # the header whose methods offer and observe
    scenario: Scenario
    candidates: int  # the number of actions
    size: int  # of an observation, in 4-byte numbers
    row_features: list[Feature]
    shop_features: list[Feature]

    def arena(self, **fields: Any) -> Arena:
        """An empty arena that is set up for this interface, with any other `fields` of its header."""
        own = {
            "measures": True,
            "candidates": self.candidates,
            "row_bytes": 4 * len(self.row_features),
            "observation_bytes": 4 * self.size,
            "chooses_routings": self.scenario.chooses_routings,
            "chooses_dispatch": self.scenario.chooses_dispatch,
            "disrupted": self.scenario.disrupted,
        }
        return blank(self.kind, **own | fields)

    def product_sizes(self, arena: Arena) -> Floats:
        """Each product's remaining work, weighted by load, if this interface keeps that; else NaN."""
        return np.full(header(arena, self.kind)["products"], np.nan)

    def space(self) -> spaces.Space[Any]:
        features = self.row_features * self.candidates + self.shop_features
        low, high = np.array([(feature.low, feature.high) for feature in features], dtype=np.float32).T
        return spaces.Box(low, high, dtype=np.float32)
