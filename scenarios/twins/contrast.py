r"""The difference between the active and the idle trials, in the power of the sources and in their mixing.

Notes
-----
Each trial gives the log of the mean power of each source in each band, and the correlations of the sources in
each group of bands. A difference of their means with the t-value :math:`t` is multiplied by

.. math::
    \sqrt{\max(1 - k / \overline{t^2},\ 0)},

which leaves about the energy that is not noise. For power, :math:`\overline{t^2}` is a mean over the
neighbouring bands of the source, and :math:`k` = 1.5. For a correlation it is the mean over all pairs that
have one of its two sources, and :math:`k` = 1.
"""

from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import invsqrtm
from gaitloop.decoders.epochs import Intervals
from gaitloop.scenarios.twins.sources import POWER_RATE, SLOW_BANDS, Sources

_POWER_NOISE = 1.5
_LEAST_SHARE = 0.15
"""Of the energy. What is left can still be raised, if it holds on trials left out."""


@dataclass(frozen=True, eq=False)
class Contrast:
    power: Array
    """(bands, sources): the change of log power."""
    mixing: Array
    """(groups, sources, sources): how much of each source, by column, is added to each other one."""

    def pattern_change(self, patterns: Array) -> Array:
        return self.mixing.swapaxes(1, 2) @ patterns


def trial_power(power: np.ndarray, spans: Intervals) -> Array:
    """The log of the mean power in each span, of shape (spans, rows)."""
    bins = [slice(first := round(a * POWER_RATE), max(round(b * POWER_RATE), first + 1)) for a, b in spans]
    return np.log(np.array([power[each].mean(axis=0, dtype=float) for each in bins]) + 1e-12)


def fit_contrast(sources: Sources, power: np.ndarray, active: Intervals, idle: Intervals) -> Contrast:
    bands, _, count = sources.spectra.shape
    difference, squares = _difference(trial_power(power, active), trial_power(power, idle))
    steps, identities = np.arange(bands), sources.identities[::count]
    weights = np.exp(-0.5 * (steps[:, None] - steps) ** 2) * (identities[:, None] == identities)
    weights[:, :SLOW_BANDS] = np.eye(bands, SLOW_BANDS)
    nearby = weights / weights.sum(axis=1, keepdims=True) @ squares.reshape(bands, count)
    change = difference.reshape(bands, count) * _kept(nearby / _POWER_NOISE)
    change[:SLOW_BANDS] = 0.0
    seconds = len(power) / POWER_RATE
    mixing = [
        _mixing(
            [sources.signals[band] for band in steps[SLOW_BANDS:] if sources.groups[band] == group],
            seconds,
            active,
            idle,
        )
        for group in range(len(sources.patterns))
    ]
    return Contrast(change, np.array(mixing))


def _mixing(signals: list[np.ndarray], seconds: float, active: Intervals, idle: Intervals) -> Array:
    def covariance(start: float, stop: float) -> Array:
        parts = [
            each[:, int(start / seconds * each.shape[1]) : int(stop / seconds * each.shape[1]) + 1]
            for each in signals
        ]
        return np.sum([(part @ part.conj().T).real / part.shape[1] for part in parts], axis=0, dtype=float)

    covariances = np.array([covariance(*span) for span in (*active, *idle)])
    sizes = np.sqrt(np.einsum("tii->ti", covariances)) + 1e-30
    correlations = covariances / sizes[:, :, None] / sizes[:, None]
    whitener = invsqrtm(0.99 * correlations.mean(axis=0) + 0.01 * np.eye(sizes.shape[1]))
    difference, squares = _difference(*np.split(whitener @ correlations @ whitener, [len(active)]))
    if len(squares) < 2:
        return np.zeros_like(squares)
    of_source = (squares.sum(axis=1) - np.diag(squares)) / (len(squares) - 1)
    change = difference * _kept(of_source[:, None] + of_source - of_source.mean()) / 2
    typical = np.exp(np.log(sizes[: len(active)]).mean(axis=0))
    return typical[:, None] * np.linalg.solve(whitener, change @ whitener) / typical


def _difference(active: Array, idle: Array) -> tuple[Array, Array]:
    """Of the means, and its squared t-value, scaled to a mean of 1 for noise."""
    freedom = len(active) + len(idle) - 2
    pooled = (active.var(axis=0) * len(active) + idle.var(axis=0) * len(idle)) / max(freedom - 2, 1)
    difference = active.mean(axis=0) - idle.mean(axis=0)
    return difference, difference**2 / (pooled * (1 / len(active) + 1 / len(idle)) + 1e-30)


def _kept(energy: Array) -> Array:
    return np.sqrt(np.maximum(1 - 1 / np.maximum(energy, 1.0), _LEAST_SHARE))
