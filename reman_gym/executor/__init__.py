"""The one simulator: it fires a shop's net and counts the cost. It takes no decision itself."""

from reman_gym.executor.readout import instance

__all__ = ["instance"]
