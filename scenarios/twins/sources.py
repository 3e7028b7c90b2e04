r"""Splits the ongoing EEG into bands and sources, and measures their spectra and their power over time.

Notes
-----
A band is cut from the Fourier transform of the signal's first difference, which evens out the 1/f spectrum.
Neighbouring bands overlap, with squared gains that add up to 1. Transformed back, a band is a complex signal
of a low rate.

The bands of a family share their sources. These are the combinations of channels whose powers vary most
independently. With the power :math:`p_{ik}` of source :math:`i` in block :math:`k`, which is 2 s of one
band, the unmixing matrix :math:`W` minimises

.. math::
    \tfrac12 \operatorname{mean}_k \sum_i \log p_{ik} - \log |\det W|.

This is joint diagonalisation of the blocks' covariances, by a quasi-Newton method. No label takes part, so
the sources cannot be fitted to noise in the task's contrast.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.fft import ifft, rfft

from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.timeline import Mask, Timeline

POWER_RATE = 16
"""Hz, at which power is measured."""
SLOW_BANDS = 2
"""The bands below 0.6 Hz. Their power takes too long to measure, so it is kept constant."""

_FAMILIES = ((0, 0.2, 0.6, 1.5, 2.5, 4, 8), (8, 10.5, 13, 16, 20, 25, 30), (30, 37, 45, 70, 120, 256))
"""Hz: the edges of the bands, in families."""
_GROUPS = (4, 8, 13, 30, 45)
"""Hz: the edges between the groups of bands, within which a response changes the patterns alike."""
_OVERLAP = 0.5  # Hz
_POINTS = 12
_BLOCK = 2  # s
_MOST_BLOCKS = 300
_FLOOR = 0.05
"""Added to a block's relative power. Without it, a filter could gain by cancelling a single block."""
_ITERATIONS = 60

Complex = NDArray[np.complex64]


@dataclass(frozen=True, eq=False)
class Sources:
    """The first five fields are those of `Ongoing`, for a mean power of 1."""

    frequencies: Array
    spectra: Array
    correlations: Array
    groups: np.ndarray
    patterns: Array
    power: NDArray[np.float32]
    """(bins, rows), where the rows are bands times sources."""
    steady_power: NDArray[np.float32]
    """The same for a Gaussian signal with the same spectra, whose power varies only by chance."""
    identities: np.ndarray
    """(rows,): the same number for the bands of one source."""
    signals: list[Complex]
    """For each band, the (sources, samples) of the whole timeline."""

    @property
    def slow_rows(self) -> int:
        return SLOW_BANDS * self.patterns.shape[1]


@dataclass(frozen=True, eq=False)
class _Cut:
    """One band's Fourier coefficients, with the frequency and the gain of each."""

    coefficients: Complex
    frequencies: Array
    gain: np.ndarray
    low: float
    high: float


def find_sources(timeline: Timeline, basis: Array, is_ongoing: Mask, rng: Generator) -> Sources:
    """`basis` has orthonormal rows that span the signal. `is_ongoing` marks the seconds to measure."""
    seconds, highest = timeline.seconds, timeline.rate / 2
    signal = basis @ timeline.eeg
    spectrum = rfft(np.diff(signal, prepend=signal[:, :1]).astype(np.float32), norm="forward")
    is_usable = timeline.within([(0, seconds)], 1)
    patterns, families, bands = [], [], []
    for family, edges in enumerate(_FAMILIES):
        limits = [(low, min(high, highest)) for low, high in pairwise(edges) if 1.1 * low < highest]
        if not limits:
            break
        cuts = [_cut(spectrum, seconds, *limit, is_last=1.1 * limit[1] >= highest) for limit in limits]
        signals = [_in_seconds(cut.coefficients, seconds) for cut in cuts if cut.low > 1]
        unmixing = _unmix([each[:, is_usable] for each in signals])
        bands += [replace(cut, coefficients=unmixing.astype(np.float32) @ cut.coefficients) for cut in cuts]
        families += [family] * len(cuts)
        patterns.append(np.linalg.inv(unmixing).T @ basis)
    measures = [_measure(cut, timeline, is_ongoing, rng) for cut in bands]
    frequencies, spectra, correlations, power, steady = zip(*measures, strict=True)
    groups, size = np.searchsorted(_GROUPS, [cut.low for cut in bands], "right"), len(basis)
    by_group = [patterns[families[first]] for first in np.unique(groups, return_index=True)[1]]
    return Sources(
        np.array(frequencies),
        np.array(spectra),
        np.array(correlations),
        groups,
        np.array(by_group),
        np.hstack(power),
        np.hstack(steady),
        (np.array(families)[:, None] * size + np.arange(size)).ravel(),
        [_in_seconds(cut.coefficients, seconds).reshape(size, -1) for cut in bands],
    )


