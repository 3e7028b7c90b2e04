"""`auto` for lasting states: band covariances in tangent space, accumulated and re-centred over time."""

from dataclasses import dataclass, replace

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.accumulator import Accumulator
from gaitloop.decoders.geometry import contrast, logarithm
from gaitloop.decoders.sources import Sources, Space, falling, mean_covariance
from gaitloop.decoders.steps import Band, BandPass
from gaitloop.decoders.stored import Stored
from gaitloop.decoders.tape import Lesson, Tape
from gaitloop.decoders.windowed import scalp_map

_RIDGE, _PENALTY = 0.01, 1.0
_BELOW_AND_ABOVE = ((1.5, 7.0), (32.0, 42.0))
_RISE, _MOST_TAKEN_OUT = 2.0, 2
_MOST_WINDOWS = 3000


@dataclass
class BandScore(Stored):
    """A weighted sum over the logarithm of some sources' covariance."""

    sources: Sources
    weights: Array
    floor: Array
    """The assumed noise, which keeps directions with next to no signal from counting."""

    def __call__(self, covariance: Array, good: np.ndarray) -> float:
        filters, missing = self.sources.using(good)
        return float(
            (logarithm(filters @ covariance @ filters.T + missing + self.floor) * self.weights).sum()
        )


class States(Stored):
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
        trials = [
            e
            for e in tape.events
            if e.label in task.labels and e.duration >= task.settle + task.window - 1e-6
        ]
        first = task.settle + task.window
        masks = [
            tape.during((e.onset + first, e.end) for e in trials if e.label == label) for label in task.labels
        ]
        folds = tape.folds([replace(e, onset=e.onset + task.window) for e in trials])
        known = np.any(masks, axis=0)
        artifacts, only_falls = _artifacts(tape, masks, self.length)
        maps = {}
        notes = {"artifact_directions": len(artifacts), "only_falling_power": only_falls}
        matrices = [
            tape.covariances(tape.filtered(BandPass(band)), tape.times, self.length) for band in bands
        ]
        spaces = [Space(mean_covariance(matrix[known]), artifacts, _RIDGE) for matrix in matrices]
        self.scores, self.accumulators, evidence = [], [], []
        for label, active in zip(task.active, masks[1:], strict=True):
            learner = _Falls if only_falls else _Tangents
            parts = [
                learner(space, matrix, space.prior(tape.layout.channels))
                for space, matrix in zip(spaces, matrices, strict=True)
            ]
            held_out = np.zeros((len(parts), len(folds)))
            for fold in np.unique(folds):
                rest = folds != fold
                for row, part in zip(held_out, parts, strict=True):
                    row[~rest] = part.held_out(active & rest, masks[0] & rest, ~rest)
            shares = _shares(held_out, active, masks[0])
            self.scores.append([])
            offset = 0.0
            for band, part, share in zip(bands, parts, shares, strict=True):
                score, middle, pattern = part.final(active, masks[0])
                self.scores[-1].append(replace(score, weights=share * score.weights))
                offset += share * middle
                maps[f"{band[0]:g}-{band[1]:g} Hz in {label}"] = scalp_map(tape.layout.channels, pattern)
            values = shares @ held_out + offset
            dwell = float(np.median([trial.duration for trial in trials]))
            accumulator = Accumulator(values, active, masks[0], offset, tape.seconds, dwell)
            self.accumulators.append(accumulator)
            evidence.append(accumulator.replay(values, tape.usable, tape.firsts))
        quiet = tape.during((e.onset + task.settle, e.end) for e in trials if e.label == task.idle)
        return Lesson(np.array(evidence).T, quiet, maps, notes)

    def reset(self) -> None:
        for accumulator in self.accumulators:
            accumulator.reset()

    def push(self, window: Array, good: np.ndarray, gain: float) -> Array:
        """`window` is (1 + bands, channels, length), with the unfiltered signal first."""
        matrices = window[1:] @ window[1:].swapaxes(1, 2) / (self.length * gain)
        return np.array(
            [
                accumulator.push(
                    sum(score(matrix, good) for score, matrix in zip(scores, matrices, strict=True))
                )
                for scores, accumulator in zip(self.scores, self.accumulators, strict=True)
            ]
        )


