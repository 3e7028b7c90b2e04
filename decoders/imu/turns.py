"""Turns in the heading of a sensor on the trunk, and the turn study's rules for discarding them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from gaitloop.core.errors import unknown
from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import stretches
from gaitloop.decoders.imu.motion import SensorMotion, smoothed
from gaitloop.decoders.imu.steps import MAX_STEP

Onset = Literal["ramp", "inflection"]

_MIN_ANGLE = math.radians(25)
"""The pelvis sways by up to 20 degrees within a stride."""

_SMOOTHING = 0.5
"""Seconds. It leaves 2 % of a sway at 0.9 strides a second."""
_TURNING = math.radians(6)
"""rad/s, exceeded all through a turn."""
_PEAK = math.radians(12)
"""rad/s, exceeded at some time in a turn."""
_CONTEXT = 1.5
"""Seconds on each side of a turn that the fit includes."""
_RISE_TIME = 0.25
"""Seconds: half a step."""
_MIN_DURATION = 2 * _RISE_TIME
_REPETITION = (-6.0, 3.0)
"""Seconds around the onset, over which turns are compared."""
_MIN_CORRELATION = 0.9
_MAX_ANGLE_ERROR = math.radians(25)
_MIN_WALK = 6.0
"""Seconds."""


@dataclass(frozen=True, slots=True)
class DetectedTurn:
    onset: float
    """Seconds on the recording's axis."""
    duration: float
    angle: float
    """Radians, left positive."""

    @property
    def end(self) -> float:
        return self.onset + self.duration


def find_turns(sensor: Imu, onset: Onset = "ramp") -> list[DetectedTurn]:
    r"""Every change of heading of at least 25 degrees.

    Notes
    -----
    1. The heading :math:`\psi` is the integral of the yaw rate, minus the gyroscope's bias. The bias is the
       median rate in straight walking.
    2. The yaw rate is smoothed by a Gaussian of 0.5 s. A candidate is a period in which it stays above 6 °/s
       to one side, peaks above 12 °/s, and covers 70 % of those 25°.
    3. Least squares fit a ramp to each candidate and to 1.5 s on each side of it:

       .. math:: \psi(t) \approx \psi_0 + A \, r(t - t_0; D)

       Here :math:`r` rises from 0 to 1 in the duration :math:`D`, at a constant rate apart from 0.25 s of
       acceleration and of deceleration. This gives the onset :math:`t_0` and the angle :math:`A`.

    These steps are gaitloop's own, and are the method "ramp". With "inflection", the onset is that of [1]_:
    the first time at which the smoothed heading's second derivative exceeds six times its mean absolute
    value, or five times if it never does, and so on.

    References
    ----------
    .. [1] V. Quiles, L. Ferrero, E. Iáñez, M. Ortiz and J. M. Azorín. Decoding of turning intention during
       walking based on EEG biomarkers. Biosensors 12, 555, 2022.
    """
    if onset not in ("ramp", "inflection"):
        raise unknown("onset method", onset, ("ramp", "inflection"))
    motion = SensorMotion(sensor)
    heading, slow_rate = _heading(motion)
    spans = _turning_spans(slow_rate, motion.rate)
    turns = []
    for index, (first, last) in enumerate(spans):
        # A neighbour's span is wider than its turn, so the fit may reach halfway to it.
        earliest = (spans[index - 1][1] + first) // 2 if index else 0
        latest = (last + spans[index + 1][0]) // 2 if index + 1 < len(spans) else len(slow_rate)
        context = round(_CONTEXT * motion.rate)
        near = slice(max(earliest, first - context), min(latest, last + context))
        turn = _fit_ramp(motion.times[near], heading[near])
        if onset == "inflection":
            begins = _inflection(motion, heading, turn, earliest, latest)
            turn = DetectedTurn(begins, turn.end - begins, turn.angle)
        if abs(turn.angle) >= _MIN_ANGLE:
            turns.append(turn)
    return turns


