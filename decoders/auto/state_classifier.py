"""`auto` for states: a score from the band covariances, accumulated over time by a hidden Markov model."""

from dataclasses import replace

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.band_scores import BandScore, ErdLearner, TangentLdaLearner
from gaitloop.decoders.auto.calibration_data import CalibrationData, CalibrationResult, too_little_signal
from gaitloop.decoders.auto.hmm import StateHmm
from gaitloop.decoders.auto.spatial_filters import WhitenedSpace, robust_mean
from gaitloop.decoders.base import scalp_map
from gaitloop.decoders.covariances import generalized_eigh
from gaitloop.decoders.epochs import window_samples
from gaitloop.decoders.preprocessing.steps import Band, BandPass
from gaitloop.decoders.storage.stored import Stored

_RIDGE = 0.01
_ARTIFACT_BANDS = ((1.5, 7.0), (32.0, 42.0))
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
    2. `TangentLdaLearner` fits a score :math:`s_b` for each band. If more directions than that have twice the
       *median* power, as when the body walks during the state, none is projected out, and `ErdLearner` is
       used instead.
    3. In cross-validation, band :math:`b` has the pooled standard deviation :math:`\sigma_b`, and separates
       the states by :math:`d_b` of them. The constant keeps a band from being dropped after few trials:

       .. math:: s = \sum_b \frac{\max(d_b, 0) + 0.1}{\sigma_b} s_b

    4. `StateHmm` turns the sequence of :math:`s` into log odds.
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
        learners = []
        for band in bands:
            matrices = data.covariances(data.filtered(BandPass(band)), data.times, self.n_times_)
            space = WhitenedSpace(robust_mean(matrices[labelled]), artifacts, _RIDGE)
            learner = ErdLearner if erd_only else TangentLdaLearner
            learners.append(learner(space, matrices, space.prior(channels)))

        dwell = float(np.median([trial.duration for trial in trials]))
        self.scores_, self.hmms_, log_odds, maps = [], [], [], {}
        for label, active in zip(task.active, masks[1:], strict=True):
            held_out = np.array([each.cross_validate(active, idle, folds) for each in learners])
            weights = _band_weights(held_out, active, idle)
            scores, midpoints, patterns = zip(*(each.fit(active, idle) for each in learners), strict=True)
            for score, weight, pattern, (low, high) in zip(scores, weights, patterns, bands, strict=True):
                score.weights = weight * score.weights
                maps[f"{low:g}-{high:g} Hz in {label}"] = scalp_map(channels, pattern)
            midpoint = float(weights @ midpoints)
            total = weights @ held_out + midpoint
            self.scores_.append(list(scores))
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


def _band_weights(held_out: Array, active: np.ndarray, idle: np.ndarray) -> Array:
    std = np.sqrt((held_out[:, active].var(axis=1) + held_out[:, idle].var(axis=1)) / 2) + 1e-9
    separation = (held_out[:, active].mean(axis=1) - held_out[:, idle].mean(axis=1)) / std
    return (np.maximum(separation, 0) + 0.1) / std


def _find_artifacts(data: CalibrationData, masks: list[np.ndarray], n_times: int) -> tuple[Array, bool]:
    """The scalp patterns to project out, and whether there are too many sustained artifacts for that."""
    candidates, n_sustained = [], 0
    for band in (band for band in _ARTIFACT_BANDS if band[0] < 0.4 * data.rate):
        signal = data.filtered(BandPass(band))
        idle, *others = (data.covariances(signal, data.times[mask], n_times) for mask in masks)
        space = WhitenedSpace(robust_mean(idle), ridge=_RIDGE)
        for active in others:
            states = [space.whiten(matrices) for matrices in (active, idle)]
            ratios, directions = generalized_eigh(*map(robust_mean, states))
            medians = [np.median(np.vecdot(directions @ state, directions), axis=0) for state in states]
            n_sustained += int((medians[0] > _ARTIFACT_RATIO * medians[1]).sum())
            candidates += list(zip(ratios, space.patterns(directions @ space.whitener), strict=True))
    limit = min(_MAX_ARTIFACTS, len(data.picks) // 4)
    strongest = sorted(candidates, key=lambda pair: -pair[0])[: 0 if n_sustained > limit else limit]
    patterns = [pattern for ratio, pattern in strongest if ratio > _ARTIFACT_RATIO]
    return np.array(patterns).reshape(-1, len(data.picks)), n_sustained > limit
