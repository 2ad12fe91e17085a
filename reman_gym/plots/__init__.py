"""Plots of results and of the net. Each plot is one function, which returns its axes."""

from reman_gym.plots.costs import convergence, cost_split
from reman_gym.plots.gantt_chart import gantt
from reman_gym.plots.load import queue_lengths, routing_shares, utilisation
from reman_gym.plots.net import draw_net, write_net
from reman_gym.plots.style import save

__all__ = [
    "convergence",
    "cost_split",
    "draw_net",
    "gantt",
    "queue_lengths",
    "routing_shares",
    "save",
    "utilisation",
    "write_net",
]
