"""Logs: their formats, what is kept out of them, and the ids that tie their lines together."""
