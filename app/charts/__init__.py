"""Charts. matplotlib is slow to import, so only the modules that draw load it."""
