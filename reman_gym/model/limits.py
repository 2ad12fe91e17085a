"""The largest requests that are accepted. Anything above is refused before work starts."""

MAX_CORES = 20_000_000
MAX_PRODUCTS = 20_000_000
MAX_STEPS = 200_000_000  # operations over every routing of every core
MAX_WORKSTATIONS = 2_000
MAX_HOURS = 1e9  # any time or duration; a float still resolves a millisecond there
MAX_DOLLARS = 1e12  # any cost rate or penalty
MAX_FAILURES = 20_000_000  # expected in one episode
