r"""Finds the strides, and fits what repeats with each: the motion artifact, and changes of power.

Notes
-----
Heel strikes come from markers, or else from the IMUs. Each stride is stretched to one length, and the
artifact is the mean over strides. In each octave and along each principal axis of the noise, which has the
variance :math:`\nu`, the mean is multiplied by :math:`s^2 / (s^2 + \nu)`. :math:`s^2` is the power beyond
noise. The quiet axes show how it depends on the phase, so a heel strike's spike stays on the noisy ones too.

Where markers do not name the foot, each bout of walking begins with the foot that agrees best with the bouts
before it. The twin's left foot may then be the person's right.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import butter, sosfiltfilt

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note
from gaitloop.core.recording import Array, Recording
from gaitloop.decoders.epochs import Intervals
from gaitloop.decoders.imu.steps import MAX_STEP, find_heel_strikes
from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES, heel_strike_label
from gaitloop.scenarios.twins.held_out import reliable_parts
from gaitloop.scenarios.twins.power_courses import MOST_PARTS, SourcePower
from gaitloop.scenarios.twins.sources import POWER_RATE
from gaitloop.scenarios.twins.timeline import Mask, Timeline
from gaitloop.synth.twin.model import Course
from gaitloop.synth.waveforms import ramp

MIN_STRIDES = 30

_POINTS = 256
_POWER_POINTS = 32
_OCTAVES = (3, 6, 12, 24, 48)
"""Harmonics of the stride."""
_MOST_STRIDES = 600
_MOST_MAPS = 32
_LIMB_LEAD = 0.02
"""Seconds by which a limb's sensor finds a heel strike of the simulated body before it happens."""
_BAND = (0.2, 45.0)  # Hz
_STRIDE_LIMITS = (0.7, 1.4)
"""Shares of the median stride."""


