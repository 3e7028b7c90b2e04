"""Flat channels, detected online and replaced by spherical splines."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from gaitloop.core.channels import electrodes, has_position, positions
from gaitloop.core.recording import Array
from gaitloop.decoders.preprocessing.steps import SignalLayout, Signals, Step

_FLAT_MICROVOLTS = 1e-3
_STIFFNESS = 4
_TERMS = 50
_RIDGE = 1e-5


class InterpolateFlat(Step, tag="InterpolateFlat"):
    r"""Replaces an EEG channel that has not changed for `seconds`, until it changes again.

    A channel with no known position is neither replaced nor used.

    Notes
    -----
    For two electrodes at the angle :math:`\theta_{ij}`, with the Legendre polynomials :math:`P_n` [1]_:

    .. math:: G_{ij} = \frac{1}{4 \pi} \sum_{n=1}^{50} \frac{2n + 1}{n^4 (n + 1)^4} P_n(\cos \theta_{ij})

    The good channels :math:`g` give :math:`c` and :math:`c_0` from :math:`(G_{gg} + 10^{-5} I) c + c_0 = x_g`
    and :math:`\sum c = 0`. The flat channels :math:`b` become :math:`G_{bg} c + c_0`, as in MNE.

    References
    ----------
    .. [1] F. Perrin, J. Pernier, O. Bertrand and J. F. Echallier. Spherical splines for scalp potential and
       current density mapping. Electroencephalography and Clinical Neurophysiology 72(2), 184-187, 1989.
    """

    picks_: np.ndarray
    kernel_: Array
    min_flat_hops_: int

    def __init__(self, seconds: float = 5.0) -> None:
        self._seconds = seconds

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        located = [pick for pick in layout.of_type("eeg") if has_position(layout.channels[pick])]
        self.picks_ = np.array(located, dtype=int)
        self.kernel_ = spline_kernel(layout.pick(located).channels)
        self.min_flat_hops_ = max(1, round(self._seconds * layout.rate / layout.hop))
        return layout

    def reset(self) -> None:
        self._flat_hops = np.zeros(len(self.picks_), int)
        self._last = np.zeros(len(self.picks_))

    def push(self, hops: Array) -> Array:
        out = hops.copy()
        for hop, eeg in zip(out, hops.take(self.picks_, axis=1), strict=True):
            changed = np.abs(eeg - self._last[:, None]).max(axis=1) > _FLAT_MICROVOLTS
            self._flat_hops, self._last = np.where(changed, 0, self._flat_hops + 1), eeg[:, -1]
            flat = self._flat_hops >= self.min_flat_hops_
            if flat.any() and not flat.all():
                hop[self.picks_[flat]] = spline_weights(self.kernel_, flat) @ eeg[~flat]
        return out


def head_centre() -> Array:
    """The centre of the sphere that best fits all 10-05 electrodes."""
    places = np.array(list(electrodes().values()))
    return np.linalg.lstsq(np.c_[2 * places, np.ones(len(places))], (places**2).sum(axis=1))[0][:3]


def unit_positions(channels: Sequence[str]) -> Array:
    """The electrodes' directions from the centre of the head, shape (n_channels, 3)."""
    directions = positions(channels) - head_centre()
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def spline_kernel(channels: Sequence[str]) -> Array:
    """The matrix :math:`G` of `InterpolateFlat`, shape (n_channels, n_channels)."""
    directions = unit_positions(channels)
    n = np.arange(1.0, _TERMS + 1)
    series = np.r_[0, (2 * n + 1) / (n * (n + 1)) ** _STIFFNESS / (4 * np.pi)]
    return np.asarray(legval(directions @ directions.T, series), float)


def spline_weights(kernel: Array, bad: np.ndarray) -> Array:
    """Each bad channel as a weighted sum of the good ones, shape (n_bad, n_good)."""
    count = int((~bad).sum())
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = kernel[np.ix_(~bad, ~bad)] + _RIDGE * np.eye(count)
    system[count, count] = 0
    targets = np.c_[kernel[np.ix_(bad, ~bad)], np.ones(len(bad) - count)]
    return np.linalg.solve(system, targets.T).T[:, :count]
