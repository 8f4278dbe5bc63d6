"""What keeps one caller from exhausting the service. docs/limits.md states every limit."""
