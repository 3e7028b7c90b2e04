"""One number a hop from one band's covariance: higher in an active state than in idle."""

from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.spatial_filters import Sources, Space, falling, mean_covariance
from gaitloop.decoders.covariances import logarithm
from gaitloop.decoders.storage.stored import Stored

_PENALTY = 20.0
"""In windows' worth of variance."""
_MOST_WINDOWS = 1500
"""Of each state."""


@dataclass
class BandScore(Stored, tag="BandScore"):
    """A weighted sum over the logarithm of some sources' covariance."""

    sources: Sources
    weights: Array
    floor: Array
    """The assumed noise, which keeps directions with next to no signal from counting."""

    def __call__(self, covariance: Array, good: np.ndarray) -> float:
        filters, missing = self.sources.using(good)
        logs = logarithm(filters @ covariance @ filters.T + missing + self.floor)
        return float((logs * self.weights).sum())


class Falls:
    """Learns the few sources in which power falls. `active` and `idle` choose among the hops' `matrices`."""

    def __init__(self, space: Space, matrices: Array, prior: Array) -> None:
        self._space, self._prior = space, prior
        self._matrices = space.whitened(matrices)

    def held_out(self, active: np.ndarray, idle: np.ndarray, folds: np.ndarray) -> Array:
        """Each hop's score, about the middle of the states, from the other folds."""
        found = np.zeros(len(folds))
        for rest in (folds != fold for fold in np.unique(folds)):
            if (active & rest).any() and (idle & rest).any():
                values = self._fit(active & rest, idle & rest)[2]
                found[~rest] = values[~rest] - _middle(values, active & rest, idle & rest)
        return found

    def final(self, active: np.ndarray, idle: np.ndarray) -> tuple[BandScore, float, Array]:
        """The score, its value halfway between the states, and the scalp pattern of the greatest fall."""
        directions, weights, values = self._fit(active, idle)
        floor = directions @ self._space.floor @ directions.T
        pattern = self._space.patterns(np.linalg.eigh(weights)[1][:, 0] @ directions)
        return (
            BandScore(self._space.sources(directions), weights, floor),
            _middle(values, active, idle),
            pattern,
        )

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        """Directions, weights over their log covariance, and the score of every hop."""
        means = (mean_covariance(self._matrices[rows]) for rows in (active, idle))
        directions, weights = falling(next(means), next(means), self._prior)
        logs = logarithm(directions @ self._matrices @ directions.T)
        return directions, -np.diag(weights), -np.einsum("hii,i->h", logs, weights)


class Tangents(Falls):
    """Shrinkage LDA in tangent space, with a smaller penalty where sensorimotor cortex can reach."""

    def __init__(self, space: Space, matrices: Array, prior: Array) -> None:
        super().__init__(space, matrices, prior)
        self._upper = np.triu_indices(len(prior))
        self._scales = np.where(self._upper[0] == self._upper[1], 1.0, np.sqrt(2))
        self._features = (prior @ logarithm(self._matrices) @ prior)[:, *self._upper] * self._scales

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        groups = [self._features[rows][:: 1 + rows.sum() // _MOST_WINDOWS] for rows in (active, idle)]
        spread = np.concatenate([(group - group.mean(axis=0)) / np.sqrt(2 * len(group)) for group in groups])
        penalty = _PENALTY * (spread**2).sum() / len(spread) + 1e-12
        found = _solve_ridge(spread, groups[0].mean(axis=0) - groups[1].mean(axis=0), penalty)
        weights = np.zeros_like(self._prior)
        weights[self._upper] = found * self._scales / 2
        return np.eye(len(weights)), self._prior @ (weights + weights.T) @ self._prior, self._features @ found


def _solve_ridge(spread: Array, target: Array, penalty: float) -> Array:
    """(spreadᵀ spread + penalty I)⁻¹ target, through whichever side of `spread` is shorter."""
    if len(spread) >= spread.shape[1]:
        return np.asarray(np.linalg.solve(spread.T @ spread + penalty * np.eye(len(target)), target), float)
    inner = np.linalg.solve(spread @ spread.T + penalty * np.eye(len(spread)), spread @ target)
    return (target - spread.T @ inner) / penalty


def _middle(values: Array, active: np.ndarray, idle: np.ndarray) -> float:
    return float(values[active].mean() + values[idle].mean()) / 2
