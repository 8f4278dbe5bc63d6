"""How long to wait before trying again."""

FIRST_SECONDS = 0.25
# Short, since a try is cheap and the service should return soon after its fault is gone.
LONGEST_SECONDS = 5.0


def backoff(failures: int) -> float:
    """The seconds to wait after this many failures in a row."""
    return min(FIRST_SECONDS * 2 ** min(failures - 1, 10), LONGEST_SECONDS)
