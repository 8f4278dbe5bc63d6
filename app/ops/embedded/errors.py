"""The failure that a command reports in one line."""


class StartupError(Exception):
    """A server cannot start or keep running. The message is written for whoever runs Volt."""


class DiskFullError(StartupError):
    """Postgres cannot start until its disk has more room."""
