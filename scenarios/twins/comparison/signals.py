"""What the report shows of a side's signal: the ongoing EEG, the task's responses and the gait artifact."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import periodogram
from scipy.stats import kurtosis, median_abs_deviation

from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.blinks import take_out_blinks
from gaitloop.scenarios.twins.comparison.sides import BIN_RATE, Side, span_means
from gaitloop.scenarios.twins.trials import Trials
from gaitloop.synth.twin.model import EyeBlinks

TRACE_SECONDS = 6
TRACE_BAND = (0.5, 40.0)  # Hz
POTENTIAL_BAND = (0.1, 20.0)  # Hz
LEVELS = np.arange(0.0, 12.1, 0.25)
"""Robust standard deviations."""
LAGS = np.arange(1, 16)  # s

_MOST_WINDOWS = 600
_BEFORE = 0.5
"""Seconds that are shown before a cue or a stimulus."""
_AFTER_CUE = 2.0  # s
_BASELINE = 0.5  # s
_SMOOTHING = 3
"""Bins of power."""
_STRIDE_POINTS = 128
_MOST_STRIDES = 400
_MAINS = (50, 60)  # Hz
_LEAST_LINE = 1.3
"""Of the density at a line to that on its flanks."""


@dataclass(frozen=True, eq=False)
class OngoingMeasures:
    trace: Array
    """(channels, samples) µV."""
    frequencies: Array
    density: Array
    """(channels, frequencies) µV²/Hz, in idle time."""
    band_power: dict[str, Array]
    """(channels,) dB of µV², in idle time."""
    beyond: Array
    """The share of samples beyond each of `LEVELS`."""
    kurtosis: float
    """Of the median channel. It is 0 for Gaussian noise."""
    waxing: dict[str, float]
    """dB: the standard deviation of each band's power from second to second, in the median channel."""
    memory: Array
    """The autocorrelation of log alpha power at `LAGS`, in the median channel."""
    blinks: EyeBlinks | None
    mains: dict[int, float]
    """µV RMS of each line in the median channel."""


@dataclass(frozen=True, eq=False)
class ResponseMeasures:
    trials: int
    change: dict[str, Array]
    """(channels,) dB against idle time."""
    power_times: Array
    power: dict[str, Array]
    """(trials, channels, times) dB against idle time."""
    times: Array
    potentials: Array
    """(trials, channels, times) µV."""


@dataclass(frozen=True, eq=False)
class SignalMeasures:
    ongoing: OngoingMeasures
    responses: dict[str, ResponseMeasures]
    stride: Array | None
    """(channels, points) µV: the mean over strides."""
    strides: int
    """How many are in that mean."""


def measure_signals(side: Side, like: Side, has_gait: bool) -> SignalMeasures:
    """The responses have the labels and the lengths of those in `like`."""
    broad, slow = side.filtered(TRACE_BAND), side.filtered(POTENTIAL_BAND)
    windows = {each.label: each.window for each in like.active}
    responses = {each.label: _response(side, each, windows[each.label], slow) for each in side.active}
    stride, strides = _stride(side, broad) if has_gait else (None, 0)
    return SignalMeasures(_ongoing(side, broad), responses, stride, strides)


