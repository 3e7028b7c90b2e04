"""One score at each hop from one band's covariance. It is higher in an active state than in idle."""

from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.spatial_filters import SourceFilters, WhitenedSpace, power_decrease, robust_mean
from gaitloop.decoders.covariances import logm, upper_triangle
from gaitloop.decoders.storage.stored import Stored

_PENALTY = 20.0
"""The ridge penalty, as the variance of so many windows."""
_MAX_WINDOWS = 1500
"""Of each state."""


@dataclass
class BandScore(Stored, tag="BandScore"):
    r"""A weighted sum over the matrix logarithm of some sources' covariance.

    Notes
    -----
    For a window's covariance :math:`C`, shape (n_channels, n_channels) in µV², and with :math:`\hat F` and
    :math:`E` from `SourceFilters.for_channels`:

    .. math:: s = \sum_{ij} B_{ij} \big[ \log(\hat F C \hat F^\top + E + N) \big]_{ij}
    """

    sources: SourceFilters
    weights: Array
    """:math:`B`, shape (n_sources, n_sources)."""
    noise: Array
    """:math:`N`, the assumed noise, so that directions with almost no signal do not count."""

    def __call__(self, covariance: Array, good: np.ndarray) -> float:
        filters, lost = self.sources.for_channels(good)
        return float((logm(filters @ covariance @ filters.T + lost + self.noise) * self.weights).sum())


class ErdLearner:
    r"""Fits a `BandScore` that responds only to a decrease of power (event-related desynchronisation).

    `matrices` has the covariance at each hop, shape (n_hops, n_channels, n_channels). The arguments `active`
    and `idle` of the methods are masks over the hops.

    Notes
    -----
    With the directions :math:`V` and weights :math:`w` of `power_decrease`, the score of a whitened
    covariance :math:`C` is

    .. math:: s = -\sum_k w_k \big[ \log(V C V^\top) \big]_{kk}
    """

    def __init__(self, space: WhitenedSpace, matrices: Array, prior: Array) -> None:
        self._space, self._prior = space, prior
        self._matrices = space.whiten(matrices)

    def cross_validate(self, active: np.ndarray, idle: np.ndarray, folds: np.ndarray) -> Array:
        """Each hop's score, relative to the midpoint of the states, from a fit to the other folds."""
        scores = np.zeros(len(folds))
        for train in (folds != fold for fold in np.unique(folds)):
            if (active & train).any() and (idle & train).any():
                values = self._fit(active & train, idle & train)[2]
                scores[~train] = values[~train] - _midpoint(values, active & train, idle & train)
        return scores

    def fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[BandScore, float, Array]:
        """The score, its value halfway between the states, and the scalp pattern of the largest decrease."""
        space, (directions, weights, values) = self._space, self._fit(active, idle)
        score = BandScore(space.sources(directions), weights, directions @ space.noise @ directions.T)
        pattern = space.patterns(np.linalg.eigh(weights)[1][:, 0] @ directions @ space.whitener)
        return score, _midpoint(values, active, idle), pattern

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        """The directions, the weights of their log covariance, and the score of every hop."""
        means = [robust_mean(self._matrices[mask]) for mask in (active, idle)]
        directions, weights = power_decrease(means[0], means[1], self._prior)
        logs = logm(directions @ self._matrices @ directions.T)
        return directions, -np.diag(weights), -np.einsum("hii,i->h", logs, weights)


class TangentLdaLearner(ErdLearner):
    r"""Fits a `BandScore` by ridge LDA in tangent space, with a smaller penalty on sensorimotor sources.

    Notes
    -----
    The features are the tangent vectors [1]_ of the whitened covariances, weighted by `WhitenedSpace.prior`:
    :math:`z = \operatorname{upper}(\Pi \log(C) \Pi)`. With the states' means :math:`\mu_1` and :math:`\mu_0`,
    the average :math:`S` of their two covariances, and :math:`n` windows in all:

    .. math::

        s = w^\top z, \quad w = (S + \lambda I)^{-1} (\mu_1 - \mu_0), \quad
        \lambda = 20 \operatorname{tr}(S) / n

    The prior and the penalty are gaitloop's own.

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928,
       2012.
    """

    def __init__(self, space: WhitenedSpace, matrices: Array, prior: Array) -> None:
        super().__init__(space, matrices, prior)
        rows, columns, scales = upper_triangle(len(prior))
        self._features = (prior @ logm(self._matrices) @ prior)[:, rows, columns] * scales

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[Array, Array, Array]:
        groups = [self._features[mask][:: 1 + mask.sum() // _MAX_WINDOWS] for mask in (active, idle)]
        centred = np.concatenate([(group - group.mean(axis=0)) / np.sqrt(2 * len(group)) for group in groups])
        penalty = _PENALTY * (centred**2).sum() / len(centred) + 1e-12
        vector = _solve_ridge(centred, groups[0].mean(axis=0) - groups[1].mean(axis=0), penalty)
        rows, columns, scales = upper_triangle(len(self._prior))
        upper = np.zeros_like(self._prior)
        upper[rows, columns] = vector * scales / 2
        return np.eye(len(upper)), self._prior @ (upper + upper.T) @ self._prior, self._features @ vector


def _solve_ridge(data: Array, target: Array, penalty: float) -> Array:
    """(dataᵀ data + penalty I)⁻¹ target, through the shorter side of `data`."""
    if len(data) >= data.shape[1]:
        return np.asarray(np.linalg.solve(data.T @ data + penalty * np.eye(len(target)), target), float)
    inner = np.linalg.solve(data @ data.T + penalty * np.eye(len(data)), data @ target)
    return (target - data.T @ inner) / penalty


def _midpoint(values: Array, active: np.ndarray, idle: np.ndarray) -> float:
    return float(values[active].mean() + values[idle].mean()) / 2
