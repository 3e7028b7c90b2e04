r"""Measures how well two states separate on trials left out, in many small parts of the signal.

Notes
-----
A *probe* is one range of frequencies on one set of electrodes, which are neighbours or are drawn at random.
Its features are the matrix logarithm of each window's whitened covariance. Ridge LDA is fitted on two thirds
of the trials, and gives the weights :math:`w = M \hat\delta`, where :math:`M` is the regularised inverse
of the covariance within the states and :math:`\hat\delta` the difference of their means. The probe's
*separation* is the difference of its outputs on the other third, over their standard deviation.

For a twin, :math:`M` and the noise come from a simulation with no contrast. For any contrast :math:`\delta`
of the features, the expected separation then needs no further simulation:

.. math::
    d = \frac{\delta^\top \bar M \delta}{\sqrt{\delta^\top \bar Q \delta + c}}, \qquad
    Q = M \Sigma M, \quad c = \overline{\epsilon^\top Q \epsilon}.

:math:`\Sigma` is the second moment of the features left out, :math:`\epsilon` is the difference between the
states that arose by chance, and bars are means over folds.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft

from gaitloop.core.recording import Array
from gaitloop.decoders.covariances import invsqrtm, logm, upper_triangle
from gaitloop.decoders.epochs import Intervals
from gaitloop.scenarios.twins.timeline import Mask

RANGES: tuple[tuple[float, float], ...] = ((0.6, 4), (4, 8), (8, 13), (13, 30), (30, 45), (8, 30))
"""Hz. Each is made of whole bands of the sources."""
RATE = 100
"""Hz, to which the signal is brought."""
FOLDS = 3

_NEIGHBOURS = (3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 8, 9, 10, 12, 16)
_SCATTERED = (2, 3, 3, 4, 6, 8, 12, 16, 20, 24)
"""The sizes of the sets of electrodes."""
_SHRINKAGE = 0.15
"""Over the degrees of freedom of a window: the share of the mean variance that is added to each channel."""
_RIDGE = 0.5
_MOST_WINDOWS = 300
"""Of each state."""


@dataclass(frozen=True, eq=False)
class LabelledSeconds:
    """Windows of 1 s. Each array has one value for each."""

    starts: Array
    is_active: Mask
    folds: np.ndarray

    def cut(self, eeg: Array, seconds: int) -> dict[tuple[float, float], Array]:
        """For each of `RANGES`, the windows, of shape (channels, windows, samples)."""
        spectrum = rfft(eeg.astype(np.float32), norm="forward")[:, : seconds * RATE // 2]
        samples = np.round(self.starts * RATE).astype(int)[:, None] + np.arange(RATE)
        frequencies, windows = np.arange(spectrum.shape[1]) / seconds, {}
        for low, high in RANGES:
            inside = np.clip(2 * np.minimum(frequencies - low, high - frequencies) + 0.5, 0, 1)
            signal = irfft(spectrum * inside.astype(np.float32), seconds * RATE, norm="forward")
            windows[low, high] = signal[:, samples]
        return windows


def labelled_seconds(active: Intervals, idle: Intervals) -> LabelledSeconds:
    """Windows that fill the trials. Each fold has a third of each state's trials, in order of time."""
    rows = []
    for is_active, spans in ((True, active), (False, idle)):
        own = [
            (start, is_active, index * FOLDS // len(spans))
            for index, (first, last) in enumerate(spans)
            for start in np.linspace(first, last - 1, max(1, round(last - first + 0.01)))
        ]
        rows += own[:: 1 + len(own) // _MOST_WINDOWS]
    return LabelledSeconds(*map(np.array, zip(*rows, strict=True)))


class Probe:
    """One range of frequencies on the channels `rows`. `windows` are the person's, from `cut`."""

    def __init__(self, band: tuple[float, float], rows: np.ndarray, windows: Array) -> None:
        self.band, self.rows = band, rows
        self._shrinkage = _SHRINKAGE / (2 * (band[1] - band[0]))
        covariances = self._covariances(windows)
        sizes = np.trace(covariances, axis1=1, axis2=2)
        weights = np.minimum(np.median(sizes) / sizes, 1.0)
        self._whitener = invsqrtm(np.average(covariances, axis=0, weights=weights))

    def features(self, windows: Array) -> Array:
        """Of shape (windows, features)."""
        rows, columns, weights = upper_triangle(len(self.rows))
        return logm(self._whitener @ self._covariances(windows) @ self._whitener)[:, rows, columns] * weights

    def linearised(self, covariance: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The features of a covariance of all channels, and what turns their gradient into its gradient."""
        own = self._regularised(covariance[np.ix_(self.rows, self.rows)])
        values, vectors = np.linalg.eigh(self._whitener @ own @ self._whitener)
        rows, columns, weights = upper_triangle(len(values))
        logs, gaps = np.log(values), values[:, None] - values
        is_close = np.abs(gaps) < 1e-9
        slopes = np.where(is_close, 1 / values, (logs[:, None] - logs) / np.where(is_close, 1.0, gaps))

        def pull_back(gradient: Array) -> Array:
            matrix = np.zeros_like(own)
            matrix[rows, columns] = matrix[columns, rows] = gradient / weights
            basis = self._whitener @ vectors
            return self._regularised(basis @ (slopes * (vectors.T @ matrix @ vectors)) @ basis.T)

        return (vectors * logs @ vectors.T)[rows, columns] * weights, pull_back

    def _covariances(self, windows: Array) -> Array:
        own = windows[self.rows].transpose(1, 0, 2).astype(float)
        return self._regularised(own @ own.swapaxes(1, 2) / own.shape[2])

    def _regularised(self, matrices: Array) -> Array:
        mean = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / len(self.rows)
        return matrices + self._shrinkage * mean * np.eye(len(self.rows))


def draw_probes(
    windows: dict[tuple[float, float], Array], places: Array, highest: float, rng: Generator
) -> Iterator[Probe]:
    """`places` are the positions of the channels, and `highest` is the highest frequency in Hz."""
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    for band in RANGES:
        centres = [int(rng.integers(len(places)))]
        while len(centres) < len(_NEIGHBOURS):  # each as far from the others as it can be
            centres.append(int(distances[centres[-len(places) + 1 :]].min(axis=0).argmax()))
        sizes = rng.permutation(_NEIGHBOURS)
        sets = [np.argsort(distances[centre])[:size] for centre, size in zip(centres, sizes, strict=True)]
        sets += [rng.permutation(len(places))[:size] for size in _SCATTERED]
        if band[1] <= highest:
            for rows in dict.fromkeys(tuple(np.sort(each)) for each in sets):
                yield Probe(band, np.array(rows), windows[band])


def separation(features: Array, seconds: LabelledSeconds) -> float:
    outputs, is_active = np.zeros(len(features)), seconds.is_active
    for inverse, difference, is_left_out, left_out in _folds(features, seconds):
        outputs[is_left_out] = left_out @ inverse @ difference
    active, idle = outputs[is_active], outputs[~is_active]
    return float((active.mean() - idle.mean()) / np.sqrt((active.var() + idle.var()) / 2 + 1e-30))


def noise_terms(sessions: Sequence[Array], seconds: LabelledSeconds) -> tuple[Array, Array, float]:
    r""":math:`\bar M`, :math:`\bar Q` and :math:`c`, from the features of sessions with no contrast."""
    terms = []
    for features in sessions:
        for inverse, difference, _, left_out in _folds(features, seconds):
            projected = left_out @ inverse
            spread = projected.T @ projected / len(projected)
            terms.append((inverse, spread, difference @ spread @ difference))
    inverses, spreads, chances = zip(*terms, strict=True)
    return np.mean(inverses, axis=0), np.mean(spreads, axis=0), float(np.mean(chances))


def _folds(features: Array, seconds: LabelledSeconds) -> Iterator[tuple[Array, Array, Mask, Array]]:
    """The inverse and the difference of each fold, and its windows left out, from the states' midpoint."""
    for fold in np.unique(seconds.folds):
        is_left_out = seconds.folds == fold
        known, is_active = features[~is_left_out], seconds.is_active[~is_left_out]
        active, idle = known[is_active].mean(axis=0), known[~is_active].mean(axis=0)
        within = known - np.where(is_active[:, None], active, idle)
        scatter = within.T @ within / len(within)
        scatter += (_RIDGE * np.trace(scatter) / len(scatter) + 1e-12) * np.eye(len(scatter))
        yield np.linalg.inv(scatter), active - idle, is_left_out, features[is_left_out] - (active + idle) / 2
