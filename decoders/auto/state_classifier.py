"""`auto` for lasting states: band covariances in tangent space, accumulated and re-centred over time."""

from dataclasses import replace

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.auto.band_scores import BandScore, Falls, Tangents
from gaitloop.decoders.auto.calibration_data import Lesson, Tape, too_little_signal
from gaitloop.decoders.auto.hmm import Accumulator
from gaitloop.decoders.auto.spatial_filters import Space, mean_covariance
from gaitloop.decoders.base import scalp_map
from gaitloop.decoders.covariances import contrast
from gaitloop.decoders.preprocessing.steps import Band, BandPass
from gaitloop.decoders.storage.stored import Stored

_RIDGE = 0.01
_BELOW_AND_ABOVE = ((1.5, 7.0), (32.0, 42.0))
_RISE, _MOST_TAKEN_OUT = 2.0, 3
_LEAST_SEPARATION = 0.1


class States(Stored, tag="States"):
    """Scores each active label against idle.

    If activity below or above the brain's rhythms rises with a label, its directions are taken out. If there
    are too many for that, as when the body walks with the label, only a fall of power counts as evidence.
    """

    length: int
    scores: list[list[BandScore]]
    """By active label, then by band."""
    accumulators: list[Accumulator]

    def learn(self, task: Task, tape: Tape, bands: list[Band]) -> Lesson:
        self.length = max(2, round(task.window * tape.rate))
        # Half a hop of slack, since a trial may be too short to hold a window that ends on a hop.
        first = task.settle + task.window - tape.seconds / 2
        trials = [event for event in tape.events if event.label in task.labels and event.duration > first]
        masks = [tape.during((e.onset + first, e.end) for e in trials if e.label == k) for k in task.labels]
        if min(mask.sum() for mask in masks) < 2:
            raise too_little_signal()
        idle, known = masks[0], np.any(masks, axis=0)
        folds = tape.folds(
            [replace(e, onset=e.onset + task.window, duration=e.duration - task.window) for e in trials]
        )
        artifacts, only_falls = _artifacts(tape, masks, self.length)
        learners = []
        for band in bands:
            matrices = tape.covariances(tape.filtered(BandPass(band)), tape.times, self.length)
            space = Space(mean_covariance(matrices[known]), artifacts, _RIDGE)
            learners.append(
                (Falls if only_falls else Tangents)(space, matrices, space.prior(tape.layout.channels))
            )

        dwell = float(np.median([trial.duration for trial in trials]))
        self.scores, self.accumulators, evidence, maps = [], [], [], {}
        for label, active in zip(task.active, masks[1:], strict=True):
            held_out = np.array([learner.held_out(active, idle, folds) for learner in learners])
            shares = _shares(held_out, active, idle)
            scores, middles, patterns = zip(
                *(learner.final(active, idle) for learner in learners), strict=True
            )
            self.scores.append(
                [replace(s, weights=k * s.weights) for s, k in zip(scores, shares, strict=True)]
            )
            middle = float(shares @ middles)
            values = shares @ held_out + middle
            self.accumulators.append(Accumulator(values, active, idle, middle, tape.seconds, dwell))
            evidence.append(self.accumulators[-1].replay(values, tape.usable, tape.firsts))
            for (low, high), pattern in zip(bands, patterns, strict=True):
                maps[f"{low:g}-{high:g} Hz in {label}"] = scalp_map(tape.layout.channels, pattern)
        quiet = tape.during((e.onset + task.settle, e.end) for e in trials if e.label == task.idle)
        notes = {"artifact_directions": len(artifacts), "only_falling_power": only_falls}
        return Lesson(np.array(evidence).T, quiet, maps, notes)

    def reset(self) -> None:
        for accumulator in self.accumulators:
            accumulator.reset()

    def push(self, window: Array, good: np.ndarray, gain: float) -> Array:
        """`window` is (1 + bands, channels, length), with the broadband signal first."""
        matrices = window[1:] @ window[1:].swapaxes(1, 2) / (self.length * gain)
        values = (sum(score(m, good) for score, m in zip(own, matrices, strict=True)) for own in self.scores)
        return np.array([each.push(value) for each, value in zip(self.accumulators, values, strict=True)])


def _shares(held_out: Array, active: np.ndarray, idle: np.ndarray) -> Array:
    """Each band's weight: its separation over its variance, with a floor so that few trials drop no band."""
    spread = np.sqrt((held_out[:, active].var(axis=1) + held_out[:, idle].var(axis=1)) / 2) + 1e-9
    separation = (held_out[:, active].mean(axis=1) - held_out[:, idle].mean(axis=1)) / spread
    return (np.maximum(separation, 0) + _LEAST_SEPARATION) / spread


def _artifacts(tape: Tape, masks: list[np.ndarray], length: int) -> tuple[Array, bool]:
    """The scalp patterns to take out, and whether too many of them last all through a state for that."""
    rises, lasting = [], 0
    for band in (band for band in _BELOW_AND_ABOVE if band[0] < 0.4 * tape.rate):
        signal = tape.filtered(BandPass(band))
        idle, *others = (tape.covariances(signal, tape.times[mask], length) for mask in masks)
        space = Space(mean_covariance(idle), ridge=_RIDGE)
        for active in others:
            states = [space.whitened(matrices) for matrices in (active, idle)]
            ratios, directions = contrast(*map(mean_covariance, states))
            during, before = (
                np.median(np.vecdot(directions @ state, directions), axis=0) for state in states
            )
            lasting += int((during > _RISE * before).sum())
            rises += list(zip(ratios, space.patterns(directions), strict=True))
    most = min(_MOST_TAKEN_OUT, len(tape.rows) // 4)
    strongest = sorted(rises, key=lambda rise: -rise[0])[: 0 if lasting > most else most]
    patterns = [pattern for ratio, pattern in strongest if ratio > _RISE]
    return np.array(patterns).reshape(-1, len(tape.rows)), lasting > most
