"""Rules, annealers, look-ahead, the lower bound and the exact solver. `reman_gym.solve` runs each by name."""
