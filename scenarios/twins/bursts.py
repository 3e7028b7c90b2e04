"""Fits activity that comes with an event but has another shape in each trial, such as the jolt of a slip.

Notes
-----
In one range of frequencies, whitened by the ongoing EEG, the candidates are the principal components of the
trials' deviations from their mean. A component is kept while trials left out have clearly more energy along
it than idle time has. Its envelope is the root of that excess variance, over time.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaitloop.core.recording import Array

_FOLDS = 5
_MOST_PARTS = 8
_MIN_T = 3.0
_MIN_EXCESS = 0.5
"""As a share of the idle variance."""


def fit_bursts(
    epochs: Array, quiet: Array, is_allowed: Array, smoothing: float
) -> tuple[Array, Array, Array]:
    """Orthonormal maps, their envelopes, and the factors that bring each down to the idle level.

    `epochs` and `quiet` have the shape (trials, rows, lags), and `is_allowed` weighs the lags from 0 to 1.
    """
    count, rows, lags = epochs.shape
    deviations = (epochs - epochs.mean(axis=0)) * np.sqrt(count / (count - 1))
    total = gaussian_filter1d(np.median((deviations**2).sum(axis=1), axis=0), smoothing)
    weights = is_allowed * np.maximum(total - np.median((quiet**2).sum(axis=1)), 0.0) ** 2
    if not weights.any():
        return np.zeros((0, rows)), np.zeros((0, lags)), np.zeros((0, lags))
    weights /= weights.sum()
    covariances = deviations * weights @ deviations.swapaxes(1, 2)
    sizes = np.trace(covariances, axis1=1, axis2=2)
    # One trial with a large artifact must not become a component.
    shares = np.minimum(np.quantile(sizes, 0.85) / sizes, 1.0)[:, None, None]
    covariances *= shares

    def components(covariance: Array) -> Array:
        return np.linalg.eigh(covariance)[1].T[::-1][:_MOST_PARTS]

    maps = components(summed := covariances.sum(axis=0))
    power = np.empty((count, len(maps), lags))
    for fold in range(_FOLDS):
        others = components(summed - covariances[fold::_FOLDS].sum(axis=0))
        power[fold::_FOLDS] = (others @ deviations[fold::_FOLDS]) ** 2
    idle = (maps @ quiet) ** 2
    logs, chance = np.log(power @ weights + 1e-30), np.log(idle @ weights + 1e-30)
    error = np.sqrt(logs.var(axis=0) / count + chance.var(axis=0) * 4 / len(chance))
    kept = int(np.cumprod(logs.mean(axis=0) - chance.mean(axis=0) > _MIN_T * error).sum())

    level = np.minimum(idle, np.quantile(idle, 0.99, axis=(0, 2), keepdims=True)).mean(axis=(0, 2))[
        :kept, None
    ]
    excess = gaussian_filter1d((power * shares).mean(axis=0)[:kept], smoothing) / level - 1
    excess *= is_allowed * excess**2 / (excess**2 + _MIN_EXCESS**2) * (excess > 0)
    return maps[:kept], np.sqrt(level * excess), 1 / np.sqrt(1 + excess)
