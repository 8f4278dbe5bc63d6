"""Recursions over steps as a few wide operations, for a GPU. Steps are the first axis."""

from collections.abc import Callable

import numpy as np

from volt_core.simulation.device import Array, Device

# A matrix over more steps than this costs more to build than the recursion does to run.
_MOST_MATRIX_STEPS = 2048


def affine_map(recursion: Callable[[np.ndarray], np.ndarray], x: Array, device: Device) -> Array:
    """`recursion(x)`, for numpy code that is affine in x and treats every path alike.

    On torch it is one matrix product, with the recursion's answers to a unit impulse at each step.
    """
    steps = len(x)
    if not device.on_torch or steps > _MOST_MATRIX_STEPS:
        return device.put(recursion(device.get(x)))
    answers = device.put(recursion(np.eye(steps, steps + 1)))
    at_rest = answers[:, -1:]
    return (answers[:, :-1] - at_rest) @ x + at_rest


def autoregression(first: Array, decay: Array, kicks: Array) -> Array:
    """x[0] = first and x[t+1] = decay x[t] + kicks[t] on torch, where each path has its own decay.

    Each pass doubles the span of kicks that a step has gathered (Hillis and Steele, 1986).
    """
    x, span = kicks.roll(1, 0), 1
    x[0] = first
    while span < len(x):
        x[span:].add_(decay * x[:-span])
        decay, span = decay * decay, 2 * span
    return x


def kalman_gains(first: float, added: Array) -> Array:
    """Of a random walk seen through noise of variance 1, on torch.

    Its variance starts at `first` and grows by `added` before each step. After a step it equals the
    gain, (a v + b) / (c v + 1) of the variance v before. Such maps compose, again by doubling.
    """
    a = 1 / (1 + added)
    b, c, span = added * a, a.clone(), 1
    while span < len(a):
        (a1, b1, c1), (a2, b2, c2) = ([x[s] for x in (a, b, c)] for s in np.s_[:-span, span:])
        d = c2 * b1 + 1
        a[span:], b[span:], c[span:] = (
            (a2 * a1 + b2 * c1) / d,
            (a2 * b1 + b2) / d,
            (c2 * a1 + c1) / d,
        )
        span *= 2
    return (a * first + b) / (c * first + 1)
