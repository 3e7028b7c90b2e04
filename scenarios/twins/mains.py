"""Fits the lines of the mains and of other equipment, and takes them out of the signal."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import find_peaks

from gaitloop.scenarios.twins.timeline import Timeline
from gaitloop.synth.twin.model import Mains

_HARMONICS = (50, 60, 100, 120, 150, 180, 200, 240)  # Hz
_LOWEST_LINE = 35.0
"""Hz. Below it, a line may be a harmonic of the steps."""
_MOST_OTHER_LINES = 4
_OTHER_RATIO = 5.0
_HALF_WIDTH = 0.4  # Hz
_FLANK = 2.0  # Hz
_MIN_RATIO = 2.0
"""Of a line's density to that beside it."""


def take_out_mains(timeline: Timeline) -> Mains:
    """A line is the first principal component of its Fourier coefficients, where that stands out."""
    spectrum = rfft(timeline.eeg, norm="forward")
    frequencies, found, amplitudes = np.arange(spectrum.shape[1]) / timeline.seconds, [], []
    for line in (line for line in _lines(spectrum, timeline.seconds) if line + _FLANK < timeline.rate / 2):
        distance = np.abs(frequencies - line)
        inside, beside = (
            distance < _HALF_WIDTH,
            spectrum[:, (distance > 2 * _HALF_WIDTH) & (distance < _FLANK)],
        )
        # In the frame where its neighbours are white, a line stands out from the broad sources too.
        values, axes = np.linalg.eigh((beside @ beside.conj().T).real / beside.shape[1])
        scales = np.sqrt(np.maximum(values, 1e-3 * values.mean() + 1e-30))
        maps, sizes, courses = np.linalg.svd(
            axes.T @ spectrum[:, inside] / scales[:, None], full_matrices=False
        )
        chance = np.sqrt(len(scales)) + np.sqrt(inside.sum())
        if sizes[0] ** 2 < _MIN_RATIO * chance**2:
            continue
        weights = np.abs(courses[0]) ** 2
        pattern = (
            axes
            * scales
            @ maps[:, 0]
            * 2
            * np.sqrt((sizes[0] ** 2 - inside.sum()) / timeline.is_usable.mean())
        )
        found.append(weights @ frequencies[inside])
        amplitudes.append([pattern.real, -pattern.imag])
        left = np.where(sizes > chance, np.sqrt(inside.sum()), sizes)
        spectrum[:, inside] = axes * scales @ (maps * left @ courses)
    if found:
        timeline.eeg[:] = irfft(spectrum, timeline.eeg.shape[1], norm="forward")
    return Mains(np.array(found), np.reshape(amplitudes, (-1, 2, len(spectrum))).swapaxes(0, 1))


def _lines(spectrum: np.ndarray, seconds: int) -> list[float]:
    """The harmonics of the mains, and any other narrow peak, such as a screen's."""
    density = uniform_filter1d((np.abs(spectrum) ** 2).mean(axis=0), max(1, round(_HALF_WIDTH * seconds)))
    step = max(1, seconds // 10)
    density, frequencies = density[::step], np.arange(0, len(density), step) / seconds
    ratios = density / (median_filter(density, round(2 * _FLANK * seconds / step)) + 1e-30)
    is_other = (frequencies > _LOWEST_LINE) & (np.abs(frequencies[:, None] - _HARMONICS).min(axis=1) > _FLANK)
    peaks, _ = find_peaks(ratios * is_other, _OTHER_RATIO, distance=_FLANK * seconds / step)
    return [*_HARMONICS, *frequencies[peaks[np.argsort(-ratios[peaks])][:_MOST_OTHER_LINES]]]
