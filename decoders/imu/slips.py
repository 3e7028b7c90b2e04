"""Slips: jolts of acceleration that no neighbouring stride has."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from gaitloop.core.recording import Array, Imu
from gaitloop.decoders.imu.motion import smoothed, trunk_place
from gaitloop.decoders.imu.steps import walking_bouts
from gaitloop.decoders.imu.turns import find_turns

_MARKER_TOLERANCE = 1.0
"""Seconds by which a manual marker may be wrong."""

_MIN_JOLT = 1.0
"""m/s²."""
_JOLT_RATIO = 5.0
"""To the upper quartile of the deviation in steady walking."""
_WINDOW_SECONDS = 0.2
_STRIDES = (0.7, 2.5)
"""Seconds that a stride may last."""
_RECOVERY = 5.0
"""Seconds after a slip in which there is no other."""
_STEPS_TO_SETTLE = 3
_AFTER_TURN = 1.5
"""Seconds."""
_SLIDE = 0.5
"""Seconds after a heel strike in which that foot may slip."""


def find_slips(
    sensors: Mapping[str, Imu], heel_strikes: Sequence[float], markers: Sequence[float] = ()
) -> list[float]:
    r"""The onsets of slips, in seconds on the recording's axis, from the sensor nearest the trunk.

    Notes
    -----
    Barros Neto [1]_ took the peaks of the acceleration of a sensor on the rope. On a body every heel strike
    has such a peak, so gaitloop's own method compares each moment with the neighbouring strides. The
    acceleration :math:`a`, shape (3, n_times) in m/s², is smoothed by a Gaussian of 15 ms. With the mean over
    the last 0.2 s:

    .. math::

        d(t) = \min_{0.7 \le |\tau| < 2.5 \text{ s}} \big\langle \|a(t) - a(t + \tau)\|^2 \big\rangle^{1/2}

    1. Let :math:`q` be the upper quartile of :math:`d` in steady walking, which begins after the third step.
       A jolt is a peak of :math:`d` that reaches :math:`h = \max(1 \text{ m/s}^2, 5 q)`.
    2. Its onset is where :math:`d` last rose through :math:`\max(2 q, 0.15 h)`, at most 0.5 s earlier.
    3. The onset must be in steady walking, and more than 5 s after the previous one.
    4. As in the thesis, manual `markers` keep only the jolts within 1 s of them. Without markers, jolts
       during turns are dropped.

    References
    ----------
    .. [1] R. N. Barros Neto. Decoding human movement intentions and postural reactions through brain signals.
       Master's dissertation, Universidade do Minho, 2023.
    """
    sensor = sensors[trunk_place(sensors)]
    rate = sensor.rate
    deviation = _stride_deviation(smoothed(np.nan_to_num(sensor.acceleration), 0.015, rate), rate)
    walking = _in_steady_walk(sensor.start + np.arange(len(deviation)) / rate, np.asarray(heel_strikes))
    if not walking.any():
        return []
    typical = float(np.percentile(deviation[walking], 75))
    threshold = max(_MIN_JOLT, _JOLT_RATIO * typical)
    onsets: list[float] = []
    for peak in find_peaks(deviation, height=threshold)[0]:
        first = max(0, peak - round(0.5 * rate))
        low = np.flatnonzero(deviation[first:peak] < max(2 * typical, 0.15 * threshold))
        first += low[-1] + 1 if len(low) else 0
        onset = sensor.start + first / rate
        if walking[first] and (not onsets or onset - onsets[-1] > _RECOVERY):
            onsets.append(float(onset))
    if not len(markers):
        turns = [(turn.onset - _SLIDE, turn.end + _AFTER_TURN) for turn in find_turns(sensor)]
        return [onset for onset in onsets if not any(first < onset < last for first, last in turns)]
    return [onset for onset in onsets if np.abs(np.subtract(markers, onset)).min() <= _MARKER_TOLERANCE]


def _in_steady_walk(times: Array, heel_strikes: Array) -> np.ndarray:
    """The mask of times after the first steps of a bout. Those are unlike any other stride."""
    steady = np.zeros(len(times), dtype=bool)
    for first, last in walking_bouts(heel_strikes.tolist()):
        steps = heel_strikes[(heel_strikes >= first) & (heel_strikes <= last)]
        if len(steps) > _STEPS_TO_SETTLE:
            steady |= (times > steps[_STEPS_TO_SETTLE - 1] + _SLIDE) & (times < last + _SLIDE)
    return steady


def _stride_deviation(acceleration: Array, rate: float) -> Array:
    """:math:`d(t)` of `find_slips`, in m/s²."""
    width, count = max(2, round(_WINDOW_SECONDS * rate)), acceleration.shape[1]
    best = np.full(count, np.inf)
    shortest, longest = (round(seconds * rate) for seconds in _STRIDES)
    for lag in range(shortest, min(count, longest), max(1, round(rate / 100))):
        squares = ((acceleration[:, lag:] - acceleration[:, :-lag]) ** 2).sum(axis=0)
        recent = uniform_filter1d(squares, width, origin=(width - 1) // 2)
        np.minimum(best[lag:], recent, out=best[lag:])
        np.minimum(best[:-lag], recent, out=best[:-lag])
    return np.sqrt(np.where(np.isfinite(best), best, 0).clip(min=0))
