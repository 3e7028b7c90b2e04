"""The front of `auto`: a thinned, differenced signal, and a watch on its electrodes and its gain."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.signal import butter

from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.steps import BandPass, Filter, Layout, Notch, Signals
from gaitloop.decoders.storage.stored import Stored

FEWEST_TO_COMPARE = 4
"""With fewer channels than this, none can be judged against the rest, and the reference is kept."""

_LOWEST_RATE, _HIGHEST_FREQUENCY = 100, 42.0
_DRIFT_FREQUENCY, _LEAST_POWER = 0.03, 0.01
_SECONDS_JUDGED, _NOISY, _FLAT = 0.5, 10.0, 1e-4
_GAIN_SECONDS, _JUMP_SECONDS, _JUMP, _USUAL_SWING = 30.0, 2.0, 0.8, 0.4


class Thin(Filter, tag="Thin"):
    """First differences without the mains, low-passed and thinned to 100 Hz or a little more.

    Differences make EEG's spectrum nearly flat, and turn an electrode's step into one sample.
    """

    stride: int

    def design(self, rate: float) -> list[Array]:
        low_pass = butter(6, min(_HIGHEST_FREQUENCY, 0.45 * rate), fs=rate, output="sos")
        return [np.concatenate([[[1.0, -1, 0, 1, 0, 0]], *Notch(50, 60, quality=8).design(rate), low_pass])]

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        most = max(1, int(layout.rate // _LOWEST_RATE))
        self.stride = max(stride for stride in range(1, most + 1) if layout.hop % stride == 0)
        return replace(
            super().fit(layout, signals), rate=layout.rate / self.stride, hop=layout.hop // self.stride
        )

    def push(self, hops: Array) -> Array:
        return np.ascontiguousarray(super().push(hops)[..., self.stride - 1 :: self.stride])


class Bank(BandPass, tag="Bank"):
    """The signal less its running mean, which in differences is the electrodes' drift; then the bands."""

    def design(self, rate: float) -> list[Array]:
        steady = np.r_[butter(1, _DRIFT_FREQUENCY, "high", fs=rate, output="sos"), [[1.0, 0, 0, 1, 0, 0]]]
        return [steady, *super().design(rate)]


class Watch(Stored, tag="Watch"):
    """Tells, hop by hop, which electrodes can be trusted and how the power compares with calibration.

    An electrode is left out while it is flat, or while the part of it that the others do not predict is ten
    times the usual. Neither measure depends on the reference.
    """

    own: Array
    """Each channel's usual power."""
    apart: Array
    """Its usual power about the median of all channels."""
    residuals: Array
    """(channels, channels): gives what the others do not predict, at unit power."""
    spill: Array
    """The share of one channel's residual power that shows in another's."""
    seconds: float
    """Of a hop."""
    hold: int
    """Hops for which an electrode stays out after its last fault."""

    def __init__(self, signal: Array, covariance: Array, layout: Layout, hold: float) -> None:
        """`covariance` is that of `signal`, with a large common part if the reference is not to matter."""
        self.seconds = layout.hop / layout.rate
        self.hold = int(np.ceil(hold / self.seconds))
        size = round(layout.rate)
        count = max(1, signal.shape[1] // size)
        parts = np.stack(np.split(signal[:, : count * size], count, axis=1)[:: 1 + count // 300])
        precision = np.linalg.inv(covariance)
        scales = np.sqrt(np.diag(precision))
        self.spill = (precision / scales / scales[:, None]) ** 2 - np.eye(len(scales))
        self.own, self.apart, unexplained = (
            np.median((values**2).mean(axis=2), axis=0) + 1e-100
            for values in (parts, _about_median(parts), precision @ parts)
        )
        self.residuals = precision / np.sqrt(unexplained)[:, None]

    def reset(self) -> None:
        self._recent = np.ones((max(1, round(_SECONDS_JUDGED / self.seconds)), 3, len(self.own)))
        self._levels: deque[float] = deque(maxlen=max(1, round(_JUMP_SECONDS / self.seconds)))
        self._out_until = np.zeros(len(self.own))
        self._count, self._level, self._weight = 0, 0.0, _JUMP_SECONDS

    def push(self, hop: Array) -> tuple[np.ndarray, float]:
        """Which channels of (channels, samples) are good, and the factor by which their power has changed."""
        powers = np.square([hop, _about_median(hop), self.residuals @ hop]).sum(axis=2) / hop.shape[1]
        powers[0] /= self.own
        powers[1] /= self.apart
        self._recent[self._count % len(self._recent)] = powers
        self._count += 1
        own, apart, unexplained = ratios = self._recent.sum(axis=0) / len(self._recent)
        usual = np.sort(ratios)[:, len(own) // 2]
        faulty = powers[0] < _FLAT * max(usual[0], _LEAST_POWER)
        if len(own) >= FEWEST_TO_COMPARE:
            faulty |= apart > 2 * _NOISY * usual[1]
            odd = unexplained > _NOISY * usual[2]
            if odd.any():
                faulty |= odd & (unexplained > 2 * (self.spill * unexplained).max(axis=1))
        self._out_until[faulty] = self._count + self.hold
        return self._out_until < self._count, self._gain(float(np.log(usual[1] + 1e-100)))

    def _gain(self, level: float) -> float:
        """A slow mean of the level, begun anew after a jump. Swings that EEG makes by itself are let pass."""
        self._levels.append(level)
        low, high = min(self._levels) - self._level, max(self._levels) - self._level
        if len(self._levels) == self._levels.maxlen and (low > _JUMP or high < -_JUMP):
            self._level, self._weight = sum(self._levels) / len(self._levels), _JUMP_SECONDS
        self._weight = min(self._weight + self.seconds, max(_GAIN_SECONDS, self.seconds))
        self._level += min(max(level - self._level, -_JUMP), _JUMP) * self.seconds / self._weight
        return float(np.exp(self._level**5 / (self._level**4 + _USUAL_SWING**4)))


def _about_median(signal: Array) -> Array:
    count = signal.shape[-2]
    if count < FEWEST_TO_COMPARE:
        return signal
    ordered = np.sort(signal, axis=-2)
    return signal - (ordered[..., (count - 1) // 2, None, :] + ordered[..., count // 2, None, :]) / 2
