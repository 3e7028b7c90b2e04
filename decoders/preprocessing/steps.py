"""Running steps between the amplifier and a decoder's windows.

A step takes and gives whole hops, as (hops, channels, samples), and treats each hop alike. That is why its
output does not depend on how the stream was cut.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal as design

from gaitloop.core.channels import canonical
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.storage.stored import Stored

Signals = Callable[[], Iterator[Recording]]
"""The calibration recordings as the steps before have left them. They are only computed when called for."""

Band = tuple[float, float]


@dataclass
class Layout(Stored, tag="Layout"):
    """The rows of a signal, its rate in Hz and its hop in samples."""

    channels: Sequence[str]
    types: Sequence[str]
    rate: float
    hop: int

    def rows(self, *types: str) -> np.ndarray:
        return np.flatnonzero([kind in types for kind in self.types])

    def named(self, names: Sequence[str]) -> list[int]:
        """The rows of those of `names` that are present."""
        own = [canonical(name) for name in self.channels]
        return [own.index(name) for name in map(canonical, names) if name in own]

    def require(self, names: Sequence[str]) -> list[int]:
        """The rows of `names`, all of which must be present."""
        if absent := [name for name in names if not self.named([name])]:
            raise GaitloopError(
                f"The decoder is set to use {', '.join(absent)}, which the recordings lack. "
                f"Set decoder.channels to some of: {', '.join(self.channels)}."
            )
        return list(dict.fromkeys(self.named(names)))

    def pick(self, rows: Sequence[int] | np.ndarray) -> "Layout":
        return replace(self, channels=[self.channels[i] for i in rows], types=[self.types[i] for i in rows])

    def derived(self, count: int) -> "Layout":
        """The layout of `count` mixtures of these channels."""
        return replace(self, channels=[f"component {i + 1}" for i in range(count)], types=["misc"] * count)


class Step(Stored):
    def fit(self, layout: Layout, signals: Signals) -> Layout:
        """Prepare for this input, and give the layout of the output."""
        raise NotImplementedError

    def summary(self) -> dict[str, int]:
        """What fitting found, for the report."""
        return {}

    def reset(self) -> None:
        """Forget the stream."""

    def push(self, hops: Array) -> Array:
        raise NotImplementedError


class Filter(Step):
    """Running filters, one for each band. With several, the output holds all channels band after band."""

    sections: Array
    width: int

    def design(self, rate: float) -> list[Array]:
        raise NotImplementedError

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.sections = np.array(self.design(layout.rate))
        self.width = len(layout.channels)
        return layout.pick(list(range(self.width)) * len(self.sections))

    def reset(self) -> None:
        self._state = np.zeros((*self.sections.shape[:2], 2, self.width))

    def push(self, hops: Array) -> Array:
        # Compiled code checks no bounds, and these shapes may have come from a file.
        if hops.shape[1] != self.width or self.sections.shape[2:] != (6,):
            raise ValueError("a filter does not fit its input")
        return kernels.filter_bank(hops, self.sections, self._state)


class BandPass(Filter, tag="BandPass"):
    """Butterworth filters. An upper edge near or past half the rate is lowered to fit."""

    def __init__(self, *bands: Band, order: int = 2) -> None:
        self._bands, self._order = bands, order

    def design(self, rate: float) -> list[Array]:
        return [
            design.butter(
                self._order,
                (_below_nyquist(low, rate), min(high, 0.475 * rate)),
                "band",
                fs=rate,
                output="sos",
            )
            for low, high in self._bands
        ]


class HighPass(Filter, tag="HighPass"):
    def __init__(self, edge: float = 0.5, order: int = 2) -> None:
        self._edge, self._order = edge, order

    def design(self, rate: float) -> list[Array]:
        return [design.butter(self._order, _below_nyquist(self._edge, rate), "high", fs=rate, output="sos")]


class Notch(Filter, tag="Notch"):
    """Removes the mains. It passes everything if the rate is too low to hold them."""

    def __init__(self, *mains: float, quality: float = 15.0) -> None:
        self._mains, self._quality = mains or (50.0,), quality

    def design(self, rate: float) -> list[Array]:
        held = [np.concatenate(design.iirnotch(f, self._quality, rate)) for f in self._mains if f < rate / 2]
        return [np.array(held) if held else np.array([[1.0, 0, 0, 1, 0, 0]])]


class Mix(Step, tag="Mix"):
    """A fixed spatial filter, (outputs, channels)."""

    matrix: Array

    def __init__(self, matrix: Array) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        return layout.derived(len(self.matrix))

    def push(self, hops: Array) -> Array:
        return self.matrix @ hops


class AverageReference(Step, tag="AverageReference"):
    """Takes the mean of the EEG channels from each of them. A single channel is left as it is."""

    rows: np.ndarray

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.rows = layout.rows("eeg")
        return layout

    def push(self, hops: Array) -> Array:
        if len(self.rows) < 2:
            return hops
        out = hops.copy()
        out[:, self.rows] -= hops.take(self.rows, axis=1).mean(axis=1, keepdims=True)
        return out


class Pick(Step, tag="Pick"):
    """The named channels, or without names all EEG channels."""

    rows: np.ndarray

    def __init__(self, names: Sequence[str] = ()) -> None:
        self._names = names

    def fit(self, layout: Layout, signals: Signals) -> Layout:
        self.rows = np.array(layout.require(self._names)) if self._names else layout.rows("eeg")
        return layout.pick(self.rows)

    def push(self, hops: Array) -> Array:
        return hops.take(self.rows, axis=1)


def joined(hops: Array) -> Array:
    """(hops, channels, samples) as (channels, all samples)."""
    return hops.transpose(1, 0, 2).reshape(hops.shape[1], -1)


def _below_nyquist(edge: float, rate: float) -> float:
    if edge >= 0.45 * rate:
        raise GaitloopError(
            f"A filter from {edge:g} Hz needs a sampling rate above {edge / 0.45:.0f} Hz, and the recordings "
            f"have {rate:g} Hz. Choose a lower band, or record at a higher rate."
        )
    return edge
