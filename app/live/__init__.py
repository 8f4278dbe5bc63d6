"""The live record: forecasts scored against the observations that arrived after them."""
