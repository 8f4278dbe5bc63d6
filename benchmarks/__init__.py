"""Measurements of Volt beside its peers. Run each as `python -m benchmarks.NAME`."""
