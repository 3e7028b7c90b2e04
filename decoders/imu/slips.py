"""Slips: jolts of acceleration that no neighbouring stride has."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from gaitloop.core.recording import Array, Imu
from gaitloop.decoders.imu.motion import smoothed, trunk_place
from gaitloop.decoders.imu.steps import walking_bouts
from gaitloop.decoders.imu.turns import find_turns

MARKER_SLACK = 1.0
"""Seconds by which a marker that was set by hand may be off."""

_LEAST_JOLT = 1.0
"""m/s²."""
_TIMES_USUAL = 5.0
_COMPARED_SECONDS = 0.2
_STRIDES = (0.7, 2.5)
"""Seconds that a stride may last."""
_RECOVERY = 5.0
_STEPS_TO_SETTLE = 3
_AFTER_TURN = 1.5
_SLIDE = 0.5
"""Seconds after a heel strike in which that foot may slip."""


def find_slips(
    sensors: Mapping[str, Imu], heel_strikes: Sequence[float], markers: Sequence[float] = ()
) -> list[float]:
    """Onsets in seconds on the recording's axis, from the sensor nearest the trunk.

    Barros Neto (2023) took peaks of the acceleration's size on the rope. On a body every heel strike has
    one, so what counts here is the difference from the best-matching moment of a neighbouring stride. As in
    the thesis, `markers` set by hand keep only the jolts near them. Without any, a jolt in a turn is no slip.
    """
    sensor = sensors[trunk_place(sensors)]
    rate = sensor.rate
    oddness = _oddness(smoothed(np.nan_to_num(sensor.acceleration), 0.015, rate), rate)
    walking = _in_steady_walk(sensor.start + np.arange(len(oddness)) / rate, np.asarray(heel_strikes))
    if not walking.any():
        return []
    usual = float(np.percentile(oddness[walking], 75))
    least = max(_LEAST_JOLT, _TIMES_USUAL * usual)
    onsets: list[float] = []
    for peak in find_peaks(oddness, height=least)[0]:
        first = max(0, peak - round(0.5 * rate))
        calm = np.flatnonzero(oddness[first:peak] < max(2 * usual, 0.15 * least))
        first += calm[-1] + 1 if len(calm) else 0
        onset = sensor.start + first / rate
        if walking[first] and (not onsets or onset - onsets[-1] > _RECOVERY):
            onsets.append(float(onset))
    if not len(markers):
        turns = [(turn.onset - _SLIDE, turn.end + _AFTER_TURN) for turn in find_turns(sensor)]
        return [onset for onset in onsets if not any(first < onset < last for first, last in turns)]
    return [onset for onset in onsets if np.abs(np.subtract(markers, onset)).min() <= MARKER_SLACK]


def _in_steady_walk(times: Array, heel_strikes: Array) -> np.ndarray:
    """First steps are like no others, and against standing still any step is a jolt."""
    steady = np.zeros(len(times), dtype=bool)
    for first, last in walking_bouts(heel_strikes.tolist()):
        steps = heel_strikes[(heel_strikes >= first) & (heel_strikes <= last)]
        if len(steps) > _STEPS_TO_SETTLE:
            steady |= (times > steps[_STEPS_TO_SETTLE - 1] + _SLIDE) & (times < last + _SLIDE)
    return steady


def _oddness(force: Array, rate: float) -> Array:
    """By how much, in m/s², the last moments differ from their best match a stride before or after."""
    width, count = max(2, round(_COMPARED_SECONDS * rate)), force.shape[1]
    best = np.full(count, np.inf)
    for lag in range(
        round(_STRIDES[0] * rate), min(count, round(_STRIDES[1] * rate)), max(1, round(rate / 100))
    ):
        squares = ((force[:, lag:] - force[:, :-lag]) ** 2).sum(axis=0)
        recent = uniform_filter1d(squares, width, origin=(width - 1) // 2)
        np.minimum(best[lag:], recent, out=best[lag:])
        np.minimum(best[:-lag], recent, out=best[:-lag])
    return np.sqrt(np.where(np.isfinite(best), best, 0).clip(min=0))
