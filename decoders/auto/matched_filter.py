"""Templates of the features at each lag from an event, and the odds that a command is due now."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d

from gaitloop.core.recording import Array
from gaitloop.core.task import Task
from gaitloop.decoders.covariances import invsqrtm
from gaitloop.decoders.storage.stored import Stored

_DEGREES_OF_FREEDOM = 30.0
_MIN_GAIN = 0.1
_MIN_SHRINKAGE = 0.01


@dataclass
class MatchedFilter(Stored, tag="MatchedFilter"):
    r"""A bank of matched filters, from features (..., n_features) to log odds (..., n_active_labels).

    Notes
    -----
    The :math:`d` features are whitened by their statistics in idle, as :math:`y = W^\top (x - \mu)`. Around
    each template :math:`m_k` they are assumed to follow Student's t with :math:`\nu = 30`, so that a large
    artifact is not strong evidence. The log odds of label :math:`j` against idle are

    .. math::

        L_j = \log \frac{\sum_k \pi_{jk} \ell_k}{\sum_k \pi_{0k} \ell_k}, \quad
        \ell_k = \big( \nu + \|y - m_k\|^2 \big)^{-(\nu + d) / 2}

    The model is gaitloop's own.
    """

    mean: Array
    whitener: Array
    templates: Array
    """Shape (n_templates, n_features), whitened. The first is that of idle, which is zero."""
    priors: Array
    r""":math:`\pi`, shape (n_labels, n_templates). Each row sums to 1."""

    def __call__(self, features: Array) -> Array:
        white, templates = (features - self.mean) @ self.whitener, self.templates
        squares = (
            (white**2).sum(axis=-1, keepdims=True) - 2 * white @ templates.T + (templates**2).sum(axis=1)
        )
        exponent = -(_DEGREES_OF_FREEDOM + len(self.mean)) / 2
        logs = exponent * np.log(_DEGREES_OF_FREEDOM + np.maximum(squares, 0))
        by_label = np.log(np.exp(logs - logs.max(axis=-1, keepdims=True)) @ self.priors.T + 1e-300)
        return by_label[..., 1:] - by_label[..., :1]


class Lags:
    """The times from an event to a decision for which there are templates, `step` seconds apart.

    Attributes
    ----------
    values : ndarray, shape (n_lags,)
        In seconds.
    last : float
        The latest lag at which a command is due, in seconds.
    due : ndarray of bool, shape (n_lags,)
        Where a command is wanted.
    mistimed : ndarray of bool, shape (n_lags,)
        Where a command would be too early or too late. There are none in a task with no `idle_span`, whose
        decoder is asked at the right time.
    """

    def __init__(self, task: Task, step: float) -> None:
        (start, end), (early, late) = task.active_span, task.tolerance
        self.step, self.last = step, max(end, late)
        first = min(max(early, min(start + task.window, end) - task.window / 4), end)
        limits = min(start, early), self.last + min(task.recovery, 2 * task.window)
        lowest, highest = (round((limit - self.last) / step) for limit in limits)
        self.values = self.last + step * np.arange(lowest, highest + 1)
        self.due = (self.values > first - step / 2) & (self.values < self.last + step / 2)
        outside = (self.values < early - step) | (self.values > late + step)
        self.mistimed = outside & ~self.due & (task.idle_span is not None)


class MatchedFilterLearner:
    r"""Fits a `MatchedFilter`.

    Parameters
    ----------
    idle : ndarray, shape (n_windows, n_features)
        The features in idle.
    lags : Lags
        Those of the trials.
    idle_seconds : float
        The time in which no command is due, per event.
    smoothing : float
        The standard deviation of a Gaussian over the lags, in seconds.

    Notes
    -----
    From :math:`N` idle windows with the standard deviations :math:`\sigma` and correlations :math:`R`:

    .. math::

        W = \operatorname{diag}(\sigma)^{-1} \big( (1 - \gamma) R + \gamma I \big)^{-1/2}, \quad
        \gamma = \min(0.5, \, 0.01 + d / N)

    A label's :math:`n` trials are standardised, clipped at :math:`\pm 6` and averaged, to give :math:`\bar z`
    for each lag and feature. Its error has a variance of about :math:`1 / n`. With :math:`P` the smoothed
    :math:`\bar z^2`, a Wiener gain attenuates what is no larger than that error:

    .. math:: m = W^\top \Big( \sigma \, \bar z \, \max \big( 1 - \frac{1}{n P}, \, 0.1 \big) \Big)

    An active label gives equal priors to its templates at the lags that are due. Idle mixes the zero template
    with the templates at the mistimed lags, in proportion to the time that each takes up in calibration.
    """

    def __init__(self, idle: Array, lags: Lags, idle_seconds: float, smoothing: float) -> None:
        self._mean, self._std = idle.mean(axis=0), idle.std(axis=0) + 1e-100
        scaled = (idle - self._mean) / self._std
        shrinkage = min(0.5, _MIN_SHRINKAGE + idle.shape[1] / len(idle))
        correlation = (1 - shrinkage) * scaled.T @ scaled / len(idle) + shrinkage * np.eye(idle.shape[1])
        self._whitener = invsqrtm(correlation) / self._std[:, None]
        self._lags, self._smoothing = lags, smoothing / lags.step
        self._idle_weight = max(idle_seconds / lags.step, 1.0)

    def fit(self, groups: list[Array]) -> MatchedFilter:
        """Fit to the features of each active label, shape (n_trials, n_lags, n_features)."""
        templates = [np.zeros((1, len(self._mean)))]
        for trials in groups:
            count = max(len(trials), 1)
            mean = np.clip((trials - self._mean) / self._std, -6, 6).sum(axis=0) / count
            power = gaussian_filter1d(mean**2, self._smoothing, axis=0) + 1e-100
            gain = np.maximum(1 - 1 / count / power, _MIN_GAIN)
            templates.append(mean * gain * self._std @ self._whitener)
        priors = block_diag([[self._idle_weight]], *[1.0 * self._lags.due] * len(groups))
        priors[0, 1:] = np.tile(self._lags.mistimed, len(groups)) / len(groups)
        used = priors.any(axis=0)
        priors = np.ascontiguousarray(priors[:, used] / priors.sum(axis=1, keepdims=True))
        return MatchedFilter(self._mean, self._whitener, np.concatenate(templates)[used], priors)
