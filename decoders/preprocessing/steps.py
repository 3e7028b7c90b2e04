"""The basic preprocessing steps: filters, references and channel selection.

A step takes and returns whole hops, of shape (n_hops, n_channels, n_hop_samples) in µV, and treats every hop
in the same way. So its output does not depend on how the stream was cut into blocks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, iirnotch

from gaitloop.core.channels import canonical, find, site_of
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.storage.stored import Stored

Signals = Callable[[], Iterator[Recording]]
"""Gives the calibration recordings after the earlier steps. They are only computed when it is called."""

Band = tuple[float, float]
"""The low and the high edge, in Hz."""


@dataclass
class SignalLayout(Stored, tag="Layout"):
    """The channels of a signal, its rate in Hz and its hop in samples."""

    channels: Sequence[str]
    types: Sequence[str]
    rate: float
    hop: int

    def of_type(self, *types: str) -> np.ndarray:
        """The indices of the channels of these types."""
        return np.flatnonzero([kind in types for kind in self.types])

    def named(self, names: Sequence[str]) -> list[int]:
        """The indices of those of `names` that are present. A 10-05 site gives a cap's electrode there."""
        sites = [site_of(name) for name in self.channels]
        indices = []
        for name in map(canonical, names):
            indices += [sites.index(name)] if name in sites else find([name], self.channels)[0][:1]
        return indices

    def require(self, names: Sequence[str]) -> list[int]:
        """The indices of `names`, all of which must be present."""
        if absent := [name for name in names if not self.named([name])]:
            raise GaitloopError(
                f"The decoder is set to use {', '.join(absent)}, which the recordings lack or mark bad. "
                f"Set decoder.channels to some of: {', '.join(self.channels)}."
            )
        return list(dict.fromkeys(self.named(names)))

    def pick(self, picks: Sequence[int] | np.ndarray) -> "SignalLayout":
        return replace(self, channels=[self.channels[i] for i in picks], types=[self.types[i] for i in picks])

    def derived(self, count: int) -> "SignalLayout":
        """The layout of `count` mixtures of these channels."""
        return replace(self, channels=[f"component {i + 1}" for i in range(count)], types=["misc"] * count)


class Step(Stored):
    """A causal preprocessing step. It is fitted once, and then processes a stream."""

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        """Fit to this input, and return the layout of the output."""
        raise NotImplementedError

    def summary(self) -> dict[str, int]:
        """What fitting found, for the report."""
        return {}

    def reset(self) -> None:
        """Clear the state of the stream."""

    def push(self, hops: Array) -> Array:
        raise NotImplementedError


class IirFilter(Step):
    r"""Causal IIR filters, one for each band. The output has all channels of one band, then of the next.

    Each filter is a cascade of second-order sections, whose state is kept between hops:

    .. math:: H(z) = \prod_k \frac{b_{k0} + b_{k1} z^{-1} + b_{k2} z^{-2}}{1 + a_{k1} z^{-1} + a_{k2} z^{-2}}
    """

    sos_: Array
    n_channels_: int

    def design(self, rate: float) -> list[Array]:
        """The sections of each band, shape (n_sections, 6), for this rate in Hz."""
        raise NotImplementedError

    def fit(self, layout: SignalLayout, signals: Signals | None = None) -> SignalLayout:
        self.sos_ = np.array(self.design(layout.rate))
        self.n_channels_ = len(layout.channels)
        return layout.pick(list(range(self.n_channels_)) * len(self.sos_))

    def reset(self) -> None:
        self._state = np.zeros((*self.sos_.shape[:2], 2, self.n_channels_))

    def push(self, hops: Array) -> Array:
        # Compiled code checks no bounds, and these shapes may have come from a file.
        if hops.shape[1] != self.n_channels_ or self.sos_.shape[2:] != (6,):
            raise ValueError("a filter does not fit its input")
        return kernels.filter_bank(hops, self.sos_, self._state)


