"""The HTTP service and the `volt` command."""
