"""Whether each electrode gives usable EEG, for the signal check and the operator's window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.channels import EOG_CHANNELS, canonical
from gaitloop.core.recording import Array

FLAT_MICROVOLTS = 0.5
NOISY_MICROVOLTS = 100.0
NOISY_RATIO = 5.0
"""Times the median channel."""
MAINS_MICROVOLTS = 50.0

Grade = Literal["good", "flat", "noisy", "mains"]


@dataclass(frozen=True)
class ChannelQuality:
    name: str
    microvolts: float
    """RMS from 2 to 40 Hz."""
    grade: Grade


def channel_quality(eeg: Array, rate: float, channels: Sequence[str]) -> list[ChannelQuality]:
    """Judge the median second, so that a blink spoils no channel. Less than a second gives nothing."""
    second = round(rate)
    count = eeg.shape[1] // second if second else 0
    if not count or not len(channels):
        return []
    pieces = np.asarray(eeg[:, -count * second :], float).reshape(len(channels), count, second)
    pieces = np.where(np.isfinite(pieces).all(axis=2, keepdims=True), pieces, 0.0)
    taper, hertz = np.hanning(second), np.fft.rfftfreq(second, 1 / rate)
    spectra = np.abs(np.fft.rfft(without_drift(pieces) * taper)) ** 2 * 2 / (second * (taper @ taper))

    def rms(bins: NDArray[np.bool_]) -> Array:
        return np.sqrt(np.median(spectra[..., bins].sum(axis=2), axis=1))

    sizes = rms((hertz > 1.5) & (hertz < 40.5))
    hums = rms((np.abs(hertz - 50) < 2.5) | (np.abs(hertz - 60) < 2.5))
    alive = sizes[sizes >= FLAT_MICROVOLTS]
    limit = min(NOISY_MICROVOLTS, NOISY_RATIO * float(np.median(alive))) if len(alive) else NOISY_MICROVOLTS
    qualities = []
    for name, size, hum in zip(channels, sizes.tolist(), hums, strict=True):
        grade: Grade = "good"
        if size < FLAT_MICROVOLTS:
            grade = "flat"
        elif size > limit and not (canonical(name) in EOG_CHANNELS or "EOG" in name.upper()):
            grade = "noisy"
        elif hum > MAINS_MICROVOLTS:
            grade = "mains"
        qualities.append(ChannelQuality(name, size, grade))
    return qualities


def without_drift(signals: Array) -> Array:
    """Each signal less its straight line, along the last axis."""
    ramp = np.linspace(-1, 1, signals.shape[-1])
    return signals - signals.mean(axis=-1, keepdims=True) - (signals @ ramp / (ramp @ ramp))[..., None] * ramp
