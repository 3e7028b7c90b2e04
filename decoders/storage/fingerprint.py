"""Recognising a stretch of EEG again, under another file name, format, unit or starting point."""

from collections.abc import Sequence

import numpy as np
from scipy import signal as design

from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.storage.stored import Stored

_SECONDS, _RUN_IN, _SIGNS_A_SECOND = 8.0, 2.0, 100
_MOST_OF_ONE, _MOST = 12, 64
_ALIKE, _PERIODIC, _SHORTEST_PERIOD = 0.7, 0.4, 0.25
"""Correlations of signs with a signal and with themselves, and the seconds from which the latter counts."""


class Fingerprint(Stored, tag="Fingerprint"):
    """The signs of one channel's beta band in some excerpts. The EEG cannot be rebuilt from them."""

    row: int
    rate: float
    excerpts: np.ndarray
    """(excerpts, signs), true where positive."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        """The recordings share their channels and rate."""
        self.row, self.rate = _usual_row(recordings[0]), recordings[0].rate
        run_in, length = round(_RUN_IN * self.rate), round(_SECONDS * self.rate)
        whole = run_in + length
        pieces = [
            recording.eeg[self.row, start : start + whole]
            for recording in recordings
            for start in np.linspace(
                0, recording.samples - whole, min(_MOST_OF_ONE, recording.samples // max(whole, 1)), dtype=int
            )
        ]
        signs = (
            self._signs(piece)[run_in :: self._stride()] for piece in pieces[:: 1 + len(pieces) // _MOST]
        )
        self.excerpts = np.array([each > 0 for each in signs if not self._repeats(each)], bool)

    def is_in(self, signal: Array) -> bool:
        """Whether an excerpt lies anywhere in `signal`, which is the channel `row` at the same rate."""
        if not len(self.excerpts) or len(signal) < _SECONDS * self.rate:
            return False
        signs, stride, count = self._signs(signal), self._stride(), self.excerpts.shape[1]
        kernel = np.zeros((count - 1) * stride + 1, np.float32)
        for excerpt in self.excerpts:
            kernel[::stride] = np.where(excerpt[::-1], 1, -1)
            if np.abs(design.oaconvolve(signs, kernel, "valid")).max() > _ALIKE * count:
                return True
        return False

    def _stride(self) -> int:
        return max(1, round(self.rate / _SIGNS_A_SECOND))

    def _signs(self, signal: Array) -> Array:
        # Alpha and mains are left out: they are so regular that different recordings look alike in them.
        stop = min(45.0, 0.45 * self.rate)
        band = design.cheby2(6, 60, (0.2 * stop, stop), "bandpass", fs=self.rate, output="sos")
        signal = np.nan_to_num(signal, posinf=0, neginf=0)
        return np.where(design.sosfilt(band, signal - signal[0]) > 0, np.float32(1), np.float32(-1))

    def _repeats(self, signs: Array) -> bool:
        """A flat channel, a test tone or a steady artifact would be found in other recordings too."""
        alike = np.correlate(signs, signs, "full")[len(signs) - 1 :]
        shortest = round(_SHORTEST_PERIOD * self.rate / self._stride())
        return bool(np.abs(alike[shortest:]).max() > _PERIODIC * len(signs))


def _usual_row(recording: Recording) -> int:
    """The EEG channel of median roughness, which is seldom a broken one."""
    rows = [row for row, kind in enumerate(recording.channel_types) if kind == "eeg"] or [0]
    steps = np.diff(np.nan_to_num(recording.eeg[rows, : round(30 * recording.rate)], posinf=0, neginf=0))
    return rows[np.argsort(np.abs(steps).sum(axis=1))[len(rows) // 2]]
