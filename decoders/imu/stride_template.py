"""The part of the EEG that repeats with each stride, learnt and subtracted as the stream goes."""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.imu_input import ImuSamples
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.sensors import is_foot
from gaitloop.decoders.imu.stride_phase import Stride, StridePhase

_HARMONICS = 24
_PHASE_SECONDS = 0.1
"""Between two estimates of the phase."""
_FADE_SECONDS = 0.2
_LEVEL_SECONDS = 0.5
_FEWEST_STRIDES, _MEMORY_STRIDES = 4, 60
_SHRINKAGE = 2.0
_OUTLIER = 4.0
"""Times the mean size of a channel's error."""
_JUMP, _FULL_SCALE = 2000.0, 1e12
"""µV."""
_SUM, _MEAN, _VARIANCE, _GOAL, _USED = range(5)


def phase_places(offered: Sequence[str]) -> list[str]:
    """The lower back and the feet, as far as they are there, or else all."""
    return [place for place in offered if place == "lower_back" or is_foot(place)] or list(offered)


class StrideTemplate:
    r"""Subtracts each channel's mean over strides.

    Notes
    -----
    The method is gaitloop's own. `StridePhase` gives the phase :math:`\phi` every 0.1 s, and it is carried
    forward in between. Each stride gives 24 Fourier coefficients of each channel :math:`x`, measured behind a
    high-pass filter whose response is divided out, and with outliers clipped. Over the last :math:`n`
    strides, at most 60, they have the exponential mean :math:`c_k` and the variance :math:`v_k`. Then

    .. math::

        y = x - w \operatorname{Re} \sum_k s_k c_k e^{2 \pi i k \phi}, \qquad
        s_k = \max\Big(0, 1 - \frac{(2 + 10 / n) v_k}{n |c_k|^2}\Big)

    so a harmonic that does not stand out from the EEG is left alone. :math:`w` fades in 0.2 s to 1 in steady
    walking, and to 0 outside it. No sample is delayed, and each is cleaned only with what came before it.
    """

    def __init__(self, n_channels: int, rate: float) -> None:
        self._rate, self._block = rate, max(1, round(_PHASE_SECONDS * rate))
        self._phase: StridePhase | None = None
        self._stride, self._is_walking = Stride(0.0, 0.0, 1.0), False
        self._harmonics = np.zeros((5, n_channels, _HARMONICS), complex)
        self._channels = np.array([np.full(n_channels, np.nan), np.zeros(n_channels)])
        self._state = np.zeros(4)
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
                part, phases, step, self._is_walking, self._rate, self._harmonics, self._channels, self._state
            )
            done, self._samples = done + len(part), self._samples + len(part)
            if self._phase and not self._samples % self._block:
                found = self._phase.at(self._samples / self._rate)
                self._stride, self._is_walking = found or stride, found is not None
        return eeg.T


@njit(cache=True)
def _subtract(
    eeg: Array,
    phases: Array,
    step: float,
    is_walking: bool,
    rate: float,
    harmonics: np.ndarray,
    channels: Array,
    state: Array,
) -> None:
    """In place, on (n_samples, n_channels). `step` is the phase from one sample to the next.

    `harmonics` has five planes of (n_channels, n_harmonics), from `_SUM` to `_USED`. `channels` has each
    one's level and the mean size of its error. `state` has the template's weight, the phase and the samples
    of this stride, and the count of strides.
    """
    sums, means, goals, used = harmonics[_SUM], harmonics[_MEAN], harmonics[_GOAL], harmonics[_USED]
    levels, sizes, leak = channels[0], channels[1], 1 / (_LEVEL_SECONDS * rate)
    count = min(_HARMONICS, int(0.45 / step))
    delays = np.exp(-2j * np.pi * step * np.arange(1, count + 1))
    high_pass, waves = (1 - delays) / (1 - (1 - leak) * delays), np.empty(count, np.complex128)
    if not is_walking:
        sums[:], state[1:3] = 0, 0.0
    for i, sample in enumerate(eeg):
        state[0] = min(max(state[0] + (1 if is_walking else -1) / (_FADE_SECONDS * rate), 0.0), 1.0)
        waves[:] = np.exp(2j * np.pi * phases[i])
        for k in range(1, count):
            waves[k] *= waves[k - 1]
        passed = waves * high_pass
        inverse = 2 / passed
        for c in range(len(sample)):
            if not abs(sample[c]) < _FULL_SCALE:
                continue
            # After the first sample, or a jump as when an electrode rails, the level starts again.
            error = sample[c] - levels[c]
            if not abs(error) < _JUMP:
                levels[c], error = sample[c], 0.0
            levels[c] += leak * error
            template = 0.0
            for k in range(count if state[0] else 0):
                used[c, k] += (goals[c, k] - used[c, k]) * (1 / (_FADE_SECONDS * rate))
                template += (used[c, k] * waves[k]).real
                error -= (means[c, k] * passed[k]).real
            sample[c] -= state[0] * template
            if sizes[c] > 0:
                error = min(max(error, -_OUTLIER * sizes[c]), _OUTLIER * sizes[c])
            sizes[c] += (abs(error) - sizes[c]) * (leak if sizes[c] > 0 else 1.0)
            for k in range(count if is_walking else 0):
                sums[c, k] += error * inverse[k]
        state[1], state[2] = state[1] + step * is_walking, state[2] + is_walking
        if state[1] >= 1 - step / 2:
            state[3] += 1
            _end_stride(harmonics, state[2], state[3])
            state[1:3] = 0.0


@njit(cache=True)
def _end_stride(harmonics: np.ndarray, samples: float, strides: float) -> None:
    weight = 1 / min(strides, _MEMORY_STRIDES)
    for c in range(harmonics.shape[1]):
        for k in range(_HARMONICS):
            change = harmonics[_SUM, c, k] / samples
            mean = harmonics[_MEAN, c, k] + weight * change
            variance = (1 - weight) * (harmonics[_VARIANCE, c, k].real + weight * abs(change) ** 2)
            share = 1 - (_SHRINKAGE + 10 * weight) * weight * variance / (
                (1 - weight) * abs(mean) ** 2 + 1e-30
            )
            harmonics[_SUM, c, k], harmonics[_MEAN, c, k], harmonics[_VARIANCE, c, k] = 0, mean, variance
            harmonics[_GOAL, c, k] = mean * max(share, 0.0) * (strides >= _FEWEST_STRIDES)
