"""A score at each hop from the bands' covariances. It is higher in an active state than in idle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.spatial_filters import SourceFilters, WhitenedSpace, power_decrease, robust_mean
from gaitloop.decoders.covariances import logm, upper_triangle
from gaitloop.decoders.storage.stored import Stored

_PENALTY = 2.0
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


_Weights = list[tuple[Array, Array]]
"""For each band, directions in its whitened space, and the weights of their log covariance."""


class ScoreLearner(ABC):
    """Fits a `BandScore` for each band. Their sum separates two states.

    `matrices` has, for each band, the covariance at each hop, of shape (n_hops, n_channels, n_channels). The
    arguments `active` and `idle` of the methods are masks over the hops.
    """

    def __init__(self, spaces: Sequence[WhitenedSpace], matrices: Sequence[Array]) -> None:
        self._spaces = spaces
        self._matrices = [space.whiten(each) for space, each in zip(spaces, matrices, strict=True)]

    def cross_validate(self, active: np.ndarray, idle: np.ndarray, folds: np.ndarray) -> Array:
        """Each hop's score, relative to the midpoint of the states, from a fit to the other folds."""
        scores = np.zeros(len(folds))
        for train in (folds != fold for fold in np.unique(folds)):
            if (active & train).any() and (idle & train).any():
                values = self._fit(active & train, idle & train)[1]
                scores[~train] = values[~train] - _midpoint(values, active & train, idle & train)
        return scores

    def fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[list[BandScore], float, list[Array]]:
        """The scores, their sum halfway between the states, and the pattern of each largest decrease."""
        (bands, values), scores, patterns = self._fit(active, idle), [], []
        for space, (directions, weights) in zip(self._spaces, bands, strict=True):
            scores.append(
                BandScore(space.sources(directions), weights, directions @ space.noise @ directions.T)
            )
            patterns.append(space.patterns(np.linalg.eigh(weights)[1][:, 0] @ directions @ space.whitener))
        return scores, _midpoint(values, active, idle), patterns

    @abstractmethod
    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[_Weights, Array]:
        """The weights, and the score of every hop."""


class TangentLearner(ScoreLearner):
    r"""Ridge regression of the state on the tangent vectors of all bands.

    Notes
    -----
    A band's tangent vector [1]_ is :math:`\operatorname{upper}(\log C)` of its whitened covariance, scaled to
    a total variance of 1. These are joined into :math:`z`. With the states' means :math:`\mu_1` and
    :math:`\mu_0`, the covariance :math:`S` of :math:`n` windows in which both states weigh the same:

    .. math::

        s = w^\top z, \quad w = (S + \lambda I)^{-1} (\mu_1 - \mu_0), \quad
        \lambda = 2 \operatorname{tr}(S) / n

    No place is preferred: real people's responses lie all over the head, and a prior for the sensorimotor
    cortex costs some of them 6 points.

    References
    ----------
    .. [1] A. Barachant, S. Bonnet, M. Congedo and C. Jutten. Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), 920-928,
       2012.
    """

    def __init__(
        self, spaces: Sequence[WhitenedSpace], matrices: Sequence[Array], labelled: np.ndarray
    ) -> None:
        super().__init__(spaces, matrices)
        rows, columns, scales = upper_triangle(len(spaces[0].whitener))
        vectors = [logm(each)[:, rows, columns] * scales for each in self._matrices]
        self._sizes = [np.sqrt(each[labelled].var(axis=0).sum()) + 1e-9 for each in vectors]
        self._features = np.hstack([each / size for each, size in zip(vectors, self._sizes, strict=True)])

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[_Weights, Array]:
        groups = [self._features[mask][:: 1 + mask.sum() // _MAX_WINDOWS] for mask in (active, idle)]
        high, low = (group.mean(axis=0) for group in groups)
        centred = np.concatenate([(group - (high + low) / 2) / np.sqrt(2 * len(group)) for group in groups])
        vector = _solve_ridge(centred, high - low, _PENALTY * (centred**2).sum() / len(centred) + 1e-12)
        rank, bands = len(self._spaces[0].whitener), []
        rows, columns, scales = upper_triangle(rank)
        for part, size in zip(np.split(vector, len(self._sizes)), self._sizes, strict=True):
            upper = np.zeros((rank, rank))
            upper[rows, columns] = part * scales / (2 * size)
            bands.append((np.eye(rank), upper + upper.T))
        return bands, self._features @ vector


class ErdLearner(ScoreLearner):
    r"""A score that responds only to a decrease of power (event-related desynchronisation).

    Notes
    -----
    With the directions :math:`V` and weights :math:`w` of `power_decrease`, a band's whitened covariance
    :math:`C` scores :math:`s_b`. That has the pooled standard deviation :math:`\sigma_b`, and separates the
    states by :math:`d_b` of them:

    .. math::

        s_b = -\sum_k w_k \big[ \log(V C V^\top) \big]_{kk}, \quad
        s = \sum_b \frac{\max(d_b, 0) + 0.1}{\sigma_b} s_b
    """

    def __init__(
        self, spaces: Sequence[WhitenedSpace], matrices: Sequence[Array], channels: Sequence[str]
    ) -> None:
        super().__init__(spaces, matrices)
        self._priors = [space.prior(channels) for space in spaces]

    def _fit(self, active: np.ndarray, idle: np.ndarray) -> tuple[_Weights, Array]:
        bands, total = [], np.zeros(len(active))
        for matrices, prior in zip(self._matrices, self._priors, strict=True):
            means = [robust_mean(matrices[mask]) for mask in (active, idle)]
            directions, weights = power_decrease(means[0], means[1], prior)
            values = -np.einsum("hii,i->h", logm(directions @ matrices @ directions.T), weights)
            std = np.sqrt((values[active].var() + values[idle].var()) / 2) + 1e-9
            gain = (max(values[active].mean() - values[idle].mean(), 0) / std + 0.1) / std
            bands.append((directions, -gain * np.diag(weights)))
            total += gain * values
        return bands, total


def _solve_ridge(data: Array, target: Array, penalty: float) -> Array:
    """(dataᵀ data + penalty I)⁻¹ target, through the shorter side of `data`."""
    if len(data) >= data.shape[1]:
        return np.asarray(np.linalg.solve(data.T @ data + penalty * np.eye(len(target)), target), float)
    inner = np.linalg.solve(data @ data.T + penalty * np.eye(len(data)), data @ target)
    return (target - data.T @ inner) / penalty


def _midpoint(values: Array, active: np.ndarray, idle: np.ndarray) -> float:
    return float(values[active].mean() + values[idle].mean()) / 2