class _Falls:
    """The power of the few sources in which it falls."""

    def __init__(self, space: Space, matrices: Array, prior: Array) -> None:
        self.space, self.prior = space, prior
        self.matrices = space.whitened(matrices)

    def fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        """Directions, weights over their log covariance, and the score of every hop."""
        directions, weights = falling(
            *(mean_covariance(self.matrices[rows]) for rows in (active, idle)), self.prior
        )
        logs = logarithm(directions @ self.matrices @ directions.T)
        return directions, -np.diag(weights), -np.einsum("hii,i->h", logs, weights)

    def held_out(self, active: np.ndarray, idle: np.ndarray, wanted: np.ndarray) -> Array:
        if not active.any() or not idle.any():
            return np.zeros(wanted.sum())
        values = self.fit(active, idle)[2]
        return values[wanted] - _middle(values, active, idle)

    def final(self, active: np.ndarray, idle: np.ndarray) -> tuple[BandScore, float, Array]:
        directions, weights, values = self.fit(active, idle)
        score = BandScore(
            self.space.sources(directions), weights, directions @ self.space.floor @ directions.T
        )
        pattern = self.space.patterns(np.linalg.eigh(weights)[1][:, 0] @ directions)
        return score, _middle(values, active, idle), pattern


class _Tangents(_Falls):
    """Ridge regression in tangent space, with a smaller penalty where sensorimotor cortex can reach."""

    def __init__(self, space: Space, matrices: Array, prior: Array) -> None:
        super().__init__(space, matrices, prior)
        self.upper = np.triu_indices(len(prior))
        self.scales = np.where(self.upper[0] == self.upper[1], 1.0, np.sqrt(2))
        self.features = (prior @ logarithm(self.matrices) @ prior)[:, *self.upper] * self.scales

    def fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        groups = [self.features[rows][:: 1 + 2 * rows.sum() // _MOST_WINDOWS] for rows in (active, idle)]
        means = [group.mean(axis=0) for group in groups]
        spread = np.concatenate(
            [(g - mean) / np.sqrt(2 * len(g)) for g, mean in zip(groups, means, strict=True)]
        )
        penalty = _PENALTY * max((spread**2).sum() / len(spread) * 2, 1e-100) * 10
        found = _solve_ridge(spread, means[0] - means[1], penalty)
        weights = np.zeros_like(self.prior)
        weights[self.upper] = found * self.scales / 2
        return np.eye(len(weights)), self.prior @ (weights + weights.T) @ self.prior, self.features @ found


def _solve_ridge(spread: Array, target: Array, penalty: float) -> Array:
    """(spreadᵀ spread + penalty I)⁻¹ target, through whichever side of `spread` is shorter."""
    if len(spread) >= spread.shape[1]:
        return np.linalg.solve(spread.T @ spread + penalty * np.eye(len(target)), target)
    inner = np.linalg.solve(spread @ spread.T + penalty * np.eye(len(spread)), spread @ target)
    return (target - spread.T @ inner) / penalty


def _middle(values: Array, active: np.ndarray, idle: np.ndarray) -> float:
    return float(values[active].mean() + values[idle].mean()) / 2


def _shares(held_out: Array, active: np.ndarray, idle: np.ndarray) -> Array:
    """Each band's weight: its separation over its variance, with a floor so that few trials drop no band."""
    spread = np.sqrt((held_out[:, active].var(axis=1) + held_out[:, idle].var(axis=1)) / 2) + 1e-100
    separation = (held_out[:, active].mean(axis=1) - held_out[:, idle].mean(axis=1)) / spread
    return (np.maximum(separation, 0) + 0.1) / spread


def _artifacts(tape: Tape, masks: list[np.ndarray], length: int) -> tuple[Array, bool]:
    """The scalp patterns to take out, and whether there were too many."""
    patterns = []
    for band in (band for band in _BELOW_AND_ABOVE if band[0] < 0.4 * tape.rate):
        signal = tape.filtered(BandPass(band))
        idle, *others = (
            mean_covariance(tape.covariances(signal, tape.times[mask], length)) for mask in masks
        )
        space = Space(idle, ridge=_RIDGE)
        for active in others:
            ratios, directions = contrast(
                *(space.white @ matrix @ space.white.T for matrix in (active, idle))
            )
            patterns += list(space.patterns(directions[ratios > _RISE]))
    too_many = len(patterns) > min(_MOST_TAKEN_OUT, len(tape.rows) // 4)
    return np.array([] if too_many else patterns).reshape(-1, len(tape.rows)), too_many
