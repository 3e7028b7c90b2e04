"""Heel strikes, bouts of walking and their starts. The methods are gaitloop's own."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.signal import find_peaks

from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import stretches
from gaitloop.decoders.imu.motion import SensorMotion, smoothed, trunk_place

MAX_STEP = 2.0
"""Seconds between heel strikes. After a longer pause the person has stood still."""

_MIN_STEP = 0.3
"""Seconds."""
_PROMINENCE = 0.25
"""m/s² from trough to peak of the trunk's smoothed vertical acceleration."""
_MIN_SWING = 0.25
"""Radians through which a foot or shank swings forwards in a step."""
_LIMB_SPEED = 2.5
"""rad/s. No trunk tilts this fast in walking, and any foot does."""
_STILL_SPEED = 0.05
"""rad/s."""


def find_heel_strikes(sensors: Mapping[str, Imu]) -> list[float]:
    """The heel strikes, in seconds on the recording's axis.

    They come from both feet or both shanks if possible (`_limb_strikes`), else from the trunk
    (`_trunk_strikes`), and else from a single limb.
    """
    for limb in ("foot", "shank"):
        pair = [sensors.get(f"{side}_{limb}") for side in ("left", "right")]
        if all(pair):
            return sorted(time for sensor in pair if sensor for time in _limb_strikes(SensorMotion(sensor)))
    place = trunk_place(sensors)
    motion = SensorMotion(sensors[place])
    is_limb = place.endswith(("foot", "shank")) or np.percentile(_tilt_speed(motion), 95) > _LIMB_SPEED
    return _limb_strikes(motion) if is_limb else _trunk_strikes(motion)


def walking_bouts(heel_strikes: Sequence[float]) -> list[tuple[float, float]]:
    """The first and last heel strike of each run of two or more."""
    times = np.asarray(heel_strikes)
    return [(float(times[a]), float(times[b])) for a, b in stretches(np.diff(times) < MAX_STEP)]


def find_starts(sensors: Mapping[str, Imu], heel_strikes: Sequence[float]) -> list[float]:
    """When movement began before each first step, in seconds on the recording's axis.

    Notes
    -----
    1. A first step is a heel strike with no other in the 2 s before it.
    2. In those 2 s, take the largest tilt speed of the feet and shanks, or else that of the trunk. The
       standing level is its 10th percentile.
    3. The speed is low while it exceeds that level by less than a tenth of the rise to its peak, or than
       0.05 rad/s. The start is the end of the last low period before the peak that lasts over 0.2 s.
    """
    feet = [place for place in sensors if place.endswith(("foot", "shank"))]
    motions = [SensorMotion(sensors[place]) for place in feet or [trunk_place(sensors)]]
    times = motions[0].times
    speed = np.max([np.interp(times, motion.times, _tilt_speed(motion)) for motion in motions], axis=0)
    strikes = np.asarray(heel_strikes)
    starts = []
    for strike in strikes[np.diff(strikes, prepend=times[0]) > MAX_STEP]:
        first, last = np.searchsorted(times, [strike - MAX_STEP, strike])
        before = speed[first:last]
        still = np.percentile(before, 10)
        is_low = before[: before.argmax()] < still + max(_STILL_SPEED, 0.1 * (before.max() - still))
        runs = [stop for start, stop in stretches(is_low) if stop - start > 0.2 * motions[0].rate]
        if runs:
            starts.append(float(times[first + runs[-1]]))
    return starts


def _tilt_speed(motion: SensorMotion) -> Array:
    return np.linalg.norm(smoothed(motion.tilt_rate, 0.03, motion.rate), axis=0)


def _trunk_strikes(motion: SensorMotion) -> list[float]:
    """Heel strikes from the trunk, which is pushed up once in each step.

    Notes
    -----
    1. Smooth the vertical acceleration by a Gaussian of 0.1 s, and find its peaks. They must be 0.3 s apart,
       and have a prominence of 0.25 m/s² and of a quarter of the median prominence.
    2. The heel strike is the steepest rise in the 0.25 s before a peak, after smoothing by only 0.02 s.
    """
    rate = motion.rate
    lift = smoothed(motion.vertical, 0.1, rate)
    peaks, info = find_peaks(lift, distance=_MIN_STEP * rate, prominence=_PROMINENCE, wlen=round(2 * rate))
    if not len(peaks):
        return []
    peaks = peaks[info["prominences"] > 0.25 * np.median(info["prominences"])]
    rise = np.gradient(smoothed(motion.vertical, 0.02, rate))
    firsts = np.maximum(0, peaks - round(0.25 * rate))
    steepest = [first + rise[first : peak + 1].argmax() for first, peak in zip(firsts, peaks, strict=True)]
    return motion.times[steepest].tolist()


def _limb_strikes(motion: SensorMotion) -> list[float]:
    """Heel strikes from a foot or shank, which pitches one way in the swing and reverses as the heel lands.

    Notes
    -----
    1. The pitch rate is the first principal component of the tilt rate. The mounting is unknown, so its sign
       is made positive where the sensor travels fastest, which is the swing.
    2. A swing is a period of positive pitch rate that covers over 0.25 rad and peaks above 1 rad/s.
    3. The heel strike is its end. A last step may land flat with no reversal, so it is at most 0.05 s after
       the rate falls below a tenth of its peak. Heel strikes of one limb are at least 0.6 s apart.
    """
    rate = motion.rate
    axis = np.linalg.eigh(motion.tilt_rate @ motion.tilt_rate.T)[1][:, -1]
    pitch = smoothed(axis @ motion.tilt_rate, 0.01, rate)
    velocity = np.cumsum(motion.horizontal, axis=1) / rate
    velocity -= smoothed(velocity, 0.6, rate)
    pitch *= np.sign(pitch @ (velocity**2).sum(axis=0) ** 2)
    strikes: list[float] = []
    for first, last in stretches(pitch > 0):
        swing = pitch[first:last]
        if swing.sum() / rate > _MIN_SWING and swing.max() > 4 * _MIN_SWING and last < len(pitch):
            last = min(last, first + np.flatnonzero(swing > 0.1 * swing.max())[-1] + round(0.05 * rate))
            if not strikes or motion.times[last] - strikes[-1] >= 2 * _MIN_STEP:
                strikes.append(float(motion.times[last]))
    return strikes
