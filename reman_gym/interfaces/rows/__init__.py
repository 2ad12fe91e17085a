"""The rows of release 1: a few candidates for each decision, picked and described by fitted heuristics.

This folder is frozen. Its constants, tie-breaks and features belong to the released env ids, whose pins guard them.
"""
