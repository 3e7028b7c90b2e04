r"""Mixing of the sources that react to the loop. A source is one time course with one scalp pattern.

Notes
-----
The *drive* :math:`d_k` of source :math:`k` is a level :math:`l_k`, which follows a target, plus waveforms
:math:`w_k` that were added in advance. At sample :math:`n`, with the sampling rate :math:`f_s` and the
time constant :math:`\tau`,

.. math::
    l_k[n] &= l_k[n-1] + (1 - e^{-1 / (f_s \tau)}) (\mathrm{target}_k[n] - l_k[n-1]), \\
    d_k[n] &= l_k[n] + w_k[n].

With a carrier :math:`c_k`, which is 1 by default, the time course is :math:`s_k = c_k d_k`. For an
*oscillating* source the drive is a log amplitude: :math:`s_k = c_k \exp(\min(d_k, 8))`. The EEG is

.. math::
    x[n] = a[n] + \sum_k p_k s_k[n],

where :math:`p_k` is the referenced pattern, and :math:`a` is the sum of the *ambient* signals, which do
not react to the loop. Compiled loops compute this sample by sample, so the result does not depend on the
block size.
"""

from collections.abc import Callable
from math import ceil, exp, isnan

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.synth.noise import CHUNK

MAX_WAVEFORM = 6.0
"""Seconds."""

_LANES = 16
"""Channels that a compiled loop takes at once. It takes any that are left over singly, which is slow."""


class Mixer:
    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.position = 0
        """The number of samples rendered so far."""
        self.groups: list[tuple[str, slice, Callable[[], Array] | None]] = []
        """The component, the sources and the carrier of each call of `add_sources`."""
        self._sources: list[tuple[Array, bool, float]] = []
        self._is_referenced: list[bool] = []

    def add_sources(
        self,
        component: str,
        patterns: Array,
        carrier: Callable[[], Array] | None = None,
        oscillating: bool = False,
        tau: float = 0.2,
        is_referenced: bool = False,
    ) -> int:
        """Add sources, and return the index of the first.

        Parameters
        ----------
        component : str
            Their key in the ground truth.
        patterns : ndarray, shape (sources, sites) or (sites,)
            µV for a time course of 1.
        carrier : callable | None
            Returns the next chunk of their carriers, of shape (CHUNK, sources).
        oscillating : bool
            Whether the drive is a log amplitude.
        tau : float
            The time constant in seconds with which a level follows its target.
        is_referenced : bool
            Whether `patterns` are those of the recorded channels, and not of the sites.
        """
        first, alpha = len(self._sources), 1 - exp(-1 / (self.rate * tau))
        self._sources += [(pattern, oscillating, alpha) for pattern in np.atleast_2d(patterns)]
        self._is_referenced += [is_referenced] * (len(self._sources) - first)
        self.groups.append((component, slice(first, len(self._sources)), carrier))
        return first

    def build(self, referencing: Array) -> None:
        """Allocate the buffers, once all sources are added. `referencing` has the shape (channels, sites)."""
        patterns, oscillating, alphas = zip(*self._sources, strict=True)
        count, pairs = len(patterns), zip(patterns, self._is_referenced, strict=True)
        self.patterns = np.array(
            [each if is_referenced else referencing @ each for each, is_referenced in pairs]
        )
        self._padded = np.pad(self.patterns, ((0, 0), (0, -self.patterns.shape[1] % _LANES)))
        self._ring = CHUNK * (ceil(MAX_WAVEFORM * self.rate / CHUNK) + 2)
        self.waves = np.zeros((self._ring, count))
        self._targets = np.full((CHUNK, count), np.nan)
        self._has_target = np.zeros(CHUNK, dtype=np.bool_)
        self._carriers = np.ones((CHUNK, count))
        state = np.vstack([np.zeros((3, count)), np.ones(count), alphas])
        # Unsigned indices spare the compiled loop a test for negative ones.
        rows = np.flatnonzero(oscillating).astype(np.uintp)
        self._buffers = self._targets, self._has_target, self._carriers, rows, state

    @property
    def cursor(self) -> int:
        """The row of the ring buffer `waves` that is rendered next. A chunk never wraps around its end."""
        return self.position % self._ring

    def sample_at(self, time: float) -> int:
        """The first sample at or after a time."""
        return ceil(time * self.rate - 1e-6)

    def lags(self, time: float, duration: float) -> Array:
        """Seconds since `time` of each sample of a waveform that starts then."""
        first = self.sample_at(time)
        return np.arange(first, first + ceil(min(duration, MAX_WAVEFORM) * self.rate)) / self.rate - time

    def add_wave(self, source: int, time: float, waveforms: Array) -> None:
        """Add waveforms, one per row, to the drives from `source` on. Past samples are left out."""
        first = self.sample_at(time)
        waveforms = np.atleast_2d(waveforms)[:, max(0, self.position - first) :]
        start = max(first, self.position) % self._ring
        _add_waves(self.waves, start, source, np.ascontiguousarray(waveforms))

    def set_level(self, source: int, time: float, level: float | Array) -> None:
        """Set the target level of a source, or of several from it on, from a time in the current chunk."""
        sample = max(self.sample_at(time), self.position) % CHUNK
        self._targets[sample, source : source + np.size(level)] = level
        self._has_target[sample] = True

    def next_chunk(self) -> None:
        for _, rows, carrier in self.groups:
            if carrier:
                self._carriers[:, rows] = carrier()

    def render(self, ambient: Array, samples: int) -> tuple[Array, Array]:
        """Render the next samples, which must lie within the current chunk.

        Parameters
        ----------
        ambient : ndarray, shape (CHUNK, channels)
            The chunk's ambient signal in µV.
        samples : int

        Returns
        -------
        eeg : ndarray, shape (samples, channels)
            In µV.
        courses : ndarray, shape (samples, sources)
        """
        courses = _time_courses(self.waves, self.cursor, *self._buffers, samples)
        eeg = _project(courses, self._padded, ambient, self.position % CHUNK)
        self.position += samples
        return eeg, courses


