"""The checks on time that every part shares."""

from torch import Tensor

from volt_core.errors import DataError


def as_times(x: Tensor) -> Tensor:
    """GPyTorch's inputs (..., n, 1) as times (..., n)."""
    if x.shape[-1] != 1:
        raise DataError(
            f"The inputs have {x.shape[-1]} columns. Pass time alone, with shape (..., n, 1)."
        )
    return x[..., 0]


def as_elapsed(x: Tensor) -> Tensor:
    """`as_times` for a process that starts at time 0."""
    times = as_times(x)
    if (times < 0).any():
        raise DataError("A time is negative, but the process starts at 0. Shift the times.")
    return times


def check_series(times: Tensor, values: Tensor) -> None:
    """Require increasing `times` (n,) and finite `values` (..., n)."""
    if times.ndim != 1 or len(times) == 0 or values.shape[-1:] != times.shape:
        raise DataError(
            f"The times have shape {tuple(times.shape)} and their values {tuple(values.shape)}. "
            "Pass shapes (n,) and (..., n), with n at least 1."
        )
    if not (times.diff() > 0).all():
        raise DataError("The times do not increase. Sort them and drop repeats.")
    if not values.isfinite().all():
        raise DataError("A value is NaN or infinite. Drop it together with its time.")
