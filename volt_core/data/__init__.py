"""The series type, its kinds and scales, and the checks on it."""
