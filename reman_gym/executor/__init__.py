"""The one executor, which fires a shop's net for the envs, the rules and the annealers alike."""

from reman_gym.executor.episodes import firings, instance, replay

__all__ = ["firings", "instance", "replay"]