class Strides:
    """`spans` are all strides, of shape (strides, 2) in seconds. Those in `busy` time are a last resort."""

    def __init__(self, timeline: Timeline, recordings: Sequence[Recording], busy: Intervals) -> None:
        self._timeline = timeline
        found = [
            (*_heel_strikes(each), start) for each, start in zip(recordings, timeline.starts, strict=True)
        ]
        self.spans = self._fitted = np.zeros((0, 2))
        if sum(len(times) for times, _, _ in found) < MIN_STRIDES:
            return
        rate = timeline.rate
        band = butter(2, (_BAND[0], min(_BAND[1], 0.45 * rate)), "bandpass", fs=rate, output="sos")
        self._signal = make_interp_spline(
            np.arange(timeline.eeg.shape[1]) / rate, sosfiltfilt(band, timeline.eeg).T, k=1
        )
        bouts = [
            bout + start
            for times, _, start in found
            for bout in np.split(times, 1 + np.flatnonzero(np.diff(times) > MAX_STEP))
            if len(bout) > 3
        ]
        if all(is_one_foot for times, is_one_foot, _ in found if len(times)):
            spans = np.vstack([np.column_stack([times[:-1], times[1:]]) + start for times, _, start in found])
        else:
            spans = self._paired(bouts)
        if len(spans):
            shares = np.diff(spans)[:, 0] / np.median(np.diff(spans))
            self.spans = spans[(shares > _STRIDE_LIMITS[0]) & (shares < _STRIDE_LIMITS[1])]
        usable = [span for span in self.spans if timeline.holds(*span)]
        free = [span for span in usable if not any(a < span[1] and span[0] < b for a, b in busy)]
        free = free if len(free) >= 2 * MIN_STRIDES else usable
        self._fitted = np.reshape(free, (-1, 2))[:: 1 + len(free) // _MOST_STRIDES]

    @property
    def count(self) -> int:
        """Of the strides that are fitted."""
        return len(self._fitted)

    def take_out_artifact(self) -> Course:
        harmonics = np.fft.rfft(self._stretched(self._fitted), axis=1)
        octaves = np.log2(np.maximum(np.arange(harmonics.shape[1]), 0.5))
        below = [1 - ramp(octaves, edge - 0.5, edge + 0.5) for edge in np.log2(_OCTAVES)]
        gains = np.diff([octaves < 0, *below, np.ones_like(octaves)], axis=0)
        artifact = sum(_shrunk_mean(harmonics * gain[:, None]) for gain in gains)
        maps, sizes, waves = np.linalg.svd(artifact, full_matrices=False)
        course = _periodic((maps * sizes).T[:_MOST_MAPS], waves[:_MOST_MAPS])
        timeline = self._timeline
        for start, stop in self.spans:
            samples = np.arange(
                int(start * timeline.rate) + 1, min(int(stop * timeline.rate) + 1, timeline.eeg.shape[1])
            )
            timeline.eeg[:, samples] -= course.maps.T @ course.at(
                (samples / timeline.rate - start) / (stop - start)
            )
        return course

    def take_out_power(self, power: SourcePower, is_standing: Mask | None) -> Course:
        """With the seconds of standing, the lasting change in walking is fitted too."""
        phases = np.arange(_POWER_POINTS) / _POWER_POINTS
        times = self._fitted[:, :1] + np.diff(self._fitted) * phases
        epochs = power.logs((times * POWER_RATE).astype(int)).swapaxes(1, 2)
        levels = epochs.mean(axis=2)
        scale = epochs.std(axis=0).mean(axis=1) + 1e-3
        maps, waves = reliable_parts((epochs - levels[:, :, None]) / scale[:, None], MOST_PARTS)
        maps = maps * scale
        if is_standing is not None:
            standing = power.logs(np.flatnonzero(np.repeat(is_standing, POWER_RATE)))
            change = levels.mean(axis=0) - standing.mean(axis=0)
            noise = levels.var(axis=0) * (1 / len(levels) + 2 / is_standing.sum())
            maps = np.vstack([maps, change * np.maximum(1 - 2 * noise / (change**2 + 1e-30), 0.0)])
            waves = np.vstack([waves, np.ones(_POWER_POINTS)])
        course = _periodic(maps, waves)
        for start, stop in self.spans:
            bins = np.arange(round(start * POWER_RATE), round(stop * POWER_RATE))
            power.divide(
                bins, course.at(((bins + 0.5) / POWER_RATE - start) / (stop - start)).T @ course.maps
            )
        return course

    def _stretched(self, spans: Array) -> Array:
        """Of shape (strides, points, channels)."""
        return self._signal(spans[:, :1] + np.diff(spans) * np.arange(_POINTS) / _POINTS)

    def _paired(self, bouts: list[Array]) -> Array:
        """Strides from the steps of both feet, beginning with the longest bout."""
        chosen, total = [np.zeros((0, 2))], 0.0
        for bout in sorted(bouts, key=len, reverse=True):
            options = [np.column_stack([bout[first:-2:2], bout[first + 2 :: 2]]) for first in (0, 1)]
            slopes = [np.diff(self._stretched(each[:_MOST_STRIDES]).sum(axis=0), axis=0) for each in options]
            slopes = [each - each.mean(axis=1, keepdims=True) for each in slopes]
            best = int(
                np.argmax(
                    [np.sum(each * total) / len(spans) for each, spans in zip(slopes, options, strict=True)]
                )
            )
            chosen.append(options[best])
            total = total + slopes[best]
        spans = np.vstack(chosen)
        return spans[np.argsort(spans[:, 0])]


def _shrunk_mean(harmonics: np.ndarray) -> Array:
    """The (channels, points) of one octave, from its (strides, harmonics, channels)."""
    mean, count = harmonics.mean(axis=0), len(harmonics)
    noise = (harmonics - mean).reshape(-1, mean.shape[1])
    variances, axes = np.linalg.eigh((noise.conj().T @ noise).real / count**2)
    variances = np.maximum(variances, 1e-6 * variances.mean() + 1e-30)[:, None]
    waves = np.fft.ifft((mean @ axes).T, _POINTS, norm="forward")
    excess, weights = np.abs(waves) ** 2 - variances, (variances + np.median(variances))[:, 0] ** -2.0
    timing = np.maximum(np.average(excess, axis=0, weights=weights), 1e-30)
    signal = np.maximum(excess @ timing / (timing @ timing), 1.0)[:, None] * timing
    return 2 / _POINTS * axes @ (waves * signal / (signal + variances)).real


def _periodic(maps: Array, waves: Array) -> Course:
    return Course(maps, np.hstack([waves, waves[:, :1]]), 0.0, 1.0)


def _heel_strikes(recording: Recording) -> tuple[Array, bool]:
    """Their times, and whether they are those of one foot: the left, if there are any of it."""
    labels = [heel_strike_label(event.label) for event in recording.events]
    for wanted in HEEL_STRIKES:
        if times := [
            event.onset for event, label in zip(recording.events, labels, strict=True) if label == wanted
        ]:
            return np.unique(times), wanted != "heel_strike" or bool(
                2 * (np.diff(times) > MAX_STEP).sum() > len(times)
            )
    if not recording.imu:
        return np.zeros(0), False
    limbs = [
        place for place in ("left_foot", "left_shank", "right_foot", "right_shank") if place in recording.imu
    ]
    try:
        sensors = {limbs[0]: recording.imu[limbs[0]]} if limbs else recording.imu
        return np.array(find_heel_strikes(sensors)) + _LIMB_LEAD * bool(limbs), bool(limbs)
    except GaitloopError as error:
        note(f"The IMU gave no heel strikes. {error}")
        return np.zeros(0), False
