"""Rules, annealers, look-ahead, the lower bound and the exact solver. `reman_gym.solve` runs each by name."""

from reman_gym.baselines.demonstrations import atc_policy
from reman_gym.baselines.tuning import tune

__all__ = ["atc_policy", "tune"]
