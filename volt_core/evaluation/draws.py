"""How many paths a forecast's own backtest draws, and from which seed."""

# More would add time and little else: the error of a score comes from the few outcomes.
MAX_PATHS = 1000
# Larger seeds draw as this one does. So do those that the service chooses, which can then reuse
# each other's scores and still be repeated.
MAX_SEED = 2**16


def backtest_draws(n_paths: int, seed: int) -> tuple[int, int]:
    """The paths and the seed that a backtest uses, given its forecast's."""
    return min(n_paths, MAX_PATHS), min(seed, MAX_SEED)
