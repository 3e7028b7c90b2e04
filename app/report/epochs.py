"""Potentials and spectra around events. They describe a finished session, and no decoder sees them."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from gaitloop.core.channels import site_of
from gaitloop.core.event_log import TimeSpan
from gaitloop.core.recording import Array, Recording
from gaitloop.report.enough import FEWEST_FOR_MEANS, Need
from gaitloop.report.task_record import spread

MOST_EPOCHS = 60
FREQUENCIES = np.arange(4.0, 41.0)
SPECTRUM_WINDOW = 0.5

_WORKING_RATE = 125.0
_FEWEST_FOR_CAR = 8
_OUTLIER = 8.0
"""A channel whose SD is this many times the median of the channels, or more, is loose."""
_FLAT = 1e-3
_SLOWEST_HIGH_PASS = 0.3
_MIDLINE = ("Cz", "FCz", "CPz", "C1", "C2", "C3", "C4", "Fz", "Pz")


class EpochCutter:
    """Cuts EEG into epochs. In each, a channel that is flat, railed, loose or not finite is NaN."""

    def __init__(self, recording: Recording, breaks: Sequence[TimeSpan] = ()) -> None:
        """Epochs that overlap one of the `breaks`, such as a gap, are left out."""
        self._recording, self._breaks = recording, np.sort(np.reshape(breaks, (-1, 2)).T)
        self._rows = [row for row, kind in enumerate(recording.channel_types) if kind == "eeg"]
        self._step = max(1, int(recording.rate // _WORKING_RATE))
        self.rate = recording.rate / self._step
        self.channels = [recording.channels[row] for row in self._rows]
        self.is_referenced = len(self._rows) >= _FEWEST_FOR_CAR

    def cut(self, onsets: Array, span: TimeSpan) -> tuple[Array, Array]:
        """Cut up to 60 evenly spaced epochs, each over `span` seconds from one of the `onsets`.

        Returns
        -------
        times : ndarray, shape (times,)
            Seconds from the onset.
        epochs : ndarray, shape (epochs, channels, times)
            Microvolts.

        Notes
        -----
        The steps and limits are gaitloop's. In each epoch:

        1. Average blocks of ``max(1, rate // 125)`` samples, to lower the sampling rate.
        2. Subtract each channel's mean.
        3. Set a channel to NaN if it is not finite, if its SD is at most 0.001 µV, or if its SD is at least
           8 times the median SD of the channels that pass those two tests.
        4. If the recording has 8 EEG channels or more, subtract the mean of the good ones.
        """
        recording, step = self._recording, self._step
        length, lead = max(1, round((span[1] - span[0]) * self.rate)), round(span[0] * recording.rate)
        firsts = np.round(onsets * recording.rate).astype(int) + lead
        complete = (firsts >= 0) & (firsts + length * step <= recording.samples) & bool(self._rows)
        starts, ends = self._breaks
        complete &= np.searchsorted(starts, onsets + span[1]) == np.searchsorted(
            ends, onsets + span[0], "right"
        )
        epochs = [self._epoch(first, length) for first in spread(firsts[complete], MOST_EPOCHS)]
        times = (lead + np.arange(length) * step + (step - 1) / 2) / recording.rate
        return times, np.array(epochs).reshape(len(epochs), len(self._rows), length)

    def potentials(self, onsets: Array, span: TimeSpan, band: TimeSpan) -> tuple[Array, Array]:
        r"""As `cut`, after zero-phase filtering in `band` (Hz) and baseline correction.

        Notes
        -----
        Each epoch :math:`x` is cut 1 s longer at both ends. A Butterworth filter :math:`h` of design order 2
        runs forwards and backwards over it, so that no peak is delayed. The baseline :math:`B` is the first
        fifth of `span`:

        .. math:: z = h(-t) * h(t) * x, \qquad y(t) = z(t) - \frac{1}{|B|} \sum_{s \in B} z(s).

        The upper edge is at most 0.45 times the sampling rate. With a lower edge under 0.3 Hz, the filter
        is a low-pass.
        """
        times, epochs = self.cut(onsets, (span[0] - 1.0, span[1] + 1.0))
        kept = (times >= span[0]) & (times <= span[1])
        if not len(epochs):
            return times[kept], epochs[..., kept]
        low, high = band[0], min(band[1], 0.45 * self.rate)
        # An epoch is too short for a slower high-pass, so the baseline replaces it.
        edges, kind = ((low, high), "bandpass") if _SLOWEST_HIGH_PASS <= low < high else (high, "lowpass")
        sections = signal.butter(2, edges, kind, fs=self.rate, output="sos")
        epochs = signal.sosfiltfilt(sections, epochs)[..., kept]
        return times[kept], epochs - epochs[..., : 1 + kept.sum() // 5].mean(axis=-1, keepdims=True)

    def log_power(self, epochs: Array, hop: float) -> tuple[Array, Array]:
        r"""Log power spectra of `epochs` (..., times) in µV, in 0.5 s windows that are `hop` seconds apart.

        Returns
        -------
        middles : ndarray, shape (windows,)
            The index of each window's middle sample.
        log_power : ndarray, shape (..., windows, frequencies)
            ln(µV²/Hz) at 4, 5, ..., 40 Hz. It is NaN at and above the Nyquist frequency.

        Notes
        -----
        Each window :math:`x` gives a one-sided modified periodogram [1]_. With a Hann taper :math:`w`, the
        sampling rate :math:`f_s`, and :math:`D` for the removal of the least-squares line,

        .. math:: P(f) = \frac{2}{f_s \sum_n w_n^2}
                  \left| \sum_n w_n \, (D x)_n \, e^{-2 \pi i f n / f_s} \right|^2.

        The result is :math:`\ln(P + 10^{-12})`. :math:`D` is symmetric, so the code applies it once to the
        tapered sinusoids, and not to each window.

        References
        ----------
        .. [1] Welch, P. (1967). The use of the fast Fourier transform for the estimation of power spectra:
               a method based on time averaging over short, modified periodograms. IEEE Transactions on Audio
               and Electroacoustics 15, 70-73.
        """
        size = min(round(SPECTRUM_WINDOW * self.rate), epochs.shape[-1])
        stride = max(1, round(hop * self.rate))
        windows = sliding_window_view(epochs, size, axis=-1)[..., ::stride, :]
        taper = signal.windows.hann(size + 2)[1:-1]
        waves = taper[:, None] * np.exp(-2j * np.pi * np.arange(size)[:, None] * FREQUENCIES / self.rate)
        # Drifts would leak into the lowest frequencies.
        waves = signal.detrend(waves, axis=0)
        power = ((windows @ waves.real) ** 2 + (windows @ waves.imag) ** 2) * 2 / (self.rate * taper @ taper)
        power[..., self.rate / 2 <= FREQUENCIES] = np.nan
        return np.arange(windows.shape[-2]) * stride + size // 2, np.log(power + 1e-12)

    def bad_channels(self) -> list[str]:
        """The channels that are bad in a quarter or more of 1 s epochs from across the recording."""
        _, seconds = self.cut(np.arange(self._recording.duration), (0.0, 1.0))
        counts = np.isnan(seconds[..., 0]).sum(axis=0)
        return [self.channels[row] for row in np.flatnonzero(4 * counts >= max(len(seconds), 1))]

    def central(self, usable: np.ndarray) -> int | None:
        """The usable channel nearest to the legs' motor area, or else the first."""
        rank = {name: place for place, name in enumerate(_MIDLINE)}
        rows = np.flatnonzero(usable).tolist()
        return min(rows, key=lambda row: rank.get(site_of(self.channels[row]), len(rank)), default=None)

    def _epoch(self, first: int, length: int) -> Array:
        raw = self._recording.eeg[self._rows, first : first + length * self._step]
        good = np.asarray((np.abs(raw) < 1e12).all(axis=1))
        raw = np.where(good[:, None], raw, 0.0)
        epoch = np.mean([raw[:, offset :: self._step] for offset in range(self._step)], axis=0)
        epoch -= epoch.mean(axis=1, keepdims=True)
        size = epoch.std(axis=1)
        good &= size > _FLAT
        if good.any():
            good &= size < _OUTLIER * np.median(size[good])
            epoch -= epoch[good].mean(axis=0) if self.is_referenced else 0.0
        return np.where(good[:, None], epoch, np.nan)


def need_of_epochs(found: int, which: str = "") -> Need:
    return Need(FEWEST_FOR_MEANS, found, which=f"{which} with complete EEG".lstrip())


def nan_mean(values: Array, axis: int | tuple[int, ...] = 0) -> Array:
    """As `numpy.nanmean`, with no warning where all values are NaN."""
    count = np.sum(~np.isnan(values), axis=axis)
    return np.where(count, np.nansum(values, axis=axis) / np.maximum(count, 1), np.nan)
