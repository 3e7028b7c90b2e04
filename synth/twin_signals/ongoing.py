r"""The ongoing EEG of a twin.

Notes
-----
In each band :math:`b`, the sources have Gaussian *carriers* :math:`c_b` with the fitted spectra and
correlations. With the log power :math:`u` of `Waxing`, the sources of a band have the patterns :math:`A_b`
and give

.. math::
    x(t) = \sum_b A_b \big( c_b(t) \odot e^{(u_b(t) + \sum_k d_k(t)\, m_{kb}) / 2} \big).

Each *control* :math:`d_k` is a source of the mixer with no scalp pattern, and :math:`m_k` is its map. So
every change of power, fitted or assumed, acts on the person's own rhythms. A brain has more sources than a
cap has channels, so a response also changes how the fitted sources mix: a control can add to :math:`A_b`.
The gains are computed about 50 times a second, on a fixed grid of samples, and are joined by straight lines.
"""

from collections.abc import Iterator
from functools import reduce
from math import ceil, log2

import numpy as np
import scipy
from numpy.random import Generator
from numpy.typing import NDArray

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.synth.mixer import Mixer
from gaitloop.synth.noise import CHUNK, SlowNoise, white
from gaitloop.synth.twin.model import TIME_CONSTANTS, Ongoing, Waxing

Single = NDArray[np.float32]

_GAIN_RATE = 50.0  # Hz
_MAX_LOG_POWER = 16.0
_FRAME_CYCLES = 16.0
"""A frame lasts so many periods of its band's centre or width, whichever is lower."""
_FRAME_LIMITS = (2.0, 32.0)  # s


class OngoingEeg:
    """Renders `ongoing` in chunks, like the mixer. `output`, of shape (channels, its channels), maps it."""

    def __init__(self, ongoing: Ongoing, output: Array, rate: float, rng: Generator) -> None:
        bands, _, sources = ongoing.spectra.shape
        self._output, self._shifters, self._shifts = output, np.zeros(0, np.intp), np.zeros(0, np.float32)
        self._patterns = np.repeat(self._mapped(ongoing.patterns), 2, axis=0)
        """The patterns of the moment, those at rest, and the change that each of `_shifters` adds."""
        self._groups = ongoing.groups.astype(np.intp)
        self._carriers = np.zeros((bands, CHUNK, sources), np.float32)
        *rngs, last = rng.spawn(bands + 1)
        self._streams = [_carrier(ongoing, band, rate, own) for band, own in enumerate(rngs)]
        self._waxing = _waxing(ongoing.waxing, rate, last)
        self._step = 2 ** min(max(round(log2(rate / _GAIN_RATE)), 0), 5)
        self._state = np.zeros((2, bands * sources), np.float32)
        self._controls = np.zeros(0, np.intp)
        self._maps = np.zeros((0, bands * sources), np.float32)

    def add_controls(self, mixer: Mixer, maps: Array, tau: float = 0.2) -> int:
        """Add a source to the mixer for each row of `maps`, and return the index of the first."""
        first = mixer.add_sources(
            "background", np.zeros((len(maps), len(self._output))), tau=tau, is_referenced=True
        )
        self._controls = np.append(self._controls, first + np.arange(len(maps)))
        self._maps = np.vstack([self._maps, maps], dtype=np.float32)
        return first

    def share_controls(self, most: float) -> None:
        """Scale the controls so far, so that their maps add up to no more than `most` in any row."""
        self._maps /= np.maximum(self._maps.sum(axis=0) / most, 1.0)

    def add_pattern_change(self, control: int, change: Array) -> None:
        """Let a source of the mixer add `change` to the patterns."""
        self._shifters = np.append(self._shifters, control)
        self._shifts = np.zeros(len(self._shifters), np.float32)
        self._patterns = np.vstack([self._patterns, self._mapped(change)])

    def next_chunk(self) -> None:
        self._knots = next(self._waxing)
        for carriers, stream in zip(self._carriers, self._streams, strict=True):
            carriers[:] = next(stream)

    def render(self, position: int, courses: Array) -> Array:
        """The (samples, channels) from the sample `position` on, for the mixer's `courses` of them."""
        controls = self._controls, self._maps, self._knots, self._step, self._state
        mixing = self._carriers, self._groups, self._patterns, self._shifters, self._shifts
        return _render(position, courses, *controls, *mixing)

    def _mapped(self, patterns: Array) -> Single:
        return (patterns @ self._output.T).reshape(1, -1, len(self._output)).astype(np.float32)


