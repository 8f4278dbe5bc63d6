"""Batches: many series forecast independently, followed as one job."""
