"""Which priority a worker serves next."""

from app.jobs.models import Priority

BACKGROUND_SHARE = 0.25


class PriorityScheduler:
    """Interactive jobs go first. After `wait` seconds of only them, the others get a turn."""

    def __init__(self, wait: float) -> None:
        self._wait = wait
        self._waited = self._background_left = 0.0

    @property
    def background_is_due(self) -> bool:
        return self._background_left > 0

    @property
    def order(self) -> tuple[Priority, Priority]:
        if self.background_is_due:
            return "background", "interactive"
        return "interactive", "background"

    def spend(self, priority: Priority, seconds: float) -> None:
        if priority == "background":
            self._waited, self._background_left = 0.0, self._background_left - seconds
        elif self._waited + seconds >= self._wait:
            self._waited, self._background_left = 0.0, self._wait * BACKGROUND_SHARE
        else:
            self._waited += seconds

    def reset(self) -> None:
        """For when no background job is waiting."""
        self._waited = self._background_left = 0.0
