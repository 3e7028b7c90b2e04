"""Potentials and spectra around events. They describe a finished session, and no decoder sees them."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from gaitloop.core.channels import canonical
from gaitloop.core.event_log import TimeSpan
from gaitloop.core.recording import Array, Recording
from gaitloop.report.task_record import spread

FEWEST_EPOCHS, MOST_EPOCHS = 3, 60
FREQUENCIES = np.arange(4.0, 41.0)
SPECTRUM_WINDOW = 0.5

_WORKING_RATE = 125.0
_FEWEST_TO_REFERENCE = 8
_OUTLIER = 8.0
"""A channel this many times as large as the epoch's median channel is loose."""
_FLAT = 1e-3
_SLOWEST_HIGH_PASS = 0.3
_MIDLINE = ("Cz", "FCz", "CPz", "C1", "C2", "C3", "C4", "Fz", "Pz")


class Epochs:
    """Cuts a recording's EEG. A channel that is flat, railed, loose or not finite in an epoch is NaN."""

    def __init__(self, recording: Recording, breaks: Sequence[TimeSpan] = ()) -> None:
        """No epoch reaches over one of the `breaks`."""
        self._recording, self._breaks = recording, np.sort(np.reshape(breaks, (-1, 2)).T)
        self._rows = [row for row, kind in enumerate(recording.channel_types) if kind == "eeg"]
        self._step = max(1, int(recording.rate // _WORKING_RATE))
        self.rate = recording.rate / self._step
        self.channels = [recording.channels[row] for row in self._rows]
        self.is_referenced = len(self._rows) >= _FEWEST_TO_REFERENCE

    def cut(self, onsets: Array, span: TimeSpan) -> tuple[Array, Array]:
        """Times, and (epochs, channels, times) in microvolts."""
        recording, step = self._recording, self._step
        length, lead = max(1, round((span[1] - span[0]) * self.rate)), round(span[0] * recording.rate)
        firsts = np.round(onsets * recording.rate).astype(int) + lead
        whole = (firsts >= 0) & (firsts + length * step <= recording.samples) & bool(self._rows)
        starts, ends = self._breaks
        whole &= np.searchsorted(starts, onsets + span[1]) == np.searchsorted(ends, onsets + span[0], "right")
        pieces = [self._piece(first, length) for first in spread(firsts[whole], MOST_EPOCHS)]
        times = (lead + np.arange(length) * step + (step - 1) / 2) / recording.rate
        return times, np.array(pieces).reshape(len(pieces), len(self._rows), length)

    def potentials(self, onsets: Array, span: TimeSpan, band: TimeSpan) -> tuple[Array, Array]:
        """As `cut`, filtered both ways so that no peak moves, and measured from the span's first fifth."""
        times, epochs = self.cut(onsets, (span[0] - 1.0, span[1] + 1.0))
        kept = (times >= span[0]) & (times <= span[1])
        if not len(epochs):
            return times[kept], epochs[..., kept]
        low, high = band[0], min(band[1], 0.45 * self.rate)
        # An epoch is too short for a slower high-pass, and the baseline takes its place.
        edges, kind = ((low, high), "bandpass") if _SLOWEST_HIGH_PASS <= low < high else (high, "lowpass")
        sections = signal.butter(2, edges, kind, fs=self.rate, output="sos")
        epochs = signal.sosfiltfilt(sections, epochs)[..., kept]
        return times[kept], epochs - epochs[..., : 1 + kept.sum() // 5].mean(axis=-1, keepdims=True)

    def log_power(self, epochs: Array, hop: float) -> tuple[Array, Array]:
        """The windows' middle samples, and (..., windows, FREQUENCIES) in log µV²/Hz. NaN above Nyquist."""
        size, stride = (
            min(round(SPECTRUM_WINDOW * self.rate), epochs.shape[-1]),
            max(1, round(hop * self.rate)),
        )
        windows = sliding_window_view(epochs, size, axis=-1)[..., ::stride, :]
        taper = signal.windows.hann(size + 2)[1:-1]
        waves = taper[:, None] * np.exp(-2j * np.pi * np.arange(size)[:, None] * FREQUENCIES / self.rate)
        # Drifts would leak into the lowest frequencies.
        waves = signal.detrend(waves, axis=0)
        power = ((windows @ waves.real) ** 2 + (windows @ waves.imag) ** 2) * 2 / (self.rate * taper @ taper)
        power[..., self.rate / 2 <= FREQUENCIES] = np.nan
        return np.arange(windows.shape[-2]) * stride + size // 2, np.log(power + 1e-12)

    def bad_channels(self) -> list[str]:
        """Those left out of a quarter or more of seconds that are spread over the recording."""
        _, seconds = self.cut(np.arange(self._recording.duration), (0.0, 1.0))
        counts = np.isnan(seconds[..., 0]).sum(axis=0)
        return [
            name
            for name, count in zip(self.channels, counts, strict=True)
            if count and 4 * count >= len(seconds)
        ]

    def central(self, usable: np.ndarray) -> int | None:
        """The usable channel nearest to the legs' motor area, or else the first."""
        rank = {name: place for place, name in enumerate(_MIDLINE)}
        rows = np.flatnonzero(usable).tolist()
        return min(rows, key=lambda row: rank.get(canonical(self.channels[row]), len(rank)), default=None)

    def _piece(self, first: int, length: int) -> Array:
        raw = self._recording.eeg[self._rows, first : first + length * self._step]
        good = np.asarray((np.abs(raw) < 1e12).all(axis=1))
        raw = np.where(good[:, None], raw, 0.0)
        piece = np.mean([raw[:, offset :: self._step] for offset in range(self._step)], axis=0)
        piece -= piece.mean(axis=1, keepdims=True)
        size = piece.std(axis=1)
        good &= size > _FLAT
        if good.any():
            good &= size < _OUTLIER * np.median(size[good])
            piece -= piece[good].mean(axis=0) if self.is_referenced else 0.0
        return np.where(good[:, None], piece, np.nan)


def known_mean(values: Array, axis: int | tuple[int, ...] = 0) -> Array:
    """The mean of what is not NaN. Where nothing is, it is NaN, with no warning."""
    count = np.sum(~np.isnan(values), axis=axis)
    return np.where(count, np.nansum(values, axis=axis) / np.maximum(count, 1), np.nan)
