"""How good each channel's signal is, as a technician would judge it before a session."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gaitloop.core.recording import VOLTAGE_TYPES, Array, Recording
from gaitloop.streams.replay import intact_spans

Verdict = Literal["good", "flat", "railed", "noisy", "mains", "not judged"]

_MOST_SECONDS = 600
_BAND = (1.0, 40.0)
_FLAT = 0.1
_NOISY = 100.0
_HUM = 50.0
"""These three are root mean squares in µV."""
_TIMES_NEIGHBOURS = 5.0
_MOST_STUCK = 0.05
_RAIL = 1000.0
"""µV. A channel that sticks this far from zero is at the end of the amplifier's range."""


@dataclass(frozen=True)
class Quality:
    verdict: Verdict
    offset_uv: float | None = None
    band_uv: float | None = None
    """Root mean square from 1 to 40 Hz, in the median second."""
    mains_uv: float | None = None
    """Likewise at 50 or 60 Hz, whichever is larger. None if the rate is too low to show it."""
    stuck: float | None = None
    """The share of seconds in which the value never changes."""


def judge(recording: Recording) -> list[Quality]:
    """One for each channel, from up to ten minutes of seconds spread over the recording."""
    length = min(recording.samples, max(2, round(recording.rate)))
    starts = [at for first, last in intact_spans(recording) for at in range(first, last - length + 1, length)]
    if not starts or length < 8:
        return [Quality("not judged")] * len(recording.channels)
    picks = np.add.outer(starts[:: len(starts) // _MOST_SECONDS + 1], np.arange(length))
    measures = {
        row: _measure(recording.eeg[row][picks], recording.rate)
        for row, kind in enumerate(recording.channel_types)
        if kind in VOLTAGE_TYPES
    }
    sizes = [
        own.band_uv for row, own in measures.items() if recording.channel_types[row] == "eeg" and own.band_uv
    ]
    usual = float(np.median(sizes)) if len(sizes) > 2 else np.inf
    return [
        _against_neighbours(measures[row], kind, usual) if row in measures else Quality("not judged")
        for row, kind in enumerate(recording.channel_types)
    ]


def _measure(seconds: Array, rate: float) -> Quality:
    from scipy.signal import periodogram

    frequencies, density = periodogram(seconds, rate, window="hann", detrend="linear")

    def size(low: float, high: float) -> float:
        power = density[:, (frequencies >= low) & (frequencies <= high)].sum(axis=1) * frequencies[1]
        return float(np.sqrt(np.median(power)))

    is_stuck = np.ptp(seconds, axis=1) == 0
    band = size(*_BAND)
    mains = max((size(hum - 1.5, hum + 1.5) for hum in (50, 60) if hum + 1.5 < rate / 2), default=None)
    verdict: Verdict = "good"
    if is_stuck.mean() > _MOST_STUCK:
        verdict = "railed" if np.abs(seconds[is_stuck, 0]).max() > _RAIL else "flat"
    elif band < _FLAT:
        verdict = "flat"
    elif mains is not None and mains > _HUM:
        verdict = "mains"
    return Quality(verdict, float(seconds.mean()), band, mains, float(is_stuck.mean()))


def _against_neighbours(own: Quality, kind: str, usual: float) -> Quality:
    """Eyes, heart and muscles are larger than the brain by nature, so only EEG can be too large."""
    is_noisy = kind == "eeg" and (own.band_uv or 0) > min(_NOISY, _TIMES_NEIGHBOURS * usual)
    return replace(own, verdict="noisy") if is_noisy and own.verdict in ("good", "mains") else own
