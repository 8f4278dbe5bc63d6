"""The failure that a command reports in one line."""


class StartupError(Exception):
    """A server cannot start or keep running. The message is written for whoever runs Volt."""
