"""From blocks of any size to whole hops, through the running steps, to windows."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.preprocessing.steps import Layout, Step, joined
from gaitloop.decoders.storage.stored import Stored

MOST_CHANNELS = 512
_PIECE_SAMPLES = 2000
"""A long block is worked through in pieces of about this size, which stay in the processor's cache."""


class Hopper:
    """Gathers samples until they fill whole hops."""

    def __init__(self, layout: Layout) -> None:
        self._waiting = np.empty((len(layout.channels), layout.hop))
        self._filled = 0

    def push(self, eeg: Array) -> list[Array]:
        """The pieces, each of whole hops, that these samples complete."""
        channels, hop = self._waiting.shape
        eeg = np.asarray(eeg)
        if eeg.ndim != 2 or len(eeg) != channels:
            raise GaitloopError(
                f"push was given shape {eeg.shape}. Give it ({channels}, samples): "
                "the calibration recordings' channels, in their order."
            )
        filled, total = self._filled, self._filled + eeg.shape[1]
        if total < hop:
            self._waiting[:, filled:total] = eeg
            self._filled = total
            return []
        eeg = np.concatenate([self._waiting[:, :filled], eeg], axis=1) if filled else eeg
        self._filled = total % hop
        whole = total - self._filled
        self._waiting[:, : self._filled] = eeg[:, whole:]
        size = max(1, _PIECE_SAMPLES // hop) * hop
        return [eeg[:, start : min(start + size, whole)] for start in range(0, whole, size)]


class Chain(Stored, tag="Chain"):
    """Steps in a row. Their input is the EEG and EOG, with offsets taken off and gaps filled."""

    source: Layout
    layout: Layout
    """Of the output."""
    steps: list[Step]

    def __init__(self, recordings: Sequence[Recording], hop: float, steps: Sequence[Step] = ()) -> None:
        self.source = layout_of(recordings, hop)
        self.layout = self.source.pick(self.source.rows("eeg", "eog"))
        self.steps = []
        self.extend(recordings, steps)

    def extend(self, recordings: Sequence[Recording], steps: Sequence[Step]) -> None:
        """Fit further steps, each on what those before it make of the recordings."""
        for step in steps:
            self.layout = step.fit(self.layout, partial(self.signals, recordings))
            self.steps.append(step)

    def reset(self) -> None:
        self._rows = self.source.rows("eeg", "eog")
        self._offset = np.full(len(self._rows), np.nan)
        self._last = np.zeros(len(self._rows))
        for step in self.steps:
            step.reset()

    def push(self, piece: Array) -> tuple[Array, np.ndarray]:
        """A piece from a `Hopper` as processed hops, and which of them held no signal."""
        hops, dead = kernels.take_in(
            np.ascontiguousarray(piece, dtype=np.float64),
            self._rows,
            self.source.hop,
            self._offset,
            self._last,
        )
        for step in self.steps:
            hops = step.push(hops)
        return hops, dead

    def play(self, recording: Recording) -> Iterator[tuple[Array, np.ndarray]]:
        """Push a whole recording from a fresh start. Its last sample is held to complete the last hop."""
        self.reset()
        hopper = Hopper(self.source)
        rest = np.repeat(recording.eeg[:, -1:], -recording.samples % self.source.hop, axis=1)
        for piece in hopper.push(recording.eeg) + hopper.push(rest):
            yield self.push(piece)

    def signals(self, recordings: Sequence[Recording]) -> Iterator[Recording]:
        for recording in recordings:
            if recording.samples:
                eeg = np.concatenate([joined(hops) for hops, _ in self.play(recording)], axis=1)
                layout = self.layout
                yield Recording(
                    eeg[:, : recording.samples], layout.rate, layout.channels, layout.types, recording.events
                )

    def windows(self, recording: Recording, ends: np.ndarray, length: int) -> Iterator[Array]:
        """Batches of the (windows, channels, length) that end at these ascending samples."""
        tail = Tail(len(self.layout.channels), length)
        for hops, _ in self.play(recording) if len(ends) else ():
            start = tail.count
            tail.push(hops)
            inside = ends[(ends > start) & (ends <= tail.count)]
            if len(inside):
                yield tail.windows(inside)
            if tail.count >= ends[-1]:
                break


class Tail:
    """The newest hops, and enough before them for a window. Before the stream began there are zeros."""

    def __init__(self, channels: int, length: int) -> None:
        self._signal = np.zeros((channels, length))
        self._length = length
        self.count = 0

    def push(self, hops: Array) -> None:
        self._signal = np.concatenate([self._signal[:, -self._length :], *hops], axis=1)
        self.count += len(hops) * hops.shape[2]

    def windows(self, ends: Sequence[int] | np.ndarray) -> Array:
        shift = self._signal.shape[1] - self.count
        return np.array([self._signal[:, end + shift - self._length : end + shift] for end in ends])


def layout_of(recordings: Sequence[Recording], hop: float) -> Layout:
    """The layout that all calibration recordings share."""
    if isinstance(recordings, Recording) or not len(recordings):
        raise GaitloopError("fit needs a list of at least one recording. Call it as fit([recording]).")
    first = recordings[0]
    for number, other in enumerate(recordings[1:], 2):
        if other.channels != first.channels or other.rate != first.rate:
            raise GaitloopError(
                f"Calibration recording {number} has other channels or another rate than the first. "
                "Give all of them the same channels, in the same order and at the same rate."
            )
    count = list(first.channel_types).count("eeg")
    if not 0 < count <= MOST_CHANNELS:
        raise GaitloopError(
            f"The recordings have {count} EEG channels, and a decoder takes 1 to {MOST_CHANNELS}. "
            "Check their channel types with gaitloop inspect."
        )
    return Layout(first.channels, first.channel_types, first.rate, max(1, round(hop * first.rate)))
