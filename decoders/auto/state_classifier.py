"""`auto` for states: a score from the band covariances, accumulated over time by a hidden Markov model."""

from dataclasses import replace

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.band_scores import BandScore, ErdLearner, TangentLearner
from gaitloop.decoders.auto.calibration_data import CalibrationData, CalibrationResult, too_little_signal
from gaitloop.decoders.auto.hmm import StateHmm
from gaitloop.decoders.auto.spatial_filters import WhitenedSpace, robust_mean
from gaitloop.decoders.base import scalp_map
from gaitloop.decoders.covariances import generalized_eigh
from gaitloop.decoders.epochs import window_samples
from gaitloop.decoders.preprocessing.steps import Band, BandPass
from gaitloop.decoders.storage.stored import Stored

_RIDGE = 0.01
_MOTION_BAND, _MUSCLE_BAND = (1.5, 7.0), (32.0, 42.0)
"""Hz: below and above the brain's rhythms."""
_ARTIFACT_RATIO = 2.0
"""Of the power in an active state to that in idle."""
_MAX_ARTIFACTS = 3


class StateClassifier(Stored, tag="StateClassifier"):
    r"""Gives, at each hop, the log odds of each active state against idle.

    Notes
    -----
    The method is gaitloop's own.

    1. Artifacts are sought at 1.5-7 and 32-42 Hz, as the generalised eigenvectors in which an active state
       has more than twice the power of idle. Up to three, and at most one for every four channels, are
       projected out.
    2. `TangentLearner` fits one score :math:`s` to all bands. If more directions than that have twice the
       *median* power at 1.5-7 Hz, the body walks during the state and shakes the whole cap. None is then
       projected out, and `ErdLearner` is used instead.
    3. `StateHmm` turns the sequence of :math:`s` into log odds. It is fitted to cross-validated scores.
    """

    n_times_: int
    scores_: list[list[BandScore]]
    """By active label, then by band."""
    hmms_: list[StateHmm]
    """By active label."""

    def fit(self, task: Task, data: CalibrationData, bands: list[Band]) -> CalibrationResult:
        self.n_times_, channels = window_samples(task, data.rate), data.layout.channels
        # Half a hop of slack, since a trial may be too short to hold a window that ends on a hop.
        first = task.settle + task.window - data.hop_seconds / 2
        trials = [event for event in data.events if event.label in task.labels and event.duration > first]
        masks = [data.during((e.onset + first, e.end) for e in trials if e.label == k) for k in task.labels]
        if min(mask.sum() for mask in masks) < 2:
            raise too_little_signal()
        idle, labelled = masks[0], np.any(masks, axis=0)
        spans = [replace(e, onset=e.onset + task.window, duration=e.duration - task.window) for e in trials]
        folds = data.folds(spans)

        artifacts, erd_only = _find_artifacts(data, masks, self.n_times_)
        matrices = [
            data.covariances(data.filtered(BandPass(band)), data.times, self.n_times_) for band in bands
        ]
        spaces = [WhitenedSpace(robust_mean(each[labelled]), artifacts, _RIDGE) for each in matrices]
        learner = (
            ErdLearner(spaces, matrices, channels) if erd_only else TangentLearner(spaces, matrices, labelled)
        )

        dwell = float(np.median([trial.duration for trial in trials]))
        self.scores_, self.hmms_, log_odds, maps = [], [], [], {}
        for label, active in zip(task.active, masks[1:], strict=True):
            scores, midpoint, patterns = learner.fit(active, idle)
            for pattern, (low, high) in zip(patterns, bands, strict=True):
                maps[f"{low:g}-{high:g} Hz in {label}"] = scalp_map(channels, pattern)
            total = learner.cross_validate(active, idle, folds) + midpoint
            self.scores_.append(scores)
            self.hmms_.append(StateHmm(total, active, idle, midpoint, data.hop_seconds, dwell))
            log_odds.append(self.hmms_[-1].log_odds(total, data.usable, data.boundaries))
        negative = data.during((e.onset + task.settle, e.end) for e in trials if e.label == task.idle)
        summary = {"artifact_directions": len(artifacts), "only_falling_power": erd_only}
        return CalibrationResult(np.array(log_odds).T, negative, maps, summary)

    def reset(self) -> None:
        for hmm in self.hmms_:
            hmm.reset()

    def push(self, window: Array, good: np.ndarray, gain: float) -> Array:
        """Log odds, shape (n_active_labels,), for `FilterBank`'s (1 + n_bands, n_channels, n_times)."""
        matrices = window[1:] @ window[1:].swapaxes(1, 2) / (self.n_times_ * gain)
        totals = (sum(score(m, good) for score, m in zip(row, matrices, strict=True)) for row in self.scores_)
        return np.array([hmm.push(total) for hmm, total in zip(self.hmms_, totals, strict=True)])


def _find_artifacts(data: CalibrationData, masks: list[np.ndarray], n_times: int) -> tuple[Array, bool]:
    """The scalp patterns to project out, and whether motion gives too many for that."""
    candidates, n_sustained = [], 0
    for band in (band for band in (_MOTION_BAND, _MUSCLE_BAND) if band[0] < 0.4 * data.rate):
        signal = data.filtered(BandPass(band))
        idle, *others = (data.covariances(signal, data.times[mask], n_times) for mask in masks)
        space = WhitenedSpace(robust_mean(idle), ridge=_RIDGE)
        for active in others:
            states = [space.whiten(matrices) for matrices in (active, idle)]
            ratios, directions = generalized_eigh(*map(robust_mean, states))
            if band == _MOTION_BAND:
                medians = [np.median(np.vecdot(directions @ state, directions), axis=0) for state in states]
                n_sustained += int((medians[0] > _ARTIFACT_RATIO * medians[1]).sum())
            candidates += list(zip(ratios, space.patterns(directions @ space.whitener), strict=True))
    limit = min(_MAX_ARTIFACTS, len(data.picks) // 4)
    strongest = sorted(candidates, key=lambda pair: -pair[0])[: 0 if n_sustained > limit else limit]
    patterns = [pattern for ratio, pattern in strongest if ratio > _ARTIFACT_RATIO]
    return np.array(patterns).reshape(-1, len(data.picks)), n_sustained > limit
