"""The shop as a coloured timed Petri net."""

from reman_gym.net.petri import Firing, Net, Place, Transition

__all__ = ["Firing", "Net", "Place", "Transition"]
