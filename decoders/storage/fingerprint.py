"""Recognising a stretch of EEG again, under another file name, format, unit or starting point."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import cheby2, oaconvolve, sosfilt

from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.storage.stored import Stored

_SECONDS = 8.0
"""The length of an excerpt."""
_WARM_UP = 2.0
"""Seconds before an excerpt, in which the filter settles."""
_SIGN_RATE = 100
"""Hz."""
_MAX_PER_RECORDING = 12
_MAX_EXCERPTS = 64
_MATCH = 0.7
"""The correlation of signs above which an excerpt is found."""
_PERIODIC = 0.4
"""The autocorrelation above which an excerpt is dropped."""
_MIN_PERIOD = 0.25
"""Seconds: the shortest lag at which the autocorrelation counts."""


class Fingerprint(Stored, tag="Fingerprint"):
    r"""The signs of one channel's beta band in some excerpts. The EEG cannot be rebuilt from them.

    Notes
    -----
    The method is gaitloop's own. The channel is band-passed, with stop bands below 9 and above 45 Hz, because
    alpha and mains are so regular that different recordings look alike in them. An excerpt :math:`e` has
    :math:`n` signs, :math:`q` samples apart. It is found in the signs :math:`s` of another signal if

    .. math:: \max_t \Big| \frac{1}{n} \sum_k e_k \, s_{t + kq} \Big| > 0.7
    """

    row: int
    rate: float
    excerpts: np.ndarray
    """Shape (n_excerpts, n_signs), true where positive."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        """The recordings share their channels and rate."""
        self.row, self.rate = _median_channel(recordings[0]), recordings[0].rate
        warm_up, length = round(_WARM_UP * self.rate), round(_SECONDS * self.rate)
        size, segments = warm_up + length, []
        for recording in recordings:
            count = min(_MAX_PER_RECORDING, recording.samples // max(size, 1))
            starts = np.linspace(0, recording.samples - size, count, dtype=int)
            segments += [recording.eeg[self.row, start : start + size] for start in starts]
        segments = segments[:: 1 + len(segments) // _MAX_EXCERPTS]
        signs = (self._signs(segment)[warm_up :: self._stride()] for segment in segments)
        self.excerpts = np.array([each > 0 for each in signs if not self._is_periodic(each)], bool)

    def is_in(self, signal: Array) -> bool:
        """Whether an excerpt lies anywhere in `signal`, which is the channel `row` at the same rate."""
        if not len(self.excerpts) or len(signal) < _SECONDS * self.rate:
            return False
        signs, stride, count = self._signs(signal), self._stride(), self.excerpts.shape[1]
        kernel = np.zeros((count - 1) * stride + 1, np.float32)
        for excerpt in self.excerpts:
            kernel[::stride] = np.where(excerpt[::-1], 1, -1)
            if np.abs(oaconvolve(signs, kernel, "valid")).max() > _MATCH * count:
                return True
        return False

    def _stride(self) -> int:
        return max(1, round(self.rate / _SIGN_RATE))

    def _signs(self, signal: Array) -> Array:
        stop = min(45.0, 0.45 * self.rate)
        band = cheby2(6, 60, (0.2 * stop, stop), "bandpass", fs=self.rate, output="sos")
        signal = np.nan_to_num(signal, posinf=0, neginf=0)
        return np.where(sosfilt(band, signal - signal[0]) > 0, np.float32(1), np.float32(-1))

    def _is_periodic(self, signs: Array) -> bool:
        """A flat channel, a test tone or a steady artifact would be found in other recordings too."""
        autocorrelation = np.correlate(signs, signs, "full")[len(signs) - 1 :]
        shortest = round(_MIN_PERIOD * self.rate / self._stride())
        return bool(np.abs(autocorrelation[shortest:]).max() > _PERIODIC * len(signs))


def _median_channel(recording: Recording) -> int:
    """The EEG channel whose mean absolute difference is the median one. It is seldom a bad channel."""
    rows = [row for row, kind in enumerate(recording.channel_types) if kind == "eeg"] or [0]
    differences = np.diff(
        np.nan_to_num(recording.eeg[rows, : round(30 * recording.rate)], posinf=0, neginf=0)
    )
    return rows[np.argsort(np.abs(differences).sum(axis=1))[len(rows) // 2]]
