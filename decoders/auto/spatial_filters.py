"""The spatial filters of `auto`. They ignore the reference and given artifacts, and tolerate bad channels.

Unless a source is named, the methods here are gaitloop's own.
"""

from collections.abc import Sequence

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.auto.scalp_fields import LATERAL, MIDLINE, dipole_fields, has_positions
from gaitloop.decoders.covariances import invsqrtm, whitener
from gaitloop.decoders.storage.stored import Stored

MIN_CHANNELS_TO_REREFERENCE = 4
"""With fewer channels the reference is kept, and no channel is compared with the others."""

_LOADING = 1e3
_PRIOR_FLOOR = 0.15
_PRIOR_KNEE = 0.02
_DECREASE_FILTERS = 3
_INCREASE_FILTERS = 4


class SourceFilters(Stored, tag="SourceFilters"):
    r"""Spatial filters :math:`F`, shape (n_sources, n_channels), that can work without some channels.

    Notes
    -----
    The bad channels :math:`b` are replaced by their least-squares prediction from the good ones :math:`g`,
    under the calibration covariance :math:`C`. The source covariance that is lost so is :math:`E`:

    .. math::

        \hat F_g = F_g + F_b C_{bg} C_{gg}^{-1}, \quad \hat F_b = 0, \quad
        E = (F - \hat F) \, C \, (F - \hat F)^\top
    """

    filters: Array
    covariance: Array
    """As `WhitenedSpace.loaded` gives it."""
    _good = b""

    def __init__(self, filters: Array, covariance: Array) -> None:
        self.filters, self.covariance = np.ascontiguousarray(filters), covariance

    def for_channels(self, good: np.ndarray) -> tuple[Array, Array]:
        r""":math:`\hat F` and :math:`E` for this mask of good channels."""
        if good.tobytes() != self._good:
            filters, covariance = self.filters.copy(), self.covariance
            if not good.all():
                lost = filters[:, ~good] @ covariance[np.ix_(~good, good)]
                filters[:, good] += np.linalg.solve(covariance[np.ix_(good, good)], lost.T).T
                filters[:, ~good] = 0
            error = self.filters - filters
            self._good, self._estimate = good.tobytes(), (filters, error @ covariance @ error.T)
        return self._estimate


class WhitenedSpace:
    r"""The signal space that remains without the reference and some artifacts, at unit variance.

    A *direction* is a spatial filter in this space, of shape (rank,).

    Parameters
    ----------
    covariance : ndarray, shape (n_channels, n_channels)
        :math:`C`, in µV².
    artifacts : ndarray, shape (n_artifacts, n_channels) | None
        Scalp patterns to project out.
    ridge : float
        :math:`\lambda`, the assumed sensor noise, relative to the mean power.

    Attributes
    ----------
    whitener : ndarray, shape (rank, n_channels)
        :math:`W`.
    noise : ndarray, shape (rank, rank)
        :math:`N`, the assumed noise after whitening.
    loaded : ndarray, shape (n_channels, n_channels)
        :math:`L`, a covariance whose inverse ignores what is projected out.

    Notes
    -----
    The orthonormal rows of :math:`H` span the constant vector and the artifacts, and those of :math:`K` span
    the rest. With the mean power :math:`p` of :math:`K C K^\top`, and :math:`n` channels:

    .. math::

        W (C + \lambda p I) W^\top = I, \quad W H^\top = 0, \quad N = \lambda p W W^\top, \quad
        L = C + \lambda p I + 1000 \, n p H^\top H
    """

    def __init__(self, covariance: Array, artifacts: Array | None = None, ridge: float = 1e-3) -> None:
        count = len(covariance)
        patterns = np.ones((int(count >= MIN_CHANNELS_TO_REREFERENCE), count))
        patterns = patterns if artifacts is None else np.r_[patterns, artifacts]
        axes = np.linalg.svd(patterns)[2] if len(patterns) else np.eye(count)
        removed, kept = axes[: len(patterns)], axes[len(patterns) :]
        power = max(np.trace(kept @ covariance @ kept.T) / len(kept), 1e-100)
        self._covariance = covariance
        covariance = covariance + ridge * power * np.eye(count)
        self.whitener = whitener(kept @ covariance @ kept.T) @ kept
        self.noise = ridge * power * self.whitener @ self.whitener.T
        self.loaded = covariance + _LOADING * count * power * removed.T @ removed

    def whiten(self, covariances: Array) -> Array:
        r""":math:`W C_i W^\top + N` for each matrix."""
        return self.whitener @ covariances @ self.whitener.T + self.noise

    def sources(self, directions: Array) -> SourceFilters:
        return SourceFilters(directions @ self.whitener, self.loaded)

    def patterns(self, filters: Array) -> Array:
        """The average-referenced scalp patterns :math:`F C` [1]_ of filters of shape (..., n_channels).

        References
        ----------
        .. [1] S. Haufe et al. On the interpretation of weight vectors of linear models in multivariate
           neuroimaging. NeuroImage 87, 96-110, 2014.
        """
        patterns = filters @ self._covariance
        rereference = len(self._covariance) >= MIN_CHANNELS_TO_REREFERENCE
        return patterns - patterns.mean(axis=-1, keepdims=True) * rereference

    def prior(self, channels: Sequence[str]) -> Array:
        r"""A matrix :math:`\Pi`, shape (rank, rank), that attenuates what sensorimotor cortex cannot produce.

        Notes
        -----
        The `dipole_fields` are whitened and scaled to unit length, and those at the midline count twice.
        With :math:`U \operatorname{diag}(s) U^\top` the mean of their outer products,

        .. math:: \Pi = U \operatorname{diag} \Big( 0.15 + 0.85 \frac{s}{s + 0.02} \Big)^{1/2} U^\top

        It is the identity with fewer than four channels, or if a channel has no known position.
        """
        if len(channels) < MIN_CHANNELS_TO_REREFERENCE or not has_positions(channels):
            return np.eye(len(self.whitener))
        fields = dipole_fields(channels, 2 * MIDLINE + LATERAL) @ self.whitener.T
        fields /= np.linalg.norm(fields, axis=1, keepdims=True) + 1e-100
        shares, axes = np.linalg.eigh(fields.T @ fields / len(fields))
        shares = np.maximum(shares, 0)
        return axes * np.sqrt(_PRIOR_FLOOR + (1 - _PRIOR_FLOOR) * shares / (shares + _PRIOR_KNEE)) @ axes.T


