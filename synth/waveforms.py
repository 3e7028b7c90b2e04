"""The shapes from which responses are built. `lags` are seconds since an event, of shape (samples,)."""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.recording import Array

Peak = tuple[float, float, float]
"""Latency in seconds, height, and standard deviation in seconds."""


def peaks(lags: Array, shape: Sequence[Peak] | Array) -> Array:
    r"""A sum of Gaussian peaks, :math:`\sum_k h_k \exp(-(t - t_k)^2 / (2 \sigma_k^2))`.

    A row of `shape` is :math:`t_k`, :math:`h_k` and :math:`\sigma_k`. A peak ends at :math:`8 \sigma_k`.
    """
    latencies, heights, widths = np.asarray(shape).T
    squares = ((lags - latencies[:, None]) / widths[:, None]) ** 2
    # Far tails are cut, because subnormal numbers are very slow to multiply.
    return heights @ (np.exp(-0.5 * np.minimum(squares, 64.0)) * (squares < 64.0))


def ramp(lags: Array, start: float, end: float) -> Array:
    """A smooth step, :math:`3 u^2 - 2 u^3`, where :math:`u` goes linearly from 0 at `start` to 1 at `end`."""
    share = np.minimum(np.maximum((lags - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


def bump(lags: Array, start: float, peak: float, end: float) -> Array:
    """One `ramp` up to 1 at `peak`, and one down to 0 at `end`."""
    return ramp(lags, start, peak) - ramp(lags, peak, end)


def ringing(lags: Array, frequencies: Array, decay: float) -> Array:
    r"""Damped sines, :math:`1.5 \sin(2 \pi f t) e^{-t / \mathrm{decay}}`, of shape (frequencies, lags)."""
    return 1.5 * np.sin(2 * np.pi * frequencies[:, None] * lags) * np.exp(-lags / decay)