class BandPass(IirFilter, tag="BandPass"):
    r"""Butterworth band-pass filters. An upper edge is lowered to at most 0.475 of the rate.

    With the order :math:`n`, and frequencies warped as :math:`w = \tan(\pi f / f_s)`:

    .. math:: |H|^{-2} = 1 + \Big( \frac{w^2 - w_l w_h}{w (w_h - w_l)} \Big)^{2n}
    """

    def __init__(self, *bands: Band, order: int = 2) -> None:
        self._bands, self._order = bands, order

    def design(self, rate: float) -> list[Array]:
        edges = [(_below_nyquist(low, rate), min(high, 0.475 * rate)) for low, high in self._bands]
        return [butter(self._order, band, "band", fs=rate, output="sos") for band in edges]


class HighPass(IirFilter, tag="HighPass"):
    r"""A Butterworth high-pass filter from `edge` Hz.

    With the order :math:`n`, and frequencies warped as :math:`w = \tan(\pi f / f_s)`:

    .. math:: |H|^{-2} = 1 + (w_\text{edge} / w)^{2n}
    """

    def __init__(self, edge: float = 0.5, order: int = 2) -> None:
        self._edge, self._order = edge, order

    def design(self, rate: float) -> list[Array]:
        return [butter(self._order, _below_nyquist(self._edge, rate), "high", fs=rate, output="sos")]


class Notch(IirFilter, tag="Notch"):
    r"""A second-order notch at each mains frequency below half the rate, from `scipy.signal.iirnotch`.

    With :math:`\omega = 2 \pi f / f_s`, the quality :math:`Q` and :math:`g = 1 / (1 + \tan(\omega / 2Q))`:

    .. math::

        H(z) = g \frac{1 - 2 \cos\omega \, z^{-1} + z^{-2}}{1 - 2 g \cos\omega \, z^{-1} + (2g - 1) z^{-2}}
    """

    def __init__(self, *mains: float, quality: float = 15.0) -> None:
        self._mains, self._quality = mains or (50.0,), quality

    def design(self, rate: float) -> list[Array]:
        sos = [np.concatenate(iirnotch(f, self._quality, rate)) for f in self._mains if f < rate / 2]
        return [np.array(sos) if sos else np.array([[1.0, 0, 0, 1, 0, 0]])]


class SpatialFilter(Step, tag="SpatialFilter"):
    """A fixed spatial filter :math:`y = M x`, with a matrix of shape (n_outputs, n_channels)."""

    matrix_: Array

    def __init__(self, matrix: Array) -> None:
        self.matrix_ = np.ascontiguousarray(matrix)

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        return layout.derived(len(self.matrix_))

    def push(self, hops: Array) -> Array:
        return self.matrix_ @ hops


class AverageReference(Step, tag="AverageReference"):
    r"""The common average reference of the :math:`n` EEG channels. A single channel is not changed.

    .. math:: y_i = x_i - \frac{1}{n} \sum_j x_j
    """

    picks_: np.ndarray

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        self.picks_ = layout.of_type("eeg")
        return layout

    def push(self, hops: Array) -> Array:
        if len(self.picks_) < 2:
            return hops
        out = hops.copy()
        out[:, self.picks_] -= hops.take(self.picks_, axis=1).mean(axis=1, keepdims=True)
        return out


class Pick(Step, tag="Pick"):
    """The named channels, or without names all EEG channels."""

    picks_: np.ndarray

    def __init__(self, names: Sequence[str] = ()) -> None:
        self._names = names

    def fit(self, layout: SignalLayout, signals: Signals) -> SignalLayout:
        self.picks_ = np.array(layout.require(self._names)) if self._names else layout.of_type("eeg")
        return layout.pick(self.picks_)

    def push(self, hops: Array) -> Array:
        return hops.take(self.picks_, axis=1)


def join_hops(hops: Array) -> Array:
    """From shape (n_hops, n_channels, n_hop_samples) to (n_channels, n_times)."""
    return hops.transpose(1, 0, 2).reshape(hops.shape[1], -1)


def _below_nyquist(edge: float, rate: float) -> float:
    if edge >= 0.45 * rate:
        raise GaitloopError(
            f"A filter from {edge:g} Hz needs a sampling rate above {edge / 0.45:.0f} Hz, and the recordings "
            f"have {rate:g} Hz. Choose a lower band, or record at a higher rate."
        )
    return edge
