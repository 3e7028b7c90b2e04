"""The calibration recordings as `auto` sees them: thinned, end to end, and with their hops numbered."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Event, Recording
from gaitloop.decoders.epochs import bad_spans
from gaitloop.decoders.preprocessing.pipeline import Chain
from gaitloop.decoders.preprocessing.steps import Filter, joined

_MOST_DEVIATIONS = 25
_MOST_FLAT = 0.1
_VALUES_AT_ONCE = 200_000


@dataclass
class Lesson:
    """What calibration leaves beside the model."""

    evidence: Array
    """(hops, active labels): log odds from models that had not seen the hop."""
    quiet: np.ndarray
    """The hops in which a command would be false."""
    maps: dict[str, dict[str, float]]
    notes: dict[str, Any]


class Tape:
    """Times are in seconds on one axis, on which each recording follows the one before."""

    def __init__(self, chain: Chain, recordings: Sequence[Recording], memory: float) -> None:
        """`memory` is the seconds of signal that lie behind a decision."""
        self.rate, self.hop = chain.layout.rate, chain.layout.hop
        self.seconds = self.hop / self.rate
        pieces: list[Array] = []
        usable = []
        self.recordings: list[tuple[float, Recording]] = []
        self.events: list[Event] = []
        for recording in (recording for recording in recordings if recording.samples):
            start = sum(map(len, pieces)) * self.seconds
            hops, dead = map(np.concatenate, zip(*chain.play(recording), strict=True))
            for first, last in bad_spans(recording):
                dead[int(first / self.seconds) : int(last / self.seconds) + 1] = True
            pieces.append(hops)
            usable.append(_settled(dead, int(np.ceil(memory / self.seconds - 1e-6))))
            self.recordings.append((start, recording))
            self.events += [replace(event, onset=event.onset + start) for event in recording.events]
        hops = np.concatenate(pieces)
        self.usable = np.concatenate(usable)
        """Hops with a whole memory of live signal behind them."""
        if not self.usable.any():
            raise too_little_signal()
        self.times: Array = np.arange(1.0, len(hops) + 1) * self.seconds
        """When each hop ends."""
        self.firsts = np.cumsum([0, *map(len, pieces)])
        powers = np.einsum("hcs,hcs->hc", hops, hops)[self.usable] / self.hop
        usual = np.median(powers, axis=0)
        flat = (powers <= 1e-6 * np.median(usual)).mean(axis=0)
        self.rows = np.flatnonzero(flat <= max(_MOST_FLAT, flat.min()))
        """The channels that were not flat."""
        self.layout = chain.layout.pick(self.rows)
        self.limits = _MOST_DEVIATIONS * np.sqrt(np.quantile(powers[:, self.rows], 0.75, axis=0))[:, None]
        self._hops = np.clip(hops.take(self.rows, axis=1), -self.limits, self.limits)

    def filtered(self, step: Filter) -> Array:
        step.fit(self.layout, lambda: iter(()))
        step.reset()
        return joined(step.push(self._hops))

    def during(self, spans: Iterable[tuple[float, float]]) -> np.ndarray:
        """Which usable hops end in these spans."""
        inside = np.zeros(len(self.times), bool)
        for start, end in spans:
            inside[slice(*np.searchsorted(self.times, (start - 1e-6, end + 1e-6)))] = True
        return inside & self.usable

    def hops_at(self, times: Array) -> np.ndarray:
        return np.clip(np.round(times / self.seconds).astype(int) - 1, 0, len(self.times) - 1)

    def windows(self, signal: Array, times: Array, length: int, features: Callable[[Array], Array]) -> Array:
        """The features of the (channels, length) windows that end at these times, or as near as they can."""
        if signal.shape[1] < length:
            signal = np.pad(signal, ((0, 0), (0, length - signal.shape[1])))
        starts = np.clip(np.round(times * self.rate).astype(int) - length, 0, signal.shape[1] - length)
        every = sliding_window_view(signal, length, axis=1).swapaxes(0, 1)
        parts = np.array_split(starts, 1 + len(starts) * len(signal) * length // _VALUES_AT_ONCE)
        return np.concatenate([features(every[part]) for part in parts])

    def covariances(self, signal: Array, times: Array, length: int) -> Array:
        return self.windows(signal, times, length, lambda windows: windows @ windows.swapaxes(1, 2) / length)

    def folds(self, trials: Sequence[Event], most: int = 5) -> np.ndarray:
        """Each hop's fold. Folds are runs of whole trials, and each holds its share of every label."""
        folds = np.zeros(len(trials), int)
        labels = np.array([trial.label for trial in trials])
        names, counts = np.unique(labels, return_counts=True)
        for name, count in zip(names, counts, strict=True):
            folds[labels == name] = np.arange(count) * min(most, counts.min()) // count
        borders = [(before.end + after.onset) / 2 for before, after in pairwise(trials)]
        return folds[np.searchsorted(borders, self.times - 1e-6)]


def too_little_signal() -> GaitloopError:
    return GaitloopError(
        "The calibration recordings have too little live signal in their trials, or too little time between "
        "them, to learn from. Look for gaps with gaitloop inspect, or record more and longer trials."
    )


def _settled(dead: np.ndarray, memory: int) -> np.ndarray:
    places = np.arange(len(dead))
    return places - np.maximum.accumulate(np.where(dead, places, -1)) >= max(memory, 1)
