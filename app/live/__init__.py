"""The live record: forecasts scored against the observations that arrived after them."""

# With a series' key modulo 2**31, the advisory lock of whoever changes that series' entries.
SCORING_LOCK = 0x4C697665  # "Live"
