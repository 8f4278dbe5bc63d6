"""The one place that says how sweeps are compiled."""

from numba import njit

# The numpy error model drops the zero check on division, which lets loops vectorise.
compiled = njit(cache=True, nogil=True, error_model="numpy")
