"""Learned policies: the network, its training and the shipped weights."""