def _ongoing(side: Side, broad: Array) -> OngoingMeasures:
    timeline, rate = side.timeline, side.timeline.rate
    is_ongoing = timeline.within(side.ongoing, 1)
    idle = side.trials[0].idle if side.task.kind == "state" else side.ongoing
    starts = [at for a, b in idle for at in np.arange(a, b - 0.999, 0.5) if timeline.holds(at, at + 1)]
    firsts = np.round(np.multiply(starts[:: 1 + len(starts) // _MOST_WINDOWS], rate)).astype(int)
    windows = timeline.eeg[:, firsts[:, None] + np.arange(round(rate))]
    frequencies, densities = periodogram(windows, rate, "hann", detrend="linear")
    density = densities.mean(axis=1) + 1e-12
    band_power = {
        name: 10 * np.log10(density[:, (frequencies >= low) & (frequencies < high)].sum(axis=1))
        for name, (low, high) in side.bands.items()
    }

    samples = np.flatnonzero(
        is_ongoing[np.minimum(np.arange(broad.shape[1]) // rate, len(is_ongoing) - 1).astype(int)]
    )
    signal = broad[:, samples[:: 1 + len(samples) // 30_000]]
    sizes = np.abs(signal) / (median_abs_deviation(signal, axis=1, scale="normal")[:, None] + 1e-12)
    beyond = np.histogram(sizes, [*LEVELS, np.inf])[0][::-1].cumsum()[::-1] / sizes.size
    levels = {
        name: 10 * np.log10(power.reshape(len(power), -1, BIN_RATE).mean(axis=2))
        for name, power in side.power.items()
    }
    # The trace is the middle one of those that can be used, so it is not chosen for its looks.
    whole = [at for at in np.flatnonzero(is_ongoing).tolist() if timeline.holds(at, at + TRACE_SECONDS)] or [
        0
    ]
    first = round(whole[len(whole) // 2] * rate)
    return OngoingMeasures(
        broad[:, first : first + round(TRACE_SECONDS * rate)].copy(),
        frequencies,
        density,
        band_power,
        beyond,
        float(np.median(kurtosis(signal, axis=1))),
        {name: float(np.median(level[:, is_ongoing].std(axis=1))) for name, level in levels.items()},
        _autocorrelation(levels["alpha"], is_ongoing),
        take_out_blinks(replace(timeline, eeg=timeline.eeg.copy()), side.channels)[0],
        {line: _line_size(frequencies, density, line) for line in _MAINS if line + 4 < rate / 2},
    )


def _autocorrelation(levels: Array, is_used: np.ndarray) -> Array:
    centred = (levels - levels[:, is_used].mean(axis=1, keepdims=True)) * is_used
    variance = (centred**2).sum(axis=1) / is_used.sum() + 1e-12
    pairs = [max(np.sum(is_used[lag:] & is_used[:-lag]), 1) for lag in LAGS]
    products = np.array([(centred[:, lag:] * centred[:, :-lag]).sum(axis=1) for lag in LAGS])
    return np.median(products / variance, axis=1) / pairs


def _line_size(frequencies: Array, density: Array, line: float) -> float:
    """The power near the line, less that on its flanks. It is 0 if no line stands out."""
    distance = np.abs(frequencies - line)
    flank = density[:, (distance > 2.5) & (distance < 4.5)].mean(axis=1, keepdims=True)
    if np.median(density[:, distance.argmin()] / flank[:, 0]) < _LEAST_LINE:
        return 0.0
    return float(np.sqrt(max(np.median((density[:, distance < 2.5] - flank).sum(axis=1)), 0.0)))


def _response(side: Side, trials: Trials, window: tuple[float, float], slow: Array) -> ResponseMeasures:
    rate, (start, stop) = side.timeline.rate, (min(window[0], -_BEFORE), window[1])
    lags = np.arange(round(start * BIN_RATE), round(stop * BIN_RATE))
    bins = np.round(trials.onsets * BIN_RATE).astype(int)[:, None] + lags
    change, courses = {}, {}
    for name, power in side.power.items():
        active, idle = (
            np.log10(span_means(power, each)).mean(axis=0) for each in (trials.spans, trials.idle)
        )
        change[name] = 10 * (active - idle)
        level = 10 * np.log10(np.maximum(uniform_filter1d(power, _SMOOTHING, axis=1), 1e-12))
        level -= span_means(level, trials.idle).mean(axis=0)[:, None]
        courses[name] = level.take(bins, axis=1, mode="clip").swapaxes(0, 1)
    last = min(stop, _AFTER_CUE) if trials.is_state else stop
    offsets = np.arange(round(start * rate), round(last * rate), max(1, int(rate // 64)))
    samples = np.round(trials.onsets * rate).astype(int)[:, None] + offsets
    potentials = slow.take(samples, axis=1, mode="clip").swapaxes(0, 1)
    potentials -= potentials[:, :, offsets / rate < start + _BASELINE].mean(axis=2, keepdims=True)
    return ResponseMeasures(
        len(trials.spans), change, (lags + 0.5) / BIN_RATE, courses, offsets / rate, potentials
    )


def _stride(side: Side, broad: Array) -> tuple[Array | None, int]:
    """Strides near an event are left out, unless the person walked only then."""
    usable = [span for span in side.strides if side.timeline.holds(*span)]
    quiet = [span for span in usable if any(a <= span[0] and span[1] <= b for a, b in side.ongoing)]
    if not (chosen := quiet if len(quiet) > len(usable) / 4 else usable):
        return None, 0
    strides = np.array(chosen[:: 1 + len(chosen) // _MOST_STRIDES])
    times = strides[:, :1] + np.diff(strides) * np.arange(_STRIDE_POINTS) / _STRIDE_POINTS
    return broad[:, np.round(times * side.timeline.rate).astype(int)].mean(axis=1), len(strides)
