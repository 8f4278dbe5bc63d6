"""What a worker does beside its jobs."""
