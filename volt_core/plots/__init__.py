"""Charts. matplotlib is slow to import, so only the modules that draw load it."""


def usual_history(horizon: int) -> int:
    """Enough past steps to judge a fan's width by, but not so many as to squeeze it."""
    return max(2 * horizon, 40)