def _carrier(ongoing: Ongoing, band: int, rate: float, rng: Generator) -> Iterator[Single]:
    """Chunks of shape (CHUNK, sources), from frames of random Fourier coefficients.

    The frames overlap by a quarter, with sine and cosine fades, which keep the power.
    """
    grid, spectra = ongoing.frequencies[band], ongoing.spectra[band]
    seconds = np.clip(_FRAME_CYCLES / min(grid.mean(), np.ptp(grid)), *_FRAME_LIMITS)
    fade, sources = CHUNK * 2 ** max(0, ceil(log2(seconds * rate / 4 / CHUNK))), spectra.shape[1]
    frequencies = np.fft.rfftfreq(4 * fade, 1 / rate)[:-1]
    bins = slice(*np.searchsorted(frequencies, np.maximum(grid[[0, -1]], 0.0), "right"))
    density = np.transpose([np.interp(frequencies[bins], grid, spectrum) for spectrum in spectra.T])
    amplitudes, count = np.sqrt(density * rate * fade).astype(np.float32), len(density)
    values, vectors = np.linalg.eigh(ongoing.correlations[band])
    root = (vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T).astype(np.float32)
    rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade).astype(np.float32)[:, None]
    spectrum = np.zeros((2 * fade + 1, sources), np.complex64)

    def frame() -> Single:
        noise = white(rng, 4 * ceil(count / 2), sources).astype(np.float32) @ root
        spectrum.real[bins], spectrum.imag[bins] = (
            amplitudes * noise[:count],
            amplitudes * noise[count : 2 * count],
        )
        return scipy.fft.irfft(spectrum, axis=0)

    tail = frame()[-fade:]
    while True:
        signal = frame()
        signal[:fade] = signal[:fade] * rise + tail * rise[::-1]
        yield from signal[:-fade].reshape(-1, CHUNK, sources)
        tail = signal[-fade:]


def _waxing(waxing: Waxing, rate: float, rng: Generator) -> Iterator[Single]:
    """Each chunk's log powers on the knots of `SlowNoise`, of shape (knots, rows)."""
    factors, variances = len(waxing.loadings), (waxing.deviations**2).sum(axis=0)
    variance = variances[factors:] + variances[:factors] @ waxing.loadings**2
    noises = [SlowNoise(rng, len(variances), seconds, rate) for seconds in TIME_CONSTANTS]
    vertex, loadings = -0.5 / np.maximum(waxing.skew, 1e-6), waxing.loadings.astype(np.float32)
    while True:
        parts: Array = reduce(
            np.add, (size * noise.knots() for size, noise in zip(waxing.deviations, noises, strict=True))
        )
        normal = np.maximum(parts[:, factors:] + parts[:, :factors].astype(np.float32) @ loadings, vertex)
        yield np.minimum(normal + waxing.skew * (normal**2 - variance), waxing.ceiling).astype(np.float32)


@njit(cache=True)
def _render(
    position: int,
    courses: Array,
    controls: NDArray[np.intp],
    maps: Single,
    knots: Single,
    step: int,
    state: Single,
    carriers: Single,
    groups: NDArray[np.intp],
    all_patterns: Single,
    shifters: NDArray[np.intp],
    shifts: Single,
) -> Array:
    (bands, length, count), patterns = carriers.shape, all_patterns[0]
    gains, slopes, spacing = state[0], state[1], length // (len(knots) - 1)
    eeg = np.empty((len(courses), patterns.shape[1]))
    logs, sources = np.empty(len(gains), np.float32), np.empty(len(patterns), np.float32)
    total = np.empty(patterns.shape[1], np.float32)
    for i in range(len(courses)):
        sample = (position + i) % length
        if sample % step == 0:
            before, after = knots[sample // spacing], knots[sample // spacing + 1]
            share = np.float32((sample % spacing + step) / spacing)
            for row in range(len(logs)):
                logs[row] = before[row] + share * (after[row] - before[row])
            for k in range(len(controls)):
                drive, change = np.float32(courses[i, controls[k]]), maps[k]
                if drive != 0.0:
                    for row in range(len(logs)):
                        logs[row] += drive * change[row]
            for row in range(len(logs)):
                goal = np.exp(np.float32(0.5) * min(logs[row], np.float32(_MAX_LOG_POWER)))
                if position + i == 0:
                    gains[row] = goal
                slopes[row] = (goal - gains[row]) / np.float32(step)
            _shift_patterns(all_patterns.reshape(len(all_patterns), -1), shifts, courses[i][shifters])
        for row in range(len(gains)):
            gains[row] += slopes[row]
        sources[:] = 0.0
        for band in range(bands):
            summed = sources[groups[band] * count : (groups[band] + 1) * count]
            gain, carrier = gains[band * count : (band + 1) * count], carriers[band, sample]
            for source in range(count):
                summed[source] += gain[source] * carrier[source]
        total[:] = 0.0
        for source in range(len(sources)):
            value, pattern = sources[source], patterns[source]
            for channel in range(len(total)):
                total[channel] += value * pattern[channel]
        for channel in range(len(total)):
            eeg[i, channel] = total[channel]
    return eeg


@njit(cache=True)
def _shift_patterns(patterns: Single, shifts: Single, drives: Array) -> None:
    if len(drives) and np.abs(drives - shifts).max() > 1e-3:
        now, at_rest = patterns[0], patterns[1]
        for value in range(len(now)):
            now[value] = at_rest[value]
        for k in range(len(drives)):
            shifts[k] = drives[k]
            shift, change = shifts[k], patterns[2 + k]
            for value in range(len(now) * (shift != 0.0)):
                now[value] += shift * change[value]
