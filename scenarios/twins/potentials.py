"""Fits the potential that is locked to a cue, a stimulus or a movement.

Notes
-----
The signal's first difference is split into four ranges of frequencies, and whitened in each. `reliable_parts`
keeps what holds in each range. Summed over time again, the potential starts at 0, and it is faded out at its
end. A trial's size and latency are its projections on the potential and on its derivative. Their spread is
what they have beyond the same projections of idle time.
"""

from itertools import pairwise

import numpy as np
from scipy.fft import irfft, rfft

from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import whitener
from gaitloop.scenarios.twins.held_out import excess_spread, reliable_parts
from gaitloop.scenarios.twins.timeline import Mask, Timeline
from gaitloop.scenarios.twins.trials import Trials
from gaitloop.synth.twin.model import Course
from gaitloop.synth.waveforms import ramp

_EDGES = (1.5, 5.0, 14.0, 40.0)
"""Hz: the upper edge of each range. A crossover is one octave wide, so that it hardly rings."""
_RATE = 128  # Hz
_MOST_PARTS = 6
_AFTER_CUE = 3.0  # s
_FADE_SHARE = 0.25
_MAX_SIZE_JITTER = 1.0


class PotentialFitter:
    def __init__(self, timeline: Timeline, basis: Array, is_ongoing: Mask) -> None:
        self._timeline, seconds = timeline, timeline.seconds
        signal = np.diff(basis @ timeline.eeg, prepend=basis @ timeline.eeg[:, :1]).astype(np.float32)
        spectrum = rfft(signal, norm="forward")[:, : seconds * _RATE // 2]
        octaves = np.log2(np.maximum(np.arange(spectrum.shape[1]) / seconds, 1e-6))
        below = [
            0 * octaves,
            *(1 - ramp(octaves, np.log2(edge) - 0.5, np.log2(edge) + 0.5) for edge in _EDGES),
        ]
        self._ranges = []
        for lower, upper in pairwise(below):
            part = irfft(spectrum * (upper - lower).astype(np.float32), seconds * _RATE, norm="forward")
            quiet = part.reshape(len(part), seconds, -1)[:, is_ongoing]
            power = (quiet**2).mean(axis=(0, 2))
            quiet = quiet * np.sqrt(np.minimum(2 * np.median(power) / (power + 1e-30), 1.0))[:, None]
            white = whitener(np.atleast_2d(np.cov(quiet.reshape(len(part), -1))))
            self._ranges.append((white.astype(np.float32) @ part, np.linalg.pinv(white).T @ basis))

    def take_out(self, trials: Trials) -> Course:
        """Fit the potential of these trials, and subtract it from the timeline."""
        start, stop = (
            trials.window[0],
            min(trials.window[1], _AFTER_CUE) if trials.is_state else trials.window[1],
        )
        lags = np.arange(round(start * _RATE), round(stop * _RATE))
        times = np.concatenate([trials.onsets, trials.quiet_onsets])
        samples, count = np.round(times * _RATE).astype(int)[:, None] + lags, len(trials.onsets)
        all_maps, slopes, projections, energies = [], [], np.zeros((2, len(times))), np.full((2, 1), 1e-30)
        for edge, (signal, patterns) in zip(_EDGES, self._ranges, strict=True):
            epochs = signal[:, samples[:count]].transpose(1, 0, 2)
            maps, waves = reliable_parts(epochs, _MOST_PARTS, smoothing=_RATE / edge)
            # A range has about as many independent samples as it is wide.
            templates = np.array([waves, -np.gradient(waves, axis=1) * _RATE])
            projections += edge * np.einsum("kpl,ptl->kt", templates, (maps @ signal)[:, samples])
            energies += edge * (templates**2).sum(axis=(1, 2))[:, None]
            all_maps.append(maps @ patterns)
            slopes.append(waves)
        waves = np.vstack(slopes).cumsum(axis=1) * self._timeline.rate / _RATE
        waves *= 1 - ramp(lags / _RATE, stop - _FADE_SHARE * (stop - start), stop)
        measures, chance = np.hsplit(projections / energies, [count])
        spreads = np.array([excess_spread(*pair) for pair in zip(measures, chance, strict=True)])
        # Beyond about a sixth of a period, a shift is no longer the addition of a derivative.
        spreads = np.minimum(spreads, (_MAX_SIZE_JITTER, np.sqrt(energies[0, 0] / energies[1, 0])))
        course = Course(np.vstack(all_maps), waves, lags[0] / _RATE, lags[-1] / _RATE, *map(float, spreads))

        # What is left of each trial's deviation must be as large as that of idle time.
        shares = 1 - np.sqrt(np.maximum(1 - spreads**2 / (measures.var(axis=1) + 1e-30), 0.0))
        sizes, shifts = shares[:, None] * (measures - measures.mean(axis=1, keepdims=True))
        for onset, size, shift in zip(trials.onsets, sizes, shifts, strict=True):
            self._timeline.subtract(course, onset + shift, 1 + size)
        return course
