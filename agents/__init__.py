"""Learned policies: the network, its training and the shipped weights."""

from reman_gym.agents.agent import Agent

__all__ = ["Agent"]
