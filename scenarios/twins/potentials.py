"""Fits the potential that is locked to a cue, a stimulus or a movement, and the bursts that come with it.

Notes
-----
The signal's first difference is split into four ranges of frequencies, and whitened in each. The bursts of
`fit_bursts` are turned down, so that they hide nothing. `Latencies` aligns the trials, and `reliable_parts`
keeps what holds of their mean. Summed over time again, the potential starts at 0, and it is faded out at its
end. A trial's size is its projection on the potential. The spread of the sizes is what they have beyond the
same projections of idle time.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.fft import irfft, rfft
from scipy.signal import lfilter

from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import whitener
from gaitloop.scenarios.twins.bursts import fit_bursts
from gaitloop.scenarios.twins.held_out import excess_spread, reliable_parts
from gaitloop.scenarios.twins.latencies import Latencies
from gaitloop.scenarios.twins.timeline import Mask, Timeline
from gaitloop.scenarios.twins.trials import Trials
from gaitloop.synth.twin.model import Burst, Course
from gaitloop.synth.waveforms import ramp

_EDGES = (0.5, 1.5, 5.0, 14.0, 40.0)
"""Hz. A crossover is one octave wide, so that it hardly rings. The first range reaches down to 0."""
_RATE = 128  # Hz
_MOST_PARTS = 6
_AFTER_CUE = 3.0  # s
_FADE_SHARE = 0.25
_MAX_SIZE_JITTER = 1.0
_MOST_QUIET = 150


@dataclass(frozen=True, eq=False)
class _Range:
    band: tuple[float, float]
    signal: np.ndarray
    """(rank, samples): the whitened difference."""
    patterns: Array
    """(rank, channels)."""

    @property
    def period(self) -> float:
        """Of its highest frequency, in samples."""
        return _RATE / self.band[1]

    def parts(self, epochs: Array) -> tuple[Array, Array]:
        return reliable_parts(epochs, _MOST_PARTS, smoothing=self.period)


def _without_bursts(
    each: _Range, samples: np.ndarray, count: int, is_allowed: Array | None
) -> tuple[Array, Array, Array, Array]:
    """The epochs, with the bursts of the first `count` turned down; and the results of `fit_bursts`."""
    epochs = each.signal[:, samples].transpose(1, 0, 2)
    if is_allowed is None:
        none = np.zeros((0, epochs.shape[2]))
        return epochs, np.zeros((0, epochs.shape[1])), none, none
    axes, envelopes, factors = fit_bursts(epochs[:count], epochs[count:], is_allowed, max(each.period / 4, 4))
    epochs[:count] += axes.T @ ((factors - 1) * (axes @ epochs[:count]))
    return epochs, axes, envelopes, factors


class PotentialFitter:
    def __init__(self, timeline: Timeline, basis: Array, is_ongoing: Mask) -> None:
        self._timeline, seconds, signal = timeline, timeline.seconds, basis @ timeline.eeg
        spectrum = rfft(np.diff(signal, prepend=signal[:, :1]).astype(np.float32), norm="forward")
        spectrum = spectrum[:, : seconds * _RATE // 2]
        octaves = np.log2(np.maximum(np.arange(spectrum.shape[1]) / seconds, 1e-6))
        below = [1 - ramp(octaves, np.log2(edge) - 0.5, np.log2(edge) + 0.5) for edge in _EDGES[1:]]
        self._ranges = []
        for band, (lower, upper) in zip(pairwise(_EDGES), pairwise([0 * octaves, *below]), strict=True):
            part = irfft(spectrum * (upper - lower).astype(np.float32), seconds * _RATE, norm="forward")
            quiet = part.reshape(len(part), seconds, -1)[:, is_ongoing]
            power = (quiet**2).mean(axis=(0, 2))
            quiet = quiet * np.sqrt(np.minimum(2 * np.median(power) / (power + 1e-30), 1.0))[:, None]
            white = whitener(np.atleast_2d(np.cov(quiet.reshape(len(part), -1))))
            self._ranges.append(
                _Range(band, white.astype(np.float32) @ part, np.linalg.pinv(white).T @ basis)
            )

    def take_out(self, trials: Trials) -> tuple[Course, tuple[Burst, ...]]:
        """Fit the potential and the bursts of these trials, and subtract both from the timeline."""
        start, stop = trials.window
        stop = min(stop, _AFTER_CUE) if trials.is_state else stop
        lags = np.arange(round(start * _RATE), round(stop * _RATE))
        times, count, span = lags / _RATE, len(trials.onsets), (lags[0] / _RATE, lags[-1] / _RATE)
        onsets = np.append(trials.onsets, trials.quiet_onsets[:: 1 + len(trials.quiet_onsets) // _MOST_QUIET])
        samples = np.round(onsets * _RATE).astype(int)[:, None] + lags
        fade = 1 - ramp(times, stop - _FADE_SHARE * (stop - start), stop)

        is_allowed = None
        if not trials.is_state and len(onsets) - count >= count / 2:
            is_allowed = fade * (trials.task.is_evoked or ramp(times, 0.0, 0.2))
        quietened = [_without_bursts(each, samples, count, is_allowed) for each in self._ranges]
        # A range has about as many independent samples as it is wide.
        sources = np.hstack(
            [
                np.sqrt(each.band[1]) * each.parts(epochs[:count])[0] @ epochs
                for each, (epochs, *_) in zip(self._ranges, quietened, strict=True)
            ]
        )
        latencies = Latencies(sources[:count], sources[count:], _RATE)

        slope = np.zeros((len(self._timeline.eeg), len(lags)))
        bursts, projections, energy = [], np.zeros(len(onsets)), 1e-30
        for each, (epochs, axes, envelopes, factors) in zip(self._ranges, quietened, strict=True):
            epochs[:count] = latencies.aligned(epochs[:count])
            maps, waves = each.parts(epochs[:count])
            projections += each.band[1] * np.einsum("pl,tpl->t", waves, maps @ epochs)
            energy += each.band[1] * (waves**2).sum()
            mean = maps.T @ waves
            mean += axes.T @ ((1 / factors - 1) * (axes @ mean))
            slope += each.patterns.T @ mean
            if len(axes):
                raw = each.signal[:, samples[:count]].transpose(1, 0, 2)
                removed = self._summed((1 - factors) * (axes @ (raw - mean)), each.band[0])
                burst = Burst(Course(axes @ each.patterns, envelopes, *span), *each.band)
                bursts.append(self._take_out_burst(burst, trials.onsets, removed))

        measures, chance = np.split(projections / energy, [count])
        spread = min(excess_spread(measures, chance), _MAX_SIZE_JITTER)
        maps, sizes, waves = np.linalg.svd(self._summed(slope) * fade, full_matrices=False)
        kept = sizes > 2e-3 * sizes[0] + 1e-9
        course = Course((maps * sizes).T[kept], waves[kept], *span, spread, latencies.spread)

        # What is left of each trial's deviation must be as large as that of idle time.
        share = 1 - np.sqrt(max(1 - spread**2 / (measures.var() + 1e-30), 0.0))
        gains = share * (measures - measures.mean())
        for onset, gain, shift in zip(trials.onsets, gains, latencies.expected, strict=True):
            self._timeline.subtract(course.varied(1 + gain, shift), onset)
        return course, tuple(bursts)

    def _summed(self, slopes: Array, high_pass: float = 0.0) -> Array:
        """Undo the first difference. With `high_pass`, in Hz, the sum forgets what is much slower."""
        kept = np.exp(-2 * np.pi * high_pass / 8 / _RATE)
        return lfilter([self._timeline.rate / _RATE], [1, -kept], slopes)

    def _take_out_burst(self, burst: Burst, onsets: Array, removed: Array) -> Burst:
        """Subtract each trial's waves, and return the burst with its envelope in µV."""
        for onset, waves in zip(onsets, removed, strict=True):
            self._timeline.subtract(replace(burst.envelope, waves=waves), onset)
        gain = self._timeline.rate / (2 * np.pi * np.sqrt(burst.low * burst.high))
        return replace(burst, envelope=replace(burst.envelope, waves=gain * burst.envelope.waves))
