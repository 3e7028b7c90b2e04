"""From the scalp to a few courses in time: each active label's potential, and its power in each band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.beamformer import Evoked, eye_patterns, steps
from gaitloop.decoders.auto.calibration_data import Tape
from gaitloop.decoders.auto.spatial_filters import Sources, Space, falling, mean_covariance, rising
from gaitloop.decoders.base import Patterns, scalp_map
from gaitloop.decoders.preprocessing.steps import Band
from gaitloop.decoders.storage.stored import Stored

_RIDGE = 1e-3
_MOST_IDLE_WINDOWS = 1500
_STEP_WIDTHS = (0.1, 0.35)
"""In windows. The background differs with the time scale, so each has its own spatial filter."""
_BLINK_SECONDS = 0.1


@dataclass
class Courses(Stored, tag="Courses"):
    potentials: list[Sources]
    rhythms: list[Sources]
    mixes: list[Array]
    """For each band, (labels, sources) weights of the sources' power."""

    @property
    def potential_count(self) -> int:
        return sum(len(sources.filters) for sources in self.potentials)

    def __call__(self, signals: Sequence[Array] | Array, good: np.ndarray) -> Array:
        """(courses, samples) from the broadband signal and then each band's. The potentials come first."""
        courses = [sources.using(good)[0] @ signals[0] for sources in self.potentials]
        for sources, mix, signal in zip(self.rhythms, self.mixes, signals[1:], strict=True):
            filters, missing = sources.using(good)
            courses.append(mix @ ((filters @ signal) ** 2 + missing.diagonal()[:, None]))
        return np.concatenate(courses)


class CourseLearner:
    """Learns from the signal up to `last` seconds after each event, against the `idle` hops."""

    def __init__(
        self,
        task: Task,
        tape: Tape,
        signals: list[Array],
        onsets: Array,
        labels: np.ndarray,
        idle: np.ndarray,
        last: float,
    ) -> None:
        self._task, self._channels, self._labels = task, tape.layout.channels, labels
        times = tape.times[idle]
        times = times[:: max(round(task.window / tape.seconds / 2), 1 + len(times) // _MOST_IDLE_WINDOWS)]
        span = round((last - min(task.active_span[0], 0.0)) * tape.rate)
        eyes = _eyes(tape, signals[0])
        self._evoked = []
        for share in _STEP_WIDTHS:
            width = max(1, round(share * task.window * tape.rate))
            length = 2 * width + max(span, width)
            kernel = steps(length, width, -(-width // 2))
            trials, noise = (
                tape.windows(signals[0], ends, length, kernel.__rmatmul__) for ends in (onsets + last, times)
            )
            self._evoked.append(Evoked(trials, noise, eyes, self._channels, len(task.active) > 1))

        length = max(2, span if task.is_evoked else round(task.window * tape.rate))
        self._bands = []
        for signal in signals[1:]:
            space = Space(mean_covariance(tape.covariances(signal, times, length)), ridge=_RIDGE)
            matrices = space.whitened(tape.covariances(signal, onsets + last, length))
            self._bands.append((space, matrices, space.prior(self._channels)))

    def fit(self, chosen: np.ndarray) -> Courses:
        """From the chosen events alone."""
        groups = self._groups(chosen)
        rhythms, mixes = [], []
        for space, matrices, prior in self._bands:
            found = [
                rising(mean) if self._task.is_evoked else falling(mean, np.eye(len(prior)), prior)
                for mean in (mean_covariance(matrices[group]) for group in groups)
            ]
            rhythms.append(space.sources(np.concatenate([rows for rows, _ in found])))
            mixes.append(block_diag(*(weights for _, weights in found)))
        return Courses([evoked.fit(groups)[0] for evoked in self._evoked], rhythms, mixes)

    def maps(self, courses: Courses, bands: Sequence[Band]) -> Patterns:
        maps = {}
        potentials = self._evoked[0].fit(self._groups(self._labels >= 0))[1]
        for place, label in enumerate(self._task.active):
            maps[f"Source aimed at in {label}"] = scalp_map(self._channels, potentials[place])
            for (low, high), (space, *_), sources, mix in zip(
                bands, self._bands, courses.rhythms, courses.mixes, strict=True
            ):
                pattern = space.pattern_of(sources.filters[mix[place].argmax()])
                maps[f"{low:g}-{high:g} Hz in {label}"] = scalp_map(self._channels, pattern)
        return maps

    def _groups(self, chosen: np.ndarray) -> list[np.ndarray]:
        groups = [self._labels == label for label in range(len(self._task.active))]
        return [group & chosen if (group & chosen).any() else group for group in groups]


def _eyes(tape: Tape, signal: Array) -> Array:
    width = max(1, round(_BLINK_SECONDS * tape.rate))
    ends = tape.times[tape.usable][:: max(1, round(_BLINK_SECONDS / tape.seconds))]
    moves = tape.windows(signal, ends, 2 * width, steps(2 * width, width, width).__rmatmul__)
    return eye_patterns(moves[..., 0].T, tape.layout.channels)
