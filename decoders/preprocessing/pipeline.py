"""From blocks of any size to whole hops, through the preprocessing steps, to windows."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.epochs import LabelledEpochs, require_same_signal
from gaitloop.decoders.preprocessing import kernels
from gaitloop.decoders.preprocessing.steps import SignalLayout, Step, join_hops
from gaitloop.decoders.storage.stored import Stored

_MAX_CHANNELS = 512
_CHUNK_SAMPLES = 2000
"""A long block is processed in chunks of about this size, which stay in the processor's cache."""


class Preprocessor(Stored, tag="Preprocessor"):
    """The preprocessing pipeline: causal steps in sequence, the same in calibration and online.

    The first step gets the EEG and EOG channels, with offsets removed and gaps filled by
    `kernels.split_into_hops`. `hop` is in seconds.
    """

    input_layout: SignalLayout
    layout: SignalLayout
    """Of the output."""
    steps: list[Step]

    def __init__(self, recordings: Sequence[Recording], hop: float) -> None:
        require_same_signal(recordings)
        first = recordings[0]
        layout = SignalLayout(
            first.channels, first.channel_types, first.rate, max(1, round(hop * first.rate))
        )
        if not 0 < (count := len(layout.of_type("eeg"))) <= _MAX_CHANNELS:
            raise GaitloopError(
                f"The recordings have {count} EEG channels, and a decoder takes 1 to {_MAX_CHANNELS}. "
                "Check their channel types with `gaitloop.inspect`."
            )
        self.input_layout, self.layout, self.steps = layout, layout.pick(layout.of_type("eeg", "eog")), []

    def extend(self, recordings: Sequence[Recording], steps: Sequence[Step]) -> None:
        """Append steps, and fit each to the output of those before it."""
        for step in steps:
            self.layout = step.fit(self.layout, partial(self.transform, recordings))
            self.steps.append(step)

    def reset(self) -> None:
        self._picks = self.input_layout.of_type("eeg", "eog")
        self._offset = np.full(len(self._picks), np.nan)
        self._last = np.zeros(len(self._picks))
        for step in self.steps:
            step.reset()

    def push(self, chunk: Array) -> tuple[Array, np.ndarray]:
        """Process a chunk from a `HopBuffer`.

        Returns
        -------
        hops : ndarray, shape (n_hops, n_channels, n_hop_samples)
            In µV.
        no_signal : ndarray of bool, shape (n_hops,)
            Which hops were missing or frozen.
        """
        chunk, hop = np.ascontiguousarray(chunk, dtype=np.float64), self.input_layout.hop
        hops, no_signal = kernels.split_into_hops(chunk, self._picks, hop, self._offset, self._last)
        for step in self.steps:
            hops = step.push(hops)
        return hops, no_signal

    def stream(self, recording: Recording) -> Iterator[tuple[Array, np.ndarray]]:
        """Reset, and push a whole recording. Its last sample is repeated to complete the last hop."""
        self.reset()
        buffer = HopBuffer(self.input_layout)
        padding = np.repeat(recording.eeg[:, -1:], -recording.samples % self.input_layout.hop, axis=1)
        yield from map(self.push, buffer.push(recording.eeg) + buffer.push(padding))

    def transform(self, recordings: Sequence[Recording]) -> Iterator[Recording]:
        """The preprocessed recordings. Empty ones are skipped."""
        layout = self.layout
        for each in recordings:
            if each.samples:
                eeg = np.concatenate([join_hops(hops) for hops, _ in self.stream(each)], axis=1)
                yield Recording(
                    eeg[:, : each.samples], layout.rate, layout.channels, layout.types, each.events
                )

    def extract(self, epochs: LabelledEpochs, n_times: int, features: Callable[[Array], Array]) -> Array:
        """The features of each epoch. `features` gets batches of shape (n_epochs, n_channels, n_times)."""
        batches = []
        for index, recording in enumerate(epochs.recordings):
            ends = epochs.ends[epochs.recording_index == index]
            buffer = WindowBuffer(len(self.layout.channels), n_times)
            for hops, _ in self.stream(recording) if len(ends) else ():
                buffer.push(hops)
                ready, ends = ends[ends <= buffer.count], ends[ends > buffer.count]
                if len(ready):
                    batches.append(features(buffer.at(ready)))
                if not len(ends):
                    break
        return np.concatenate(batches)


class HopBuffer:
    """Collects samples until they fill whole hops."""

    def __init__(self, layout: SignalLayout) -> None:
        self._pending = np.empty((len(layout.channels), layout.hop))
        self._filled = 0

    def push(self, eeg: Array) -> list[Array]:
        """The chunks that these samples complete, each of shape (n_channels, n_hops * n_hop_samples)."""
        n_channels, hop = self._pending.shape
        eeg = np.asarray(eeg)
        if eeg.ndim != 2 or len(eeg) != n_channels:
            raise GaitloopError(
                f"push was given shape {eeg.shape}. Give it ({n_channels}, samples): "
                "the calibration recordings' channels, in their order."
            )
        filled, total = self._filled, self._filled + eeg.shape[1]
        if total < hop:
            self._pending[:, filled:total] = eeg
            self._filled = total
            return []
        eeg = np.concatenate([self._pending[:, :filled], eeg], axis=1) if filled else eeg
        self._filled = total % hop
        whole = total - self._filled
        self._pending[:, : self._filled] = eeg[:, whole:]
        size = max(1, _CHUNK_SAMPLES // hop) * hop
        return [eeg[:, start : min(start + size, whole)] for start in range(0, whole, size)]


class WindowBuffer:
    """The newest hops, and one window before them. Samples before the start of the stream are zero."""

    def __init__(self, n_channels: int, n_times: int) -> None:
        self._signal = np.zeros((n_channels, n_times))
        self._n_times = n_times
        self.count = 0
        """Samples pushed so far."""

    def push(self, hops: Array) -> None:
        self._signal = np.concatenate([self._signal[:, -self._n_times :], *hops], axis=1)
        self.count += len(hops) * hops.shape[2]

    def at(self, ends: Sequence[int] | np.ndarray) -> Array:
        """The windows that end at these samples, shape (n_windows, n_channels, n_times)."""
        shift = self._signal.shape[1] - self.count
        return np.array([self._signal[:, end + shift - self._n_times : end + shift] for end in ends])