def power_decrease(active: Array, idle: Array, prior: Array) -> tuple[Array, Array]:
    r"""The three directions in which power decreases most, as in event-related desynchronisation (ERD).

    Artifacts add power, so they cannot drive a decoder that responds only to a decrease.

    Parameters
    ----------
    active, idle : ndarray, shape (rank, rank)
        The whitened covariances :math:`C_1` and :math:`C_0`.
    prior : ndarray, shape (rank, rank)
        :math:`\Pi`, from `WhitenedSpace.prior`.

    Returns
    -------
    directions : ndarray, shape (3, rank)
    weights : ndarray, shape (3,)
        They sum to 1.

    Notes
    -----
    The relative change is :math:`D = C_0^{-1/2} C_1 C_0^{-1/2} - I = U \operatorname{diag}(d) U^\top`. Its
    large increases :math:`R = U \operatorname{diag}(\max(d - 0.5, 0)) U^\top` are taken for artifacts, which
    the prior must not attenuate. Let :math:`e_1 \le e_2 \le \dots` and :math:`v_k` be the eigenvalues and
    eigenvectors of

    .. math:: \Pi (D - R) \Pi + R

    Direction :math:`k` is :math:`C_0^{-1/2} \Pi v_k / \|\Pi v_k\|`, and its weight is proportional to
    :math:`(e_4 - e_k)^2`.
    """
    white = invsqrtm(idle)
    change = white @ active @ white.T - np.eye(len(white))
    values, axes = np.linalg.eigh(change)
    increase = axes * np.maximum(values - 0.5, 0) @ axes.T
    values, axes = np.linalg.eigh(prior @ (change - increase) @ prior + increase)
    count = min(_DECREASE_FILTERS, len(values))
    directions = axes[:, :count].T @ prior
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    weights = np.maximum(values[min(count, len(values) - 1)] - values[:count], 1e-9) ** 2
    return directions @ white, weights / weights.sum()


def power_increase(active: Array) -> tuple[Array, Array]:
    r"""The four directions in which power increases most, for any cause, and weights that sum to 1.

    They are the eigenvectors of `active`, which is whitened by idle, with the largest eigenvalues :math:`e`.
    The weights are proportional to :math:`1 - 1 / \max(e, 1)`.
    """
    values, axes = np.linalg.eigh(active)
    weights = np.maximum(1 - 1 / np.maximum(values[-_INCREASE_FILTERS:], 1), 1e-9)
    return axes.T[-_INCREASE_FILTERS:], weights / weights.sum()


def robust_mean(matrices: Array) -> Array:
    r"""The mean of covariances, each scaled down to at most twice the median trace.

    .. math::

        \frac{1}{n} \sum_i \min \Big( 1, \frac{2 \operatorname{median}_j \operatorname{tr} C_j}
        {\operatorname{tr} C_i} \Big) C_i
    """
    traces = np.trace(matrices, axis1=1, axis2=2)
    weights = np.minimum(1, 2 * np.median(traces) / np.maximum(traces, 1e-200))
    return np.tensordot(weights, matrices, 1) / len(matrices)


def second_moments(windows: Array) -> Array:
    r"""Covariances :math:`X X^\top / n` with the mean left in, of shape (n_windows, n_channels, n)."""
    return windows @ windows.swapaxes(1, 2) / windows.shape[2]
