"""Fits how the power of the sources waxes and wanes by itself.

Notes
-----
The log power of each second varies even in a steady Gaussian signal. That part is measured on a copy of the
signal with random phases, and taken off every moment below.

1. The first factors are the principal components that are larger than any of noise. They make many sources
   change together, as a muscle or drowsiness does. Then each source gets a factor for its own bands.
2. The autocovariance of each factor, and of what remains of each row, is fitted as a sum of exponentials
   with non-negative weights.
3. The skew matches each row's third moment, and the ceiling is the highest level that it reached.
"""

import numpy as np
from scipy.optimize import nnls

from gaitloop.core.recording import Array
from gaitloop.scenarios.twins.sources import POWER_RATE, Sources
from gaitloop.scenarios.twins.timeline import Mask
from gaitloop.synth.twin.model import TIME_CONSTANTS, Ongoing, Waxing

_MOST_FACTORS = 60
_NOISE_MARGIN = 1.05
_LAGS = (0, 1, 2, 3, 5, 9, 17, 33, 65, 129)
"""Seconds: the edges of the ranges of lags over which autocovariances are averaged."""
_MAX_SKEW = 0.35
"""In units of a row's standard deviation."""


def fit_ongoing(sources: Sources, power: np.ndarray, is_ongoing: Mask) -> Ongoing:
    """`power` is that of the sources without their responses. `is_ongoing` marks the seconds to use."""
    slow, (bands, _, count) = sources.slow_rows, sources.spectra.shape
    logs, chance = (_log_power(each[:, slow:])[is_ongoing] for each in (power, sources.steady_power))
    fitted = _fit_waxing(logs, chance, is_ongoing, sources.identities[slow:])
    levels = np.concatenate(
        [power[np.repeat(is_ongoing, POWER_RATE), :slow].mean(axis=0), np.exp((logs - chance).mean(axis=0))]
    )
    waxing = Waxing(
        np.pad(fitted.loadings, ((0, 0), (slow, 0))),
        np.insert(fitted.deviations, [len(fitted.loadings)] * slow, 0.0, axis=1),
        np.pad(fitted.skew, (slow, 0)),
        np.pad(fitted.ceiling, (slow, 0)),
    )
    spectra = sources.spectra * levels.reshape(bands, 1, count)
    return Ongoing(
        sources.frequencies, spectra, sources.correlations, sources.groups, sources.patterns, waxing
    )


def _fit_waxing(logs: Array, chance: Array, is_ongoing: Mask, sources: np.ndarray) -> Waxing:
    logs, chance = logs - logs.mean(axis=0), chance - chance.mean(axis=0)
    scale = np.maximum(logs.std(axis=0), chance.std(axis=0)) + 1e-9
    real, null, (seconds, rows) = logs / scale, chance / scale, logs.shape

    _, values, axes = np.linalg.svd(real, full_matrices=False)
    wide = axes[values > _NOISE_MARGIN * (np.sqrt(seconds) + np.sqrt(rows))][:_MOST_FACTORS]
    remainder = real - real @ wide.T @ wide
    narrow = np.zeros((sources.max() + 1, rows))
    for source, axis in enumerate(narrow):
        axis[sources == source] = np.linalg.svd(remainder[:, sources == source], full_matrices=False)[2][0]

    def split(values: Array) -> Array:
        first = values @ wide.T
        second = (values := values - first @ wide) @ narrow.T
        return np.hstack([first, second, values - second @ narrow])

    axes = np.vstack([wide, narrow])
    common, own = np.hsplit(_variances(split(real), split(null), is_ongoing), [len(axes)])
    # A component takes in some of its rows' own variance, and more so in a short recording.
    taken = axes**2 @ (own.sum(axis=0) / np.maximum(1 - (axes**2).sum(axis=0), 0.5))
    taken[: len(wide)] += rows / seconds
    share = np.minimum(taken / np.maximum(common.sum(axis=0), 1e-9), 1.0)
    common, own, loadings = common * (1 - share), (own + common * share @ axes**2) * scale**2, axes * scale

    total = np.maximum(own.sum(axis=0) + common.sum(axis=0) @ loadings**2, 1e-3)
    third = (logs**3).mean(axis=0) - (chance**3).mean(axis=0)
    skew = np.clip(third / (6 * total**1.5), 0.0, _MAX_SKEW)
    # The skew adds variance, which the row must then give up.
    shrink = 1 / np.sqrt(1 + 2 * skew**2)
    deviations = np.hstack([np.sqrt(common), np.sqrt(own) * shrink])
    ceiling = np.maximum(logs.max(axis=0), 0.0)
    return Waxing(loadings * shrink, deviations, skew / np.sqrt(total) / shrink, ceiling)


def _log_power(power: np.ndarray) -> Array:
    """Of each second."""
    return np.log(power.reshape(-1, POWER_RATE, power.shape[1]).mean(axis=1, dtype=float) + 1e-12)


def _variances(real: Array, null: Array, is_ongoing: Mask) -> Array:
    """The variance that each time constant has in each column, of shape (time constants, columns)."""
    lags = np.arange(min(_LAGS[-1], len(is_ongoing) // 2))

    def products(values: Array) -> Array:
        filled = np.zeros((2 * len(is_ongoing), values.shape[1]))
        filled[: len(is_ongoing)][is_ongoing] = values
        return np.fft.irfft(np.abs(np.fft.rfft(filled, axis=0)) ** 2, axis=0)[: len(lags)]

    edges = [edge for edge in _LAGS if edge < len(lags)]
    pairs = products(np.ones((len(real), 1)))
    counts = np.maximum(np.add.reduceat(pairs, edges), 1.0)
    excess = np.add.reduceat(products(real) - products(null), edges) / counts
    # The autocovariance of an exponential process that is averaged over each second, without its mean.
    times, seconds = np.array(TIME_CONSTANTS), len(is_ongoing)
    shapes = 2 * times**2 * (np.cosh(1 / times) - 1) * np.exp(-lags[:, None] / times)
    shapes[0] = 2 * times * (1 - times * (1 - np.exp(-1 / times)))
    shapes -= 2 * times / seconds * (1 - times / seconds * (1 - np.exp(-seconds / times)))
    shapes = np.add.reduceat(shapes * pairs, edges) / counts
    weights = np.where(np.arange(len(edges)) == 0, 5.0, 1.0)
    return np.transpose([nnls(weights[:, None] * shapes, weights * column)[0] for column in excess.T])
