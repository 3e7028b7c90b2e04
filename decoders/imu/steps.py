"""Heel strikes, bouts of walking and the moments at which they start."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.signal import find_peaks

from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import stretches
from gaitloop.decoders.imu.motion import Motion, smoothed, trunk_place

LONGEST_STEP = 2.0
"""Seconds between heel strikes. After a longer pause the person has stood still."""

_SHORTEST_STEP = 0.3
_LEAST_BOUNCE = 0.25
"""m/s² from trough to peak of the trunk's smoothed vertical acceleration."""
_LEAST_SWING = 0.25
"""Radians through which a foot or shank swings forwards in a step."""
_LIMB_SPEED = 2.5
"""rad/s. No trunk tilts this fast in walking, and any foot does."""
_STILL_SPEED = 0.05


def find_heel_strikes(sensors: Mapping[str, Imu]) -> list[float]:
    """Times from both feet or shanks, else from the trunk, else of the one limb."""
    for limb in ("foot", "shank"):
        pair = [sensors.get(f"{side}_{limb}") for side in ("left", "right")]
        if all(pair):
            return sorted(time for sensor in pair if sensor for time in _ends_of_swings(Motion.of(sensor)))
    place = trunk_place(sensors)
    motion = Motion.of(sensors[place])
    is_limb = place.endswith(("foot", "shank")) or np.percentile(_tilt_speed(motion), 95) > _LIMB_SPEED
    return _ends_of_swings(motion) if is_limb else _impacts(motion)


def walking_bouts(heel_strikes: Sequence[float]) -> list[tuple[float, float]]:
    """The first and last heel strike of each run of two or more."""
    times = np.asarray(heel_strikes)
    return [(float(times[a]), float(times[b])) for a, b in stretches(np.diff(times) < LONGEST_STEP)]


def find_starts(sensors: Mapping[str, Imu], heel_strikes: Sequence[float]) -> list[float]:
    """When movement began before each first step from standing."""
    feet = [place for place in sensors if place.endswith(("foot", "shank"))]
    motions = [Motion.of(sensors[place]) for place in feet or [trunk_place(sensors)]]
    times = motions[0].times
    speed = np.max([np.interp(times, motion.times, _tilt_speed(motion)) for motion in motions], axis=0)
    strikes = np.asarray(heel_strikes)
    starts = []
    for strike in strikes[np.diff(strikes, prepend=times[0]) > LONGEST_STEP]:
        first, last = np.searchsorted(times, [strike - LONGEST_STEP, strike])
        before = speed[first:last]
        still = np.percentile(before, 10)
        # Backwards from the step's fastest moment, to the last one at a tenth of the way up to it.
        calm = before[: before.argmax()] < still + max(_STILL_SPEED, 0.1 * (before.max() - still))
        runs = [stop for start, stop in stretches(calm) if stop - start > 0.2 * motions[0].rate]
        if runs:
            starts.append(float(times[first + runs[-1]]))
    return starts


def _tilt_speed(motion: Motion) -> Array:
    return np.linalg.norm(smoothed(motion.tilt_rate, 0.03, motion.rate), axis=0)


def _impacts(motion: Motion) -> list[float]:
    """The trunk is pushed up once a step. The heel lands where that push rises most steeply."""
    rate = motion.rate
    bounce = smoothed(motion.lift, 0.1, rate)
    peaks, found = find_peaks(
        bounce, distance=_SHORTEST_STEP * rate, prominence=_LEAST_BOUNCE, wlen=round(2 * rate)
    )
    if not len(peaks):
        return []
    peaks = peaks[found["prominences"] > 0.25 * np.median(found["prominences"])]
    rise = np.gradient(smoothed(motion.lift, 0.02, rate))
    firsts = np.maximum(0, peaks - round(0.25 * rate))
    steepest = [first + rise[first : peak + 1].argmax() for first, peak in zip(firsts, peaks, strict=True)]
    return motion.times[steepest].tolist()


def _ends_of_swings(motion: Motion) -> list[float]:
    """A foot or shank pitches one way while it swings, and reverses as the heel lands."""
    rate = motion.rate
    axis = np.linalg.eigh(motion.tilt_rate @ motion.tilt_rate.T)[1][:, -1]
    pitch = smoothed(axis @ motion.tilt_rate, 0.01, rate)
    # The mounting is unknown, so the swing is told by being the part of the stride that travels fastest.
    velocity = np.cumsum(motion.surge, axis=1) / rate
    velocity -= smoothed(velocity, 0.6, rate)
    pitch *= np.sign(pitch @ (velocity**2).sum(axis=0) ** 2)
    strikes: list[float] = []
    for first, last in stretches(pitch > 0):
        swing = pitch[first:last]
        if swing.sum() / rate > _LEAST_SWING and swing.max() > 4 * _LEAST_SWING and last < len(pitch):
            # A last step may set down flat and leave the foot creeping, with no reversal.
            last = min(last, first + np.flatnonzero(swing > 0.1 * swing.max())[-1] + round(0.05 * rate))
            if strikes and motion.times[last] - strikes[-1] < 2 * _SHORTEST_STEP:
                continue
            strikes.append(float(motion.times[last]))
    return strikes