@njit(cache=True)
def _add_waves(waves: Array, start: int, first: int, waveforms: Array) -> None:
    for i in range(waveforms.shape[1]):
        row = (start + i) % len(waves)
        for k in range(len(waveforms)):
            waves[row, first + k] += waveforms[k, i]


@njit(cache=True)
def _time_courses(
    waves: Array,
    cursor: int,
    targets: Array,
    has_target: NDArray[np.bool_],
    carriers: Array,
    oscillating: NDArray[np.uintp],
    state: Array,
    samples: int,
) -> Array:
    sources, offset = waves.shape[1], cursor % len(targets)
    levels, goals, drives, gains, alphas = state[0], state[1], state[2], state[3], state[4]
    courses = np.empty((samples, sources))
    for i in range(samples):
        course, wave, carrier = courses[i], waves[cursor + i], carriers[offset + i]
        if has_target[offset + i]:
            has_target[offset + i] = False
            for k in range(sources):
                if not isnan(targets[offset + i, k]):
                    goals[k], targets[offset + i, k] = targets[offset + i, k], np.nan
        for k in range(sources):
            gap = goals[k] - levels[k]
            levels[k] = goals[k] if abs(gap) < 1e-5 else levels[k] + alphas[k] * gap
        for k in range(sources):
            course[k] = levels[k] + wave[k]
            wave[k] = 0.0
        for k in oscillating:
            if course[k] != drives[k]:
                drives[k], gains[k] = course[k], exp(min(course[k], 8.0))
            course[k] = gains[k]
        for k in range(sources):
            course[k] *= carrier[k]
    return courses


@njit(cache=True, fastmath={"contract"})
def _project(courses: Array, patterns: Array, ambient: Array, offset: int) -> Array:
    """A matrix product whose order of additions, unlike BLAS's, does not depend on the number of samples."""
    (samples, sources), channels, lanes = courses.shape, ambient.shape[1], patterns.shape[1]
    eeg, total = np.empty((samples, channels)), np.empty(lanes)
    for i in range(samples):
        for lane in range(lanes):
            total[lane] = 0.0
        for k in range(0, sources - 3, 4):
            a, b, c, d = courses[i, k], courses[i, k + 1], courses[i, k + 2], courses[i, k + 3]
            if a != 0.0 or b != 0.0 or c != 0.0 or d != 0.0:
                for lane in range(lanes):
                    total[lane] += (a * patterns[k, lane] + b * patterns[k + 1, lane]) + (
                        c * patterns[k + 2, lane] + d * patterns[k + 3, lane]
                    )
        for k in range(sources - sources % 4, sources):
            for lane in range(lanes):
                total[lane] += courses[i, k] * patterns[k, lane]
        for channel in range(channels):
            eeg[i, channel] = ambient[offset + i, channel] + total[channel]
    return eeg
