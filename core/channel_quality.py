"""Grading the signal of each channel, for `inspect`, the signal check and the operator's window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS, canonical
from gaitloop.core.recording import VOLTAGE_TYPES, Array, Recording

Grade = Literal["good", "flat", "railed", "noisy", "mains", "not judged"]

_MOST_SECONDS = 600
_VALUES_AT_ONCE = 5_000_000
_BANDS = ((1, 40), (2, 40))  # Hz; the second ignores slow waves, which can hide a fault in the first
_FLAT = 0.5  # µV RMS
_NOISY = 100.0  # µV RMS
_MAINS = 50.0  # µV RMS
_RAIL = 1000.0  # µV
_TIMES_MEDIAN = 5.0
_MOST_STUCK = 0.05  # share of the seconds


@dataclass(frozen=True)
class ChannelQuality:
    verdict: Grade
    offset_uv: float | None = None
    band_uv: float | None = None
    """RMS from 1 to 40 Hz, in the median second."""
    mains_uv: float | None = None
    """Likewise at 50 or 60 Hz, whichever is larger. None if the rate is too low to show it."""
    stuck: float | None = None
    """The share of seconds in which the value never changes, or is not a number."""


def grade_channels(
    recording: Recording, spans: Sequence[tuple[int, int]] | None = None
) -> list[ChannelQuality]:
    """Grade each channel, from up to 600 pieces of 1 s spread over `spans` of samples, by default all.

    Notes
    -----
    The RMS in a band is the root of the median, over the pieces, of the band's power in a Hann periodogram.
    So a blink spoils no channel. A channel gets the first grade that applies:

    1. `railed` or `flat`: stuck in over 5 % of the pieces, beyond 1 mV or within it.
    2. `flat`: under 0.5 µV in either band.
    3. `noisy`: an EEG channel over 100 µV, or 5 times the median of those that are not flat, in either band.
    4. `mains`: over 50 µV within 2.5 Hz of 50 and 60 Hz.
    """
    length = min(recording.samples, max(8, round(recording.rate)))
    qualities = [ChannelQuality("not judged")] * len(recording.channels)
    spans = [(0, recording.samples)] if spans is None else spans
    starts = [at for first, last in spans for at in range(first, last - length + 1, length)] if length else []
    rows = [row for row, kind in enumerate(recording.channel_types) if kind in VOLTAGE_TYPES]
    if length < 8 or not starts or not rows:
        return qualities
    samples = np.add.outer(starts[:: len(starts) // _MOST_SECONDS + 1], np.arange(length))
    pieces = recording.eeg[np.array(rows)[:, None, None], samples]
    pieces[~np.isfinite(pieces).all(axis=2)] = 0.0
    hertz = np.fft.rfftfreq(length, 1 / recording.rate)
    batches = np.array_split(pieces, min(len(rows), 1 + pieces.size // _VALUES_AT_ONCE))
    density = np.concatenate([_periodogram(each, recording.rate) for each in batches])

    def rms(*bands: tuple[float, float]) -> Array:
        inside = np.any([(hertz >= low) & (hertz <= high) for low, high in bands], axis=0)
        return np.sqrt(np.median(density[..., inside].sum(axis=2) * hertz[1], axis=1))

    sizes, stuck = np.array([rms(band) for band in _BANDS]), np.ptp(pieces, axis=2) == 0
    is_stuck, is_weak = stuck.mean(axis=1) > _MOST_STUCK, sizes.min(axis=0) < _FLAT
    # Eyes, heart and muscles are larger than the brain by nature, so only EEG can be too large.
    is_eeg = np.array([_is_eeg(recording.channels[row], recording.channel_types[row]) for row in rows])
    usable = sizes[:, is_eeg & ~is_weak]
    median = np.median(usable, axis=1, keepdims=True) if usable.size else np.inf
    faults = {
        "railed": is_stuck & (np.abs(pieces[..., 0] * stuck).max(axis=1) > _RAIL),
        "flat": is_stuck | is_weak,
        "noisy": is_eeg & (sizes > np.minimum(_NOISY, _TIMES_MEDIAN * median)).any(axis=0),
        "mains": rms((47.5, 52.5), (57.5, 62.5)) > _MAINS,
    }
    grades = np.select(list(faults.values()), list(faults), "good").tolist()
    lines = [rms((line - 1.5, line + 1.5)) for line in (50, 60) if line + 1.5 < recording.rate / 2]
    mains = np.max(lines, axis=0).tolist() if lines else [None] * len(rows)
    measures = (pieces.mean(axis=(1, 2)).tolist(), sizes[0].tolist(), mains, stuck.mean(axis=1).tolist())
    for row, *quality in zip(rows, grades, *measures, strict=True):
        qualities[row] = ChannelQuality(*quality)
    return qualities


def _periodogram(pieces: Array, rate: float) -> Array:
    """SciPy's, with a Hann window and a linear detrend. Importing it would double the time of `inspect`."""
    length = pieces.shape[-1]
    ramp, window = np.linspace(-1, 1, length), np.hanning(length + 1)[:-1]
    centred = pieces - pieces.mean(axis=-1, keepdims=True)
    detrended = centred - (centred @ ramp / (ramp @ ramp))[..., None] * ramp
    density = np.abs(np.fft.rfft(detrended * window)) ** 2 / (rate * window @ window)
    density[..., 1 : (length + 1) // 2] *= 2
    return density


def _is_eeg(name: str, kind: str) -> bool:
    return kind == "eeg" and canonical(name) not in EOG_CHANNELS and "EOG" not in name.upper()
