"""Rates with their counts, intervals and chance levels."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from gaitloop.core.seeds import generator

Score = dict[str, Any]
"""`value`, `count`, `of`, `low`, `high` (a 95 % interval) and `chance`; None where unknown."""

_RESAMPLES = 2000


def share(hits: int, total: int, chance: float | None) -> Score | None:
    r"""A share of independent cases, with its Clopper-Pearson 95 % interval.

    For :math:`k` hits of :math:`n`, the limits are the 0.025 quantile of
    :math:`\mathrm{Beta}(k, n - k + 1)` and the 0.975 quantile of :math:`\mathrm{Beta}(k + 1, n - k)`.
    """
    if not total:
        return None
    low = scipy.stats.beta.ppf(0.025, hits, total - hits + 1) if hits else 0.0
    high = scipy.stats.beta.ppf(0.975, hits + 1, total - hits) if hits < total else 1.0
    return _score(hits / total, hits, total, low, high, chance)


def per_minute(count: int, seconds: float, chance: float | None) -> Score | None:
    r"""A rate of events, with its exact Poisson 95 % interval. `of` is in minutes.

    For :math:`k` events, the limits of the count are the 0.025 quantile of :math:`\mathrm{Gamma}(k)` and the
    0.975 quantile of :math:`\mathrm{Gamma}(k + 1)`.
    """
    if seconds <= 0:
        return None
    minutes = seconds / 60
    low = scipy.stats.gamma.ppf(0.025, count) if count else 0.0
    high = scipy.stats.gamma.ppf(0.975, count + 1)
    return _score(count / minutes, count, minutes, low / minutes, high / minutes, chance)


def accuracy(counts: NDArray[np.int64], truth: NDArray[np.int64], balanced: bool) -> Score | None:
    """The share of correct windows, with its 95 % interval and its chance level.

    Parameters
    ----------
    counts : ndarray, shape (n_events, n_labels)
        How many windows of each event were given each label.
    truth : ndarray, shape (n_events,)
        The index of each event's true label.
    balanced : bool
        Take the share within each true label, and average those.

    Notes
    -----
    Windows of one event are not independent. So the interval is a percentile bootstrap of whole events,
    within each label. `p_value` and `chance_high` (the 95th percentile of chance) shuffle the events' labels.
    Each uses 2,000 draws.
    """
    counts, truth = counts[counts.sum(axis=1) > 0], truth[counts.sum(axis=1) > 0]
    present = np.unique(truth)
    if len(present) < (2 if balanced else 1):
        return None
    rows, sizes = np.arange(len(truth)), counts.sum(axis=1)

    def measure(events: NDArray[np.int64], labels: NDArray[np.int64]) -> NDArray[np.float64]:
        right, size = counts[events, labels], sizes[events]
        if not balanced:
            return right.sum(axis=-1) / size.sum(axis=-1)
        return np.mean(
            [(right * (labels == k)).sum(-1) / (size * (labels == k)).sum(-1) for k in present], axis=0
        )

    random = generator(0, "resampling")
    value = float(measure(rows, truth))
    drawn = np.hstack(
        [random.choice(rows[truth == k], (_RESAMPLES, int(np.sum(truth == k)))) for k in present]
    )
    low, high = np.quantile(measure(drawn, truth[drawn]), (0.025, 0.975))
    shuffled = measure(rows[None], random.permuted(np.tile(truth, (_RESAMPLES, 1)), axis=1))
    if low == high:
        # Resampling shows no doubt when every event went the same way, though a few events prove little.
        exact = share(round(value * len(truth)), len(truth), None) or {}
        low, high = min(value, exact["low"]), max(value, exact["high"])
    chance = 1 / len(present) if balanced else max(sizes[truth == k].sum() for k in present) / sizes.sum()
    return _score(value, counts[rows, truth].sum(), int(sizes.sum()), low, high, chance) | {
        "chance_high": float(np.quantile(shuffled, 0.95)),
        "p_value": float((1 + np.sum(shuffled >= value - 1e-12)) / (1 + _RESAMPLES)),
    }


def _score(value: float, count: int, of: float, low: float, high: float, chance: float | None) -> Score:
    return {
        "value": float(value),
        "count": int(count),
        "of": of,
        "low": float(low),
        "high": float(high),
        "chance": None if chance is None else float(chance),
    }
