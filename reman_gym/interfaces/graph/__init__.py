"""The raw state as a graph, in padded arrays, with the queue's actions."""
