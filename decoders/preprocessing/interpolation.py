"""Flat channels, found as they happen and replaced by spherical splines (Perrin et al. 1989)."""

import numpy as np
from numpy.polynomial.legendre import legval

from gaitloop.core.channels import canonical, electrodes, positions
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.steps import Layout, Signals, Step

_FLAT_MICROVOLTS = 1e-3
_STIFFNESS, _TERMS, _RIDGE = 4, 50, 1e-5


class InterpolateFlat(Step, tag="InterpolateFlat"):
    """Replaces an EEG channel that has not changed for `seconds`, until it changes again.

    A channel with no 10-05 name has no position. It is neither replaced nor used.
    """

    rows: np.ndarray
    kernel: Array
    patience: int
    """In hops."""

    def __init__(self, seconds: float = 5.0) -> None:
        self._seconds = seconds

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.rows = np.array(placed_rows(layout), dtype=int)
        self.kernel = spline_kernel(positions([layout.channels[row] for row in self.rows]))
        self.patience = max(1, round(self._seconds * layout.rate / layout.hop))
        return layout

    def reset(self) -> None:
        self._still = np.zeros(len(self.rows), int)
        self._last = np.zeros(len(self.rows))

    def push(self, hops: Array) -> Array:
        out = hops.copy()
        for hop, eeg in zip(out, hops.take(self.rows, axis=1), strict=True):
            moved = np.abs(eeg - self._last[:, None]).max(axis=1) > _FLAT_MICROVOLTS
            self._still, self._last = np.where(moved, 0, self._still + 1), eeg[:, -1]
            flat = self._still >= self.patience
            if flat.any() and not flat.all():
                hop[self.rows[flat]] = spline_weights(self.kernel, flat) @ eeg[~flat]
        return out


def placed_rows(layout: Layout) -> list[int]:
    return [row for row in layout.rows("eeg") if canonical(layout.channels[row]) in electrodes()]


def head_centre() -> Array:
    """The centre of the sphere that best fits all 10-05 electrodes."""
    places = np.array(list(electrodes().values()))
    return np.linalg.lstsq(np.c_[2 * places, np.ones(len(places))], (places**2).sum(axis=1))[0][:3]


def spline_kernel(places: Array) -> Array:
    directions = places - head_centre()
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    n = np.arange(1.0, _TERMS + 1)
    series = np.r_[0, (2 * n + 1) / (n * (n + 1)) ** _STIFFNESS / (4 * np.pi)]
    return np.asarray(legval(directions @ directions.T, series), float)


def spline_weights(kernel: Array, bad: np.ndarray) -> Array:
    """(bad, good): each bad channel as a mixture of the good ones."""
    count = int((~bad).sum())
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = kernel[np.ix_(~bad, ~bad)] + _RIDGE * np.eye(count)
    system[count, count] = 0
    targets = np.c_[kernel[np.ix_(bad, ~bad)], np.ones(len(bad) - count)]
    return np.linalg.solve(system, targets.T).T[:, :count]
