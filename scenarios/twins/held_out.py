r"""Keeps the part of an average over trials that also holds on trials left out.

Notes
-----
The average is split by singular value decomposition. For each of five folds, the parts of the other trials'
average are projected on the trials of that fold. A part is kept while these projections have a t-value above
2.5. Its singular value :math:`s` is too large, because the part was fitted to noise, and the mean projection
:math:`h` is too small by about the same factor. So it gets the size :math:`\sqrt{s h}`.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gaitloop.core.recording import Array

_FOLDS = 5
_MIN_T = 2.5


def reliable_parts(epochs: Array, most: int, smoothing: float = 0.0) -> tuple[Array, Array]:
    """Maps of shape (parts, rows) with unit norm, and waves of shape (parts, lags).

    `epochs` has the shape (trials, rows, lags), and about equal noise in each row. With `smoothing`, a wave
    fades wherever it is no larger than its noise over so many lags.
    """
    count, total = len(epochs), epochs.sum(axis=0, dtype=float)
    maps, sizes, waves = (each[:most] for each in _decompose(total / count))
    projections = np.zeros((count, len(sizes)))
    for fold in range(min(_FOLDS, count)):
        left_out = epochs[fold::_FOLDS]
        others, _, theirs = (each[:most] for each in _decompose(total - left_out.sum(axis=0)))
        projections[fold::_FOLDS] = ((others @ left_out) * theirs).sum(axis=2)
    means, errors = projections.mean(axis=0), projections.std(axis=0, ddof=1) / np.sqrt(count)
    kept = int(np.cumprod(means > _MIN_T * errors + 1e-12).sum())
    maps, waves = maps[:kept], waves[:kept] * sizes[:kept, None]
    if smoothing and kept:
        noise = gaussian_filter1d((maps @ epochs).var(axis=0, ddof=1) / count, smoothing)
        waves = waves * np.sqrt(np.maximum(1 - noise / (gaussian_filter1d(waves**2, smoothing) + 1e-30), 0.0))
    norms = np.linalg.norm(waves, axis=1)
    return maps, waves * np.minimum(np.sqrt(sizes[:kept] * means[:kept]) / (norms + 1e-30), 1.0)[:, None]


def excess_spread(trials: Array, chance: Array) -> float:
    """The standard deviation that a measure has in `trials` beyond that in `chance`, if clearly more."""
    if min(len(trials), len(chance)) < 4:
        return 0.0
    noise = chance.var(ddof=1)
    return float(np.sqrt(max(trials.var(ddof=1) - noise * (1 + np.sqrt(0.5 / len(trials))), 0.0)))


def _decompose(matrix: Array) -> tuple[Array, Array, Array]:
    maps, sizes, waves = np.linalg.svd(matrix, full_matrices=False)
    return maps.T, sizes, waves
