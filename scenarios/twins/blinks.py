"""Finds the blinks, fits their shape and rate, and takes them out of the signal.

Notes
-----
A blink is a peak of 0.06 to 0.5 s at the electrodes nearest to the eyes. The average of the largest ones
gives a scalp pattern, which must be strongest at the front. A spatial filter for it then finds the rest.
If there are fewer than five, or the cap is too far from the eyes to show them, they stay in the ongoing EEG.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt
from scipy.stats import median_abs_deviation

from gaitloop.core.channels import EOG_CHANNELS, positions
from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.timeline import Timeline
from gaitloop.scenarios.twins.trials import Trials
from gaitloop.synth.twin.model import BLINK_STEP, Course, EyeBlinks
from gaitloop.synth.waveforms import ramp

_BAND = (0.5, 10.0)  # Hz
_WIDTHS = (0.06, 0.5)  # s
_WINDOW = (-0.3, 0.6)  # s
_THRESHOLD = 5.0
"""Robust standard deviations."""
_MIN_BLINKS = 5
_MIN_FRONT_RATIO = 1.8


def take_out_blinks(timeline: Timeline, channels: Sequence[str]) -> tuple[EyeBlinks | None, Array]:
    """The blinks, and their times in seconds."""
    rate, nothing = timeline.rate, (None, np.zeros(0))
    eye = positions(["Fpz"])[0]
    distances = [
        np.inf if name in EOG_CHANNELS else float(np.linalg.norm(positions([name])[0] - eye))
        for name in channels
    ]
    order = [row for row in np.argsort(distances) if np.isfinite(distances[row])]
    front = [channels.index("VU")] if "VU" in channels else order[: max(1, len(order) // 16)]
    back = order[(len(order) + 1) // 2 :]
    if not back:
        return nothing
    signal = sosfiltfilt(butter(2, _BAND, "bandpass", fs=rate, output="sos"), timeline.eeg)
    frontal = signal[front].mean(axis=0) - signal[back].mean(axis=0)
    peaks = max(_peaks(frontal, timeline), _peaks(-frontal, timeline), key=len)
    if len(peaks) < _MIN_BLINKS:
        return nothing
    pattern = np.median(signal[:, peaks], axis=1)
    if abs(pattern[front].mean()) < _MIN_FRONT_RATIO * abs(pattern[back].mean()):
        return nothing
    covariance = np.cov(signal[:, timeline.is_usable])
    weights = np.linalg.solve(
        covariance + 0.02 * np.trace(covariance) / len(pattern) * np.eye(len(pattern)), pattern
    )
    peaks = _peaks(weights @ signal, timeline)
    if len(peaks) < _MIN_BLINKS:
        return nothing

    lags = np.arange(round(_WINDOW[0] * rate), round(_WINDOW[1] * rate))
    times, epochs = lags / rate, timeline.eeg[:, peaks[:, None] + lags]
    mean = epochs.mean(axis=1)
    mean -= mean[:, : len(lags) // 10].mean(axis=1, keepdims=True)
    mean *= ramp(times, times[0], times[0] + 0.1) - ramp(times, times[-1] - 0.3, times[-1])
    maps, values, waves = np.linalg.svd(mean, full_matrices=False)
    sizes = weights @ signal[:, peaks]
    sizes /= sizes.mean()
    shape = Course(
        maps.T[:1] * values[0], waves[:1], float(times[0]), float(times[-1]), min(float(sizes.std()), 1.0)
    )
    for peak, size in zip(peaks, sizes, strict=True):
        timeline.subtract(shape.varied(size), peak / rate)
    return EyeBlinks(shape, float(len(peaks) * rate / timeline.is_usable.sum())), peaks / rate


def blink_rates(blinks: EyeBlinks | None, times: Array, trials: Trials) -> Array:
    """The factor on the rate in each `BLINK_STEP` of the trials, shrunk as far as chance explains it."""
    if blinks is None:
        return np.ones(0)
    edges = np.arange(trials.window[0], trials.window[1] + 1e-6, BLINK_STEP)
    counts = np.histogram((times - trials.onsets[:, None]).ravel(), edges)[0]
    expected = np.full(len(counts), blinks.rate * len(trials.onsets) * BLINK_STEP)
    # First the level, which the median count shows, and then the departures from it.
    is_usual = counts <= np.median(counts) + 3 * np.sqrt(np.median(counts) + 1)
    level = _shrunk_ratios(counts[is_usual].sum(keepdims=True), expected[is_usual].sum(keepdims=True))
    rates = level * _shrunk_ratios(counts, level * expected)
    rates[-1] = rates[-len(rates) // 3 :].mean()  # in a state it lasts
    return rates


def _shrunk_ratios(counts: np.ndarray, expected: Array) -> Array:
    """The posterior means of Poisson rates, under a gamma prior with their variance beyond chance."""
    variance = max(float(np.mean(((counts - expected) ** 2 - expected) / expected**2)), 1e-6)
    return (counts + 1 / variance) / (expected + 1 / variance)


def _peaks(signal: Array, timeline: Timeline) -> np.ndarray:
    rate = timeline.rate
    height = _THRESHOLD * median_abs_deviation(signal[timeline.is_usable], scale="normal")
    found, _ = find_peaks(
        signal, height + 1e-6, width=np.multiply(_WIDTHS, rate), distance=0.25 * rate, wlen=rate
    )
    return np.array([peak for peak in found if timeline.holds(*(peak / rate + np.array(_WINDOW)))], int)
