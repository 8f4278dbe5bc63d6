"""Prior means of the log volatility and of the data."""
