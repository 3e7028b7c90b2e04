"""`auto` for events: source time courses, compared with their mean at every lag from an event."""

from itertools import pairwise

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.beamformer import bin_differences
from gaitloop.decoders.auto.calibration_data import CalibrationData, CalibrationResult, too_little_signal
from gaitloop.decoders.auto.matched_filter import Lags, MatchedFilter, MatchedFilterLearner
from gaitloop.decoders.auto.source_time_courses import SourceTimeCourses, TimeCourseLearner
from gaitloop.decoders.auto.temporal_filters import FilterBank
from gaitloop.decoders.epochs import false_alarm_spans, idle_spans
from gaitloop.decoders.preprocessing.steps import Band, BandPass
from gaitloop.decoders.storage.stored import Stored

MEMORY_WINDOWS = 2
"""A decision depends on so many of the task's windows."""

_BINS = 24
"""Into which that signal is cut, for a potential."""
_SEGMENTS = 6
"""The same for a rhythm."""
_BASELINE_SECONDS = 30.0
_FIRST_BASELINE_SECONDS = 3.0


class EventDetector(Stored, tag="EventDetector"):
    r"""Gives, at each hop, the log odds that the command for an event is due now.

    Notes
    -----
    The method is gaitloop's own.

    1. `SourceTimeCourses` turns the last two windows into a few potentials and band powers.
    2. A potential is cut into 24 bins, and its features are the 23 differences between the means of
       neighbouring bins. A band power is cut into 6 segments, and its features are the roots of their sums.
    3. Each time course's features :math:`f` are scaled by a running baseline :math:`b` of their log power.
       Events are rare, so that is the power in idle. With the hop :math:`\Delta`, and a time constant
       :math:`T` that grows from 3 to 30 s:

       .. math:: b \gets b + \tanh(\log \|f\|^2 - b) \, \Delta / T, \quad x = f e^{-b / 2}

    4. `MatchedFilter` gives the log odds from all :math:`x`.

    In calibration, each trial's time courses come from spatial filters that were fitted to the other folds,
    since the templates would otherwise be too large. Events are far more frequent there than in use, so the
    baseline is only updated between them.
    """

    n_times_: int
    hop_seconds_: float
    time_courses_: SourceTimeCourses
    matched_filter_: MatchedFilter
    idle_log_power_: Array
    """Shape (n_courses,): the median in calibration, from which the baseline starts."""

    def fit(self, task: Task, data: CalibrationData, bands: list[Band]) -> CalibrationResult:
        width = max(1, int(MEMORY_WINDOWS * task.window * data.rate / _BINS + 0.5))
        self.n_times_, self.hop_seconds_ = _BINS * width, data.hop_seconds
        lags = Lags(task, min(data.hop_seconds, width / data.rate))
        ends = [(event, event.onset + lags.last) for event in data.events if event.label in task.active]
        events = [event for event, end in ends if data.during([(end, end + data.hop_seconds)]).any()]
        idle, negative = (
            data.during((start + a, start + b) for start, one in data.recordings for a, b in spans(task, one))
            for spans in (idle_spans, false_alarm_spans)
        )
        idle = idle if idle.sum() >= _BINS else negative
        if idle.sum() < _BINS or len({event.label for event in events}) < len(task.active):
            raise too_little_signal()
        onsets = np.array([event.onset for event in events])
        labels = np.array([task.active.index(event.label) for event in events])
        folds = data.folds(events)
        event_folds = folds[data.hops_at(onsets)]

        signals = [data.filtered(FilterBank()), *(data.filtered(BandPass(band)) for band in bands)]
        spatial = TimeCourseLearner(task, data, signals, onsets + lags.last, labels, idle, lags.last)
        self.time_courses_ = spatial.fit(event_folds >= 0)
        good = np.ones(len(data.picks), bool)
        courses = self.time_courses_(signals, good)
        for fold in np.unique(folds):
            samples = np.repeat(folds == fold, data.hop)
            courses[:, samples] = spatial.fit(event_folds != fold)(signals, good)[:, samples]

        features, log_powers = self._features_at(data, courses, data.times)
        self.idle_log_power_ = np.median(log_powers[idle], axis=0)
        baselines = self._baselines(data, log_powers, negative)
        features = self._scale(features, baselines)
        times = (onsets[:, None] + lags.values).ravel()
        trials = self._scale(self._features_at(data, courses, times)[0], baselines[data.hops_at(times)])
        trials = trials.reshape(len(events), len(lags.values), -1)
        masks = [labels == label for label in range(len(task.active))]

        seconds_per_event = negative.sum() * data.hop_seconds / len(events)
        temporal = MatchedFilterLearner(features[idle], lags, seconds_per_event, 2 * width / data.rate)
        self.matched_filter_ = temporal.fit([trials[mask] for mask in masks])
        log_odds = np.full((len(folds), len(task.active)), -1.0)
        for fold in np.unique(folds):
            test = (folds == fold) & data.usable
            matched_filter = temporal.fit([trials[mask & (event_folds != fold)] for mask in masks])
            log_odds[test] = matched_filter(features[test])
        return CalibrationResult(log_odds, negative, spatial.patterns(self.time_courses_, bands), {})

    def reset(self) -> None:
        self._baseline, self._tau = self.idle_log_power_, _FIRST_BASELINE_SECONDS

    def push(self, window: Array, good: np.ndarray, gain: float) -> Array:
        """Log odds, shape (n_active_labels,), for `FilterBank`'s (1 + n_bands, n_channels, n_times)."""
        features, log_power = self._features(self.time_courses_(window / np.sqrt(gain), good))
        return self.matched_filter_(self._scale(features, self._update_baseline(log_power)))

    def _update_baseline(self, log_power: Array) -> Array:
        self._tau = min(self._tau + self.hop_seconds_, max(_BASELINE_SECONDS, self.hop_seconds_))
        self._baseline = self._baseline + np.tanh(log_power - self._baseline) * (
            self.hop_seconds_ / self._tau
        )
        return self._baseline

    def _baselines(self, data: CalibrationData, log_powers: Array, update: np.ndarray) -> Array:
        baselines = np.empty_like(log_powers)
        for first, last in pairwise(data.boundaries):
            self.reset()
            for hop in range(first, last):
                baselines[hop] = self._update_baseline(log_powers[hop]) if update[hop] else self._baseline
        return baselines

    def _features(self, courses: Array) -> tuple[Array, Array]:
        """The features and each log power, of time courses of shape (..., n_courses, n_times)."""
        count, width = self.time_courses_.n_potentials, self.n_times_ // _BINS
        steps = courses[..., :count, :] @ bin_differences(self.n_times_, width, width)
        rhythms = courses[..., count:, :]
        powers = rhythms.reshape(*rhythms.shape[:-1], _SEGMENTS, self.n_times_ // _SEGMENTS).sum(axis=-1)
        totals = np.concatenate([(steps**2).sum(axis=-1), powers.sum(axis=-1)], axis=-1)
        parts = [part.reshape(*courses.shape[:-2], -1) for part in (steps, np.sqrt(powers))]
        return np.concatenate(parts, axis=-1), np.log(totals + 1e-100)

    def _scale(self, features: Array, baseline: Array) -> Array:
        count = self.time_courses_.n_potentials
        sizes = [_BINS - 1] * count + [_SEGMENTS] * (baseline.shape[-1] - count)
        return features * np.exp(-baseline / 2).repeat(sizes, axis=-1)

    def _features_at(self, data: CalibrationData, courses: Array, ends: Array) -> tuple[Array, Array]:
        both = data.windows(courses, ends, self.n_times_, lambda windows: np.hstack(self._features(windows)))
        return both[:, : -len(courses)], both[:, -len(courses) :]
