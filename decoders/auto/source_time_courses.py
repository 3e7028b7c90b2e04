"""From the channels to a few source time courses: each active label's potential, and its band powers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto import spatial_filters
from gaitloop.decoders.auto.beamformer import Beamformer, bin_differences, eye_patterns
from gaitloop.decoders.auto.calibration_data import CalibrationData
from gaitloop.decoders.auto.spatial_filters import SourceFilters, WhitenedSpace, robust_mean
from gaitloop.decoders.base import Patterns, scalp_map
from gaitloop.decoders.preprocessing.steps import Band
from gaitloop.decoders.storage.stored import Stored

_MAX_IDLE_WINDOWS = 1500
_BIN_WIDTHS = (0.1, 0.35)
"""In windows. The background differs with the time scale, so each width has its own beamformer."""
_BLINK_SECONDS = 0.1


@dataclass
class SourceTimeCourses(Stored, tag="SourceTimeCourses"):
    r"""The spatial filters of `EventDetector`.

    Notes
    -----
    With :math:`\hat F` and :math:`E` from `SourceFilters.for_channels`, the potentials are :math:`\hat F x_t`
    of the broadband signal. A label's power in a band is a weighted sum over the sources of that band:

    .. math:: p_t = \sum_k w_k \big( (\hat F x_t)_k^2 + E_{kk} \big)
    """

    potentials: list[SourceFilters]
    """For each bin width, with one source for each active label."""
    rhythms: list[SourceFilters]
    """For each band."""
    power_weights: list[Array]
    """:math:`w` for each band, shape (n_active_labels, n_sources)."""

    @property
    def n_potentials(self) -> int:
        return sum(len(sources.filters) for sources in self.potentials)

    def __call__(self, signals: Sequence[Array] | Array, good: np.ndarray) -> Array:
        """From (1 + n_bands, n_channels, n_times) to (n_courses, n_times), with the potentials first."""
        courses = [sources.for_channels(good)[0] @ signals[0] for sources in self.potentials]
        for sources, weights, signal in zip(self.rhythms, self.power_weights, signals[1:], strict=True):
            filters, lost = sources.for_channels(good)
            courses.append(weights @ ((filters @ signal) ** 2 + lost.diagonal()[:, None]))
        return np.concatenate(courses)


class TimeCourseLearner:
    """Fits `SourceTimeCourses`: a `Beamformer` for each bin width, and spatial filters for each band.

    Before a voluntary movement, the filters of a band are those of `power_decrease`. After a stimulus they
    are those of `power_increase`.

    Parameters
    ----------
    task : Task
        An event task.
    data : CalibrationData
        The calibration recordings.
    signals : list of ndarray, shape (n_channels, n_times)
        Their broadband signal and then each band, in µV.
    ends : ndarray, shape (n_events,)
        When the trial of each event ends, in seconds.
    labels : ndarray of int, shape (n_events,)
        Indices into the active labels.
    idle : ndarray of bool, shape (n_hops,)
        The hops with which the trials are compared.
    lag : float
        Seconds from an event to the end of its trial.
    """

    def __init__(
        self,
        task: Task,
        data: CalibrationData,
        signals: list[Array],
        ends: Array,
        labels: np.ndarray,
        idle: np.ndarray,
        lag: float,
    ) -> None:
        self._task, self._channels, self._labels = task, data.layout.channels, labels
        stride = max(round(task.window / data.hop_seconds / 2), 1 + idle.sum() // _MAX_IDLE_WINDOWS)
        idle_ends = data.times[idle][::stride]
        span = round((lag - min(task.active_span[0], 0.0)) * data.rate)
        eyes = _eyes(data, signals[0])
        self._beamformers = []
        for share in _BIN_WIDTHS:
            width = max(1, round(share * task.window * data.rate))
            n_times = 2 * width + max(span, width)
            steps = bin_differences(n_times, width, -(-width // 2)).__rmatmul__
            trials, noise = (data.windows(signals[0], times, n_times, steps) for times in (ends, idle_ends))
            self._beamformers.append(Beamformer(trials, noise, eyes, self._channels, len(task.active) > 1))

        n_times = max(2, span if task.is_evoked else round(task.window * data.rate))
        self._bands = []
        for signal in signals[1:]:
            space = WhitenedSpace(robust_mean(data.covariances(signal, idle_ends, n_times)))
            matrices = space.whiten(data.covariances(signal, ends, n_times))
            self._bands.append((space, matrices, space.prior(self._channels)))

    def fit(self, train: np.ndarray) -> SourceTimeCourses:
        """Fit to the events in this mask. A label with no event in it uses all of its events."""
        groups = self._groups(train)
        rhythms, weights = [], []
        for space, matrices, prior in self._bands:
            fits = [self._rhythm(robust_mean(matrices[group]), prior) for group in groups]
            rhythms.append(space.sources(np.concatenate([directions for directions, _ in fits])))
            weights.append(block_diag(*(each for _, each in fits)))
        return SourceTimeCourses([each.fit(groups)[0] for each in self._beamformers], rhythms, weights)

    def patterns(self, courses: SourceTimeCourses, bands: Sequence[Band]) -> Patterns:
        """The scalp maps of each label's potential, and of its strongest source in each band."""
        maps = {}
        potentials = self._beamformers[0].fit(self._groups(self._labels >= 0))[1]
        for index, label in enumerate(self._task.active):
            maps[f"Beamformer, {label}"] = scalp_map(self._channels, potentials[index])
            for band, (low, high) in enumerate(bands):
                strongest = courses.rhythms[band].filters[courses.power_weights[band][index].argmax()]
                pattern = self._bands[band][0].patterns(strongest)
                maps[f"{low:g}-{high:g} Hz in {label}"] = scalp_map(self._channels, pattern)
        return maps

    def _groups(self, train: np.ndarray) -> list[np.ndarray]:
        groups = [self._labels == label for label in range(len(self._task.active))]
        return [group & train if (group & train).any() else group for group in groups]

    def _rhythm(self, mean: Array, prior: Array) -> tuple[Array, Array]:
        if self._task.is_evoked:
            return spatial_filters.power_increase(mean)
        return spatial_filters.power_decrease(mean, np.eye(len(prior)), prior)


def _eyes(data: CalibrationData, signal: Array) -> Array:
    width = max(1, round(_BLINK_SECONDS * data.rate))
    ends = data.times[data.usable][:: max(1, round(_BLINK_SECONDS / data.hop_seconds))]
    steps = data.windows(signal, ends, 2 * width, bin_differences(2 * width, width, width).__rmatmul__)
    return eye_patterns(steps[..., 0].T, data.layout.channels)