def discard_reasons(sensor: Imu, turns: Sequence[DetectedTurn], heel_strikes: Sequence[float]) -> list[str]:
    """Why the rules of the turn study [1]_ discard each turn, or an empty text for one that is kept.

    Notes
    -----
    A turn is discarded if one of these holds:

    - Its angle is more than 25° from the median of the turns to its side. The study takes the mean, which one
      U-turn would move away from all the others.
    - Its heading, from 6 s before to 3 s after the onset, correlates by less than 0.9 with its side's mean.
    - It comes less than 6 s after the third step of the straight walk before it.

    The first two need three turns to that side, since of two that differ, either could be the outlier.

    References
    ----------
    .. [1] V. Quiles, L. Ferrero, E. Iáñez, M. Ortiz and J. M. Azorín. Decoding of turning intention during
       walking based on EEG biomarkers. Biosensors 12, 555, 2022.
    """
    motion = SensorMotion(sensor)
    heading, grid = _heading(motion)[0], np.arange(*_REPETITION, 0.02)
    curves = np.array([np.interp(turn.onset + grid, motion.times, heading) for turn in turns])
    reasons = []
    for index, turn in enumerate(turns):
        side = [i for i, other in enumerate(turns) if other.angle * turn.angle > 0]
        error = abs(turn.angle - float(np.median([turns[i].angle for i in side])))
        correlation = np.corrcoef(curves[index], curves[side].mean(axis=0))[0, 1]
        walked = _walk_before(turn, turns[index - 1].end if index else -math.inf, np.asarray(heel_strikes))
        is_comparable = len(side) > 2
        if is_comparable and error > _MAX_ANGLE_ERROR:
            reasons.append(f"its angle is {math.degrees(error):.0f} degrees off its side's")
        elif is_comparable and correlation < _MIN_CORRELATION:
            reasons.append(f"it correlates by only {correlation:.2f} with its side's mean")
        elif walked < _MIN_WALK:
            reasons.append(f"it comes only {walked:.1f} s after the third step")
        else:
            reasons.append("")
    return reasons


def _heading(motion: SensorMotion) -> tuple[Array, Array]:
    """The heading, and its rate without the sway of each stride. Both are free of the gyroscope's bias."""
    slow_rate = smoothed(motion.yaw_rate, _SMOOTHING, motion.rate)
    straight = slow_rate[np.abs(slow_rate) < _TURNING]
    bias = float(np.median(straight)) if len(straight) > len(slow_rate) / 4 else 0.0
    return np.cumsum(motion.yaw_rate - bias) / motion.rate, slow_rate - bias


def _turning_spans(slow_rate: Array, rate: float) -> list[tuple[int, int]]:
    spans = []
    for speed in (slow_rate, -slow_rate):
        for first, last in stretches(speed > _TURNING):
            if speed[first:last].max() > _PEAK and speed[first:last].sum() / rate > 0.7 * _MIN_ANGLE:
                spans.append((first, last))
    return sorted(spans)


def _fit_ramp(times: Array, heading: Array) -> DetectedTurn:
    origin, times = times[0], times - times[0]

    def residuals(guess: Array) -> Array:
        onset, duration, level, angle = guess
        return level + angle * _progress(times - onset, duration) - heading

    angle = heading[-1] - heading[0]
    progress = np.maximum.accumulate((heading - heading[0]) * np.sign(angle))
    early, late = np.interp([0.25 * abs(angle), 0.75 * abs(angle)], progress, times)
    onset, duration = max(0.0, 1.5 * early - 0.5 * late), max(2 * (late - early), 2 * _MIN_DURATION)
    guess = [onset, duration, heading[0], angle]
    bounds = ([0, _MIN_DURATION, -np.inf, -np.inf], [times[-1], np.inf, np.inf, np.inf])
    onset, duration, _, angle = least_squares(residuals, guess, bounds=bounds).x
    seen = min(duration, times[-1] - onset)  # the recording may end inside the turn
    return DetectedTurn(float(origin + onset), float(seen), float(angle * _progress(seen, duration)))


def _progress(time: Array, duration: float) -> Array:
    """From 0 to 1, at a constant speed between a short acceleration and a short deceleration."""

    def travelled(since: Array) -> Array:
        return np.clip(since, 0, _RISE_TIME) ** 2 / (2 * _RISE_TIME) + np.maximum(since - _RISE_TIME, 0)

    braking = duration - _RISE_TIME
    return (travelled(time) - travelled(time - braking)) / braking


def _inflection(
    motion: SensorMotion, heading: Array, turn: DetectedTurn, earliest: int, latest: int
) -> float:
    first, last = np.searchsorted(motion.times, [turn.onset + _REPETITION[0], turn.end + _CONTEXT])
    near = slice(max(earliest, first), min(latest, last))
    curvature = np.gradient(np.gradient(smoothed(heading[near], _SMOOTHING, motion.rate)))
    typical = np.abs(curvature).mean()
    curvature = curvature * np.sign(turn.angle) * (motion.times[near] < turn.onset + turn.duration / 2)
    for factor in range(6, 0, -1):
        if (curvature > factor * typical).any():
            return float(motion.times[near][np.argmax(curvature > factor * typical)])
    return turn.onset


def _walk_before(turn: DetectedTurn, since: float, heel_strikes: Array) -> float:
    """Seconds from the third step of the straight walk that ends in this turn."""
    steps = heel_strikes[(heel_strikes > since) & (heel_strikes <= turn.onset)]
    pauses = np.flatnonzero(np.diff(steps, append=turn.onset) > MAX_STEP)
    steps = steps[pauses[-1] + 1 :] if len(pauses) else steps
    return float(turn.onset - steps[2]) if len(steps) > 2 else 0.0
