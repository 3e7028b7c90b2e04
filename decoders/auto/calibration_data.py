"""The calibration recordings of `auto`: preprocessed, concatenated, and indexed by hop."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Event, Recording
from gaitloop.decoders.auto.spatial_filters import second_moments
from gaitloop.decoders.epochs import bad_spans, trial_folds
from gaitloop.decoders.preprocessing.pipeline import Preprocessor
from gaitloop.decoders.preprocessing.steps import IirFilter, join_hops

_CLIP = 25
"""In multiples of the upper quartile of a channel's RMS amplitude."""
_MAX_FLAT_SHARE = 0.1
"""Of the hops. A channel that is flat more often is dropped."""
_VALUES_PER_BATCH = 200_000


@dataclass
class CalibrationResult:
    """What fitting a detector returns, for the threshold and the report."""

    log_odds: Array
    """Shape (n_hops, n_active_labels), from models that were not fitted to the hop."""
    negative: np.ndarray
    """The mask of hops at which a command would be a false alarm."""
    patterns: dict[str, dict[str, float]]
    summary: dict[str, Any]


class CalibrationData:
    """The recordings one after another, without their flat channels, and with extreme values clipped.

    Times are in seconds on that one axis. `memory` is the seconds of signal that a decision depends on.

    Attributes
    ----------
    times : ndarray, shape (n_hops,)
        When each hop ends.
    usable : ndarray of bool, shape (n_hops,)
        The hops whose whole `memory` has signal that is not marked as bad.
    boundaries : ndarray of int, shape (n_recordings + 1,)
        The first hop of each recording, and the number of hops.
    recordings : list of (float, Recording)
        Each recording, with the time at which it starts.
    picks : ndarray of int, shape (n_channels,)
        The channels that were not flat.
    clip_limits : ndarray, shape (n_channels, 1)
        In µV.
    """

    def __init__(self, preprocessor: Preprocessor, recordings: Sequence[Recording], memory: float) -> None:
        self.rate, self.hop = preprocessor.layout.rate, preprocessor.layout.hop
        self.hop_seconds = self.hop / self.rate
        parts: list[Array] = []
        usable = []
        self.recordings: list[tuple[float, Recording]] = []
        self.events: list[Event] = []
        for recording in (recording for recording in recordings if recording.samples):
            start = sum(map(len, parts)) * self.hop_seconds
            hops, bad = map(np.concatenate, zip(*preprocessor.stream(recording), strict=True))
            for first, last in bad_spans(recording):
                bad[int(first / self.hop_seconds) : int(last / self.hop_seconds) + 1] = True
            parts.append(hops)
            usable.append(_hops_since(bad) >= max(np.ceil(memory / self.hop_seconds - 1e-6), 1))
            self.recordings.append((start, recording))
            self.events += [replace(event, onset=event.onset + start) for event in recording.events]
        hops, self.usable = np.concatenate(parts), np.concatenate(usable)
        if not self.usable.any():
            raise too_little_signal()
        self.times: Array = np.arange(1.0, len(hops) + 1) * self.hop_seconds
        self.boundaries = np.cumsum([0, *map(len, parts)])
        powers = np.einsum("hcs,hcs->hc", hops, hops)[self.usable] / self.hop
        flat_share = (powers <= 1e-6 * np.median(np.median(powers, axis=0))).mean(axis=0)
        self.picks = np.flatnonzero(flat_share <= max(_MAX_FLAT_SHARE, flat_share.min()))
        self.layout = preprocessor.layout.pick(self.picks)
        self.clip_limits = _CLIP * np.sqrt(np.quantile(powers[:, self.picks], 0.75, axis=0))[:, None]
        self._hops = np.clip(hops.take(self.picks, axis=1), -self.clip_limits, self.clip_limits)

    def filtered(self, step: IirFilter) -> Array:
        """The whole signal after this filter, shape (n_channels, n_times)."""
        step.fit(self.layout)
        step.reset()
        return join_hops(step.push(self._hops))

    def during(self, spans: Iterable[tuple[float, float]]) -> np.ndarray:
        """The mask of usable hops that end in these spans."""
        inside = np.zeros(len(self.times), bool)
        for start, end in spans:
            inside[slice(*np.searchsorted(self.times, (start - 1e-6, end + 1e-6)))] = True
        return inside & self.usable

    def hops_at(self, times: Array) -> np.ndarray:
        return np.clip(np.round(times / self.hop_seconds).astype(int) - 1, 0, len(self.times) - 1)

    def windows(self, signal: Array, ends: Array, n_times: int, features: Callable[[Array], Array]) -> Array:
        """The features of the windows that end at these times. A window is moved to lie inside the signal."""
        if signal.shape[1] < n_times:
            signal = np.pad(signal, ((0, 0), (0, n_times - signal.shape[1])))
        starts = np.clip(np.round(ends * self.rate).astype(int) - n_times, 0, signal.shape[1] - n_times)
        windows = sliding_window_view(signal, n_times, axis=1).swapaxes(0, 1)
        batches = np.array_split(starts, 1 + len(starts) * len(signal) * n_times // _VALUES_PER_BATCH)
        return np.concatenate([features(windows[batch]) for batch in batches])

    def covariances(self, signal: Array, ends: Array, n_times: int) -> Array:
        return self.windows(signal, ends, n_times, second_moments)

    def folds(self, trials: Sequence[Event]) -> np.ndarray:
        """Each hop's fold, which is that of the nearest trial."""
        folds = trial_folds(np.array([trial.label for trial in trials]), np.arange(len(trials)))
        borders = [(before.end + after.onset) / 2 for before, after in pairwise(trials)]
        return folds[np.searchsorted(borders, self.times - 1e-6)]


def too_little_signal() -> GaitloopError:
    return GaitloopError(
        "The calibration recordings have too little signal in their trials, or too little time between "
        "them, to learn from. Look for gaps with `gaitloop.inspect`, or record more and longer trials."
    )


def _hops_since(mask: np.ndarray) -> np.ndarray:
    indices = np.arange(len(mask))
    return indices - np.maximum.accumulate(np.where(mask, indices, -1))
