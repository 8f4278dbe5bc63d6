"""Forecasts of several series at once. `panel` loads neither torch nor the compiled kernels."""
