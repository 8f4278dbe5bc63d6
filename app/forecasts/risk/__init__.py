"""Risk questions about a finished forecast, answered from its stored paths."""
