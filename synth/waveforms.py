"""Waveforms over seconds since something happened."""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.recording import Array

Peak = tuple[float, float, float]
"""Latency in seconds, height, and standard deviation in seconds."""


def peaks(lags: Array, shape: Sequence[Peak] | Array) -> Array:
    latencies, heights, widths = np.asarray(shape).T
    squares = ((lags - latencies[:, None]) / widths[:, None]) ** 2
    # Far tails are cut, because numbers that all but underflow are very slow to multiply.
    return heights @ (np.exp(-0.5 * np.minimum(squares, 64.0)) * (squares < 64.0))


def ramp(lags: Array, start: float, end: float) -> Array:
    """A smooth rise from 0 at `start` to 1 at `end`."""
    share = np.minimum(np.maximum((lags - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


def bump(lags: Array, start: float, peak: float, end: float) -> Array:
    """A smooth rise to 1 and fall to 0."""
    return ramp(lags, start, peak) - ramp(lags, peak, end)


def ringing(lags: Array, frequencies: Array, decay: float) -> Array:
    """(frequencies, lags) damped oscillations that start from 0 and peak near 1."""
    return 1.5 * np.sin(2 * np.pi * frequencies[:, None] * lags) * np.exp(-lags / decay)
