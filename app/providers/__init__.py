"""Outside sources of history, for tickers and stations that nobody uploaded."""
