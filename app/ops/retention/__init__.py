"""Remove what has been kept for as long as the settings ask."""
