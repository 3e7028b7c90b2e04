"""The phase of the stride, from any IMUs on a walking body. It needs no calibration and no heel strikes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.imu_input import ImuSamples
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.sampling import RATE, SensorTrack, Tracker
from gaitloop.decoders.imu.trunk import GYROSCOPE_WEIGHT, LONGEST_STRIDE, SHORTEST_STRIDE

_MATCHED = 100
"""Rows of the grid that are compared with earlier ones."""
_LENGTH = LONGEST_STRIDE + 1 + _MATCHED
_POINTS, _ORDERS, _SHIFTS = 128, 12, 256
_LEAST_POWER = 0.05
"""(m/s²)². Below it the wearer stands."""
_MOST_MISMATCH, _SAME_MISMATCH = 0.25, 0.05
_LEAST_LIKENESS = 0.7
_MEAN_SECONDS = 20.0


@dataclass(frozen=True)
class Stride:
    time: float
    """Seconds."""
    phase: float
    """In strides, at that time. Its zero is arbitrary, and stays the same until the reset."""
    period: float
    """Seconds."""


class StridePhase:
    r"""Finds the stride's period and phase.

    Notes
    -----
    The method is gaitloop's own. :math:`x` has the acceleration, and 3 times the angular velocity, of each
    sensor.

    1. The period is the shortest lag from 0.7 to 2.5 s at which the last second of :math:`x` matches its past
       about as well as at any. If the squared difference is over a quarter of that of unrelated signals, the
       wearer is not walking steadily, and there is no phase.
    2. :math:`X_k` are the first 12 Fourier coefficients of the last period, and :math:`R_k` those of the mean
       stride. The phase :math:`\phi` maximises their correlation, which must reach 0.7:
       :math:`\operatorname{Re} \sum_k R_k^H X_k e^{-2 \pi i k \phi} / (\|R\| \|X\|)`.
    3. :math:`R_k` is the first steady stride, and then follows :math:`X_k e^{-2 \pi i k \phi}` over 20 s.
    """

    def __init__(self, places: Sequence[str], step: float) -> None:
        """`at` is called every `step` seconds."""
        self._tracks = {place: SensorTrack(_weighted_tracker, _LENGTH) for place in places}
        self._mean: np.ndarray | None = None
        self._step = step

    def add(self, imu: ImuSamples) -> None:
        for place, track in self._tracks.items():
            if place in imu:
                track.add(imu[place])

    def at(self, time: float) -> Stride | None:
        found = [track.recent([time]) for track in self._tracks.values()]
        if not all(is_fresh[0] for _, is_fresh, _ in found):
            return None
        rows = np.hstack([windows[0] for windows, *_ in found])
        rows -= rows[-LONGEST_STRIDE:].mean(axis=0)
        if (period := _period(rows)) is None:
            return None
        places = len(rows) - 1 - period * (1 - np.arange(_POINTS) / _POINTS)
        below, share = places.astype(int), places[:, None] % 1
        spectrum = np.fft.rfft(rows[below] * (1 - share) + rows[below + 1] * share, axis=0)[: _ORDERS + 1]
        spectrum[0] = 0
        if self._mean is None:
            self._mean = spectrum
        match = np.fft.fft((spectrum * self._mean.conj()).sum(axis=1), _SHIFTS).real
        best = int(match.argmax())
        phase = (best + _vertex(*match.take([best - 1, best, best + 1], mode="wrap"))) / _SHIFTS
        aligned = spectrum * np.exp(-2j * np.pi * phase * np.arange(_ORDERS + 1))[:, None]
        is_alike = match[best] >= _LEAST_LIKENESS * np.linalg.norm(spectrum) * np.linalg.norm(self._mean)
        self._mean = self._mean + (aligned - self._mean) * self._step / _MEAN_SECONDS
        newest = float(np.mean([track.end for track in self._tracks.values()]))
        return Stride(newest, phase, period / RATE) if is_alike else None


def _weighted_tracker() -> Tracker:
    return _weighted


def _weighted(rows: Array) -> Array:
    return rows * np.repeat([1.0, GYROSCOPE_WEIGHT], 3)


def _period(rows: Array) -> float | None:
    """In rows of the grid."""
    # Impacts differ from stride to stride, so they are smoothed first.
    sums = rows.cumsum(axis=0)
    rows = (sums[6:] - sums[:-6]) / 6
    recent = rows[6 - _MATCHED :]
    if recent.var(axis=0).sum() < _LEAST_POWER:
        return None
    power = np.convolve((rows**2).sum(axis=1), np.ones(len(recent)), "valid")[::-1]
    products = sum(np.correlate(whole, part) for whole, part in zip(rows.T, recent.T, strict=True))
    mismatch = 1 - 2 * np.flip(products) / (power + power[0])
    lags = np.arange(SHORTEST_STRIDE, LONGEST_STRIDE + 1)
    dips = lags[(mismatch[lags] <= mismatch[lags - 1]) & (mismatch[lags] < mismatch[lags + 1])]
    if not len(dips) or mismatch[dips].min() > _MOST_MISMATCH:
        return None
    lag = int(dips[mismatch[dips] <= 2 * mismatch[dips].min() + _SAME_MISMATCH][0])
    return lag + _vertex(*mismatch[lag - 1 : lag + 2])


def _vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three points turns, from the middle one."""
    bend = before - 2 * at + after
    return float(0.5 * (before - after) / bend) if bend else 0.0