def _cut(spectrum: Complex, seconds: int, low: float, high: float, is_last: bool) -> _Cut:
    frequencies, gain = np.arange(spectrum.shape[1]) / seconds, np.ones(spectrum.shape[1], np.float32)
    for edge, side in ((low, 1), (0 if is_last else high, -1)):
        if edge:
            share = side * (frequencies - edge) / min(_OVERLAP, edge / 4)
            gain *= np.sin(np.pi / 4 * (1 + np.clip(share, -1, 1)))
    bins = 1 + np.flatnonzero(gain[1:])
    return _Cut(
        spectrum[:, bins] * gain[bins],
        frequencies[bins],
        gain[bins],
        low,
        frequencies[-1] if is_last else high,
    )


def _in_seconds(cut: Complex, seconds: int, multiple: int = 1) -> Complex:
    """A band as a complex signal, of shape (sources, seconds, a multiple of `multiple`)."""
    rate = multiple * ceil(cut.shape[1] / seconds / multiple)
    return ifft(cut, seconds * rate, norm="forward").reshape(len(cut), seconds, rate)


def _unmix(signals: list[Complex]) -> Array:
    """The unmixing matrix of some bands, each of shape (sources, seconds, samples)."""
    size, count = len(signals[0]), signals[0].shape[1] // _BLOCK
    chosen = np.unique(np.linspace(0, count - 1, _MOST_BLOCKS).astype(int))
    blocks = [
        each[:, : count * _BLOCK].reshape(size, count, -1)[:, chosen, : _BLOCK * 12] for each in signals
    ]
    blocks = [np.concatenate([each.real, each.imag], axis=2) for each in blocks]
    blocks = [each / np.sqrt(np.median((each**2).mean(axis=(0, 2)))) for each in blocks]
    lengths = np.repeat([each.shape[2] for each in blocks], len(chosen))
    starts, samples = np.cumsum(lengths) - lengths, np.hstack([each.reshape(size, -1) for each in blocks])
    values, vectors = np.linalg.eigh(np.cov(samples).reshape(size, size))
    unmixing = vectors / np.sqrt(np.maximum(values, 1e-9 * values[-1])) @ vectors.T
    signal, weights = unmixing.astype(np.float32) @ samples, (lengths / lengths.sum()).astype(np.float32)

    def loss(signal: np.ndarray) -> tuple[float, np.ndarray]:
        power = np.add.reduceat(signal**2, starts, axis=1) / lengths.astype(np.float32)
        power += _FLOOR * np.median(power, axis=1, keepdims=True)
        return float((np.log(power) @ weights).sum(dtype=float) / 2), power

    now, power = loss(signal)
    for _ in range(_ITERATIONS):
        gradient = (signal / np.repeat(power, lengths, axis=1)) @ signal.T / signal.shape[1]
        gradient /= np.diag(gradient)[:, None]
        curvature = np.maximum((weights / power) @ power.T, 1e-6).astype(float)
        step = (gradient.T - curvature.T * gradient) / np.maximum(curvature * curvature.T - 1, 0.05)
        np.fill_diagonal(step, 0.0)
        for length in 0.5 ** np.arange(6):
            change = np.eye(size) + length * step
            tried = change.astype(np.float32) @ signal
            then, tried_power = loss(tried)
            if then - np.linalg.slogdet(change)[1] < now:
                break
        else:
            break
        signal, unmixing, now, power = tried, change @ unmixing, then, tried_power
    return unmixing / np.sqrt(np.median(power, axis=1, keepdims=True))


def _measure(
    band: _Cut, timeline: Timeline, is_ongoing: Mask, rng: Generator
) -> tuple[Array, Array, Array, np.ndarray, np.ndarray]:
    """One band's frequencies, spectra, correlations, power and steady power."""
    seconds, cut, count = timeline.seconds, band.coefficients, len(band.gain)
    signal = _in_seconds(cut, seconds, POWER_RATE)
    power = (np.abs(signal) ** 2).reshape(len(cut), seconds * POWER_RATE, -1).mean(axis=2).T
    by_second = power.reshape(seconds, POWER_RATE, -1).mean(axis=1)[is_ongoing]
    # A burst must not decide the correlations of the quiet time around it.
    weights = np.minimum(2 / (by_second / np.median(by_second, axis=0)).mean(axis=1), 1.0)
    kept = (signal[:, is_ongoing] * np.sqrt(weights, dtype=np.float32)[:, None]).reshape(len(cut), -1)
    covariance = (kept @ kept.conj().T).real.astype(float)
    correlations = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))

    density = np.abs(cut).astype(float) ** 2
    total = density.sum(axis=1, keepdims=True)
    grid = np.linspace(band.low, band.high, _POINTS)
    step = max(grid[1] - grid[0], 1 / seconds)
    kernels = np.maximum(1 - np.abs(band.frequencies - grid[:, None]) / step, 1e-9)
    smooth = kernels @ density.T / (kernels @ band.gain**2)[:, None] * seconds
    spectra = 2 * smooth / (2 * np.sin(np.pi * np.maximum(grid, step / 2) / timeline.rate))[:, None] ** 2

    shuffled = cut * np.exp(2j * np.pi * rng.random(count)).astype(np.complex64)
    steady = np.abs(_in_seconds(shuffled, seconds, POWER_RATE)) ** 2
    steady = steady.reshape(len(cut), seconds * POWER_RATE, -1).mean(axis=2).T
    scale = total.T.astype(np.float32)
    return grid, spectra, correlations, power / scale, steady / scale
