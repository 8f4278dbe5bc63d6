class StartupError(Exception):
    """A server cannot start or keep running. The message is written for whoever runs Volt."""
