"""The part of the EEG that repeats with each stride, learnt and subtracted as the stream goes."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from gaitloop.core.imu_input import ImuSamples
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.sensors import is_foot
from gaitloop.decoders.imu.stride_phase import Stride, StridePhase

_HARMONICS = 24
_PHASE_SECONDS = 0.1
"""Between two estimates of the phase."""
_FADE_SECONDS = 0.2
_PRIOR_SECONDS, _MEMORY_SECONDS = 5.0, 60.0
_OUTLIER = 5.0
"""Times the mean size of a channel's difference."""


def phase_places(offered: Sequence[str]) -> list[str]:
    """The lower back and the feet, as far as they are there, or else all."""
    return [place for place in offered if place == "lower_back" or is_foot(place)] or list(offered)


class StrideTemplate:
    r"""Subtracts each channel's mean over strides.

    Notes
    -----
    The method is gaitloop's own. `StridePhase` gives the phase :math:`\phi` every 0.1 s, and it is extrapolated
    in between. The template of a channel :math:`x` has 24 harmonics of the stride:

    .. math:: y = x - w \operatorname{Re} \sum_k c_k e^{2 \pi i k \phi}

    :math:`w` fades in 0.2 s to 1 in steady walking, and to 0 outside it. The :math:`c_k` follow by least mean
    squares, with a time constant that grows from 5 to 60 s of walking. They are fitted to the first difference
    of :math:`x`, so that offsets and drift play no part, and an error is clipped at 5 times its mean size. No
    sample is delayed, and a sample is cleaned only with what came before it.
    """

    def __init__(self, n_channels: int, rate: float) -> None:
        self._rate, self._block = rate, max(1, round(_PHASE_SECONDS * rate))
        self._phase: StridePhase | None = None
        self._stride, self._is_walking = Stride(0.0, 0.0, 1.0), False
        self._weights = np.zeros((n_channels, 2 * _HARMONICS))
        self._channels = np.full((2, n_channels), np.nan)
        self._state = np.zeros(2)
        self._samples = 0

    def push(self, eeg: Array, imu: ImuSamples) -> Array:
        """The cleaned samples, shape (n_channels, n_samples) in µV."""
        if self._phase is None and imu:
            self._phase = StridePhase(phase_places(list(imu)), self._block / self._rate)
        if self._phase:
            self._phase.add(imu)
        eeg, done = np.array(eeg.T, dtype=np.float64, order="C"), 0
        while done < len(eeg):
            part = eeg[done : done + self._block - self._samples % self._block]
            stride = self._stride
            phases = (
                stride.phase
                + ((self._samples + np.arange(len(part))) / self._rate - stride.time) / stride.period
            )
            step = 1 / (stride.period * self._rate)
            _subtract(
                part, phases, step, self._is_walking, self._rate, self._weights, self._channels, self._state
            )
            done, self._samples = done + len(part), self._samples + len(part)
            if self._phase and not self._samples % self._block:
                found = self._phase.at(self._samples / self._rate)
                self._stride, self._is_walking = found or stride, found is not None
        return eeg.T


@njit(cache=True, fastmath={"reassoc", "contract"})
def _subtract(
    eeg: Array,
    phases: Array,
    step: float,
    is_walking: bool,
    rate: float,
    weights: Array,
    channels: Array,
    state: Array,
) -> None:
    """In place, on (n_samples, n_channels). `step` is the phase from one sample to the next.

    `channels` has each one's last sample and the mean size of its difference. `state` has the weight of the
    template and the seconds of walking so far.
    """
    last, sizes = channels[0], channels[1]
    waves, slopes, gains = np.zeros((3, 2 * _HARMONICS))
    for i, sample in enumerate(eeg):
        state[0] = min(max(state[0] + (1 if is_walking else -1) / (_FADE_SECONDS * rate), 0.0), 1.0)
        if not state[0]:
            last[:] = sample
            continue
        state[1] += is_walking / rate
        speed = is_walking / (rate * min(_PRIOR_SECONDS + state[1], _MEMORY_SECONDS))
        turn, back = np.exp(2j * np.pi * phases[i]), np.exp(-2j * np.pi * step)
        wave = before = 1 + 0j
        for k in range(min(_HARMONICS, int(0.45 / step))):
            wave, before = wave * turn, before * turn * back
            slope = wave - before
            waves[2 * k], waves[2 * k + 1] = wave.real, wave.imag
            slopes[2 * k], slopes[2 * k + 1] = slope.real, slope.imag
            gain = 2 * speed / (slope.real**2 + slope.imag**2)
            gains[2 * k], gains[2 * k + 1] = gain * slope.real, gain * slope.imag
        for c in range(len(sample)):
            template, error, last[c] = 0.0, sample[c] - last[c], sample[c]
            for k in range(2 * _HARMONICS):
                template += weights[c, k] * waves[k]
                error -= weights[c, k] * slopes[k]
            sample[c] -= state[0] * template
            if abs(error) < 1e9:
                if not sizes[c] > 0:
                    sizes[c] = abs(error)
                error = min(max(error, -_OUTLIER * sizes[c]), _OUTLIER * sizes[c])
                sizes[c] += (abs(error) - sizes[c]) / rate
                for k in range(2 * _HARMONICS):
                    weights[c, k] += error * gains[k]
