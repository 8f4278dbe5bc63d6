"""Covariances of processes with independent increments."""
