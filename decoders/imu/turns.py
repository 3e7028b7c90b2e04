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
from gaitloop.decoders.imu.motion import Motion, smoothed
from gaitloop.decoders.imu.steps import LONGEST_STEP

Onset = Literal["ramp", "inflection"]

LEAST_ANGLE = math.radians(25)
"""The pelvis sways by up to 20 degrees within a stride."""

_STRIDE_BLUR = 0.5
"""Seconds. It leaves 2 % of a sway at 0.9 strides a second."""
_TURNING, _PEAK = math.radians(6), math.radians(12)
_CONTEXT = 1.5
_SPEEDING_UP = 0.25
"""Seconds: half a step."""
_SHORTEST_TURN = 2 * _SPEEDING_UP
_REPETITION = (-6.0, 3.0)
_LEAST_CORRELATION = 0.9
_MOST_ANGLE_OFF = math.radians(25)
_LEAST_WALK = 6.0


@dataclass(frozen=True, slots=True)
class Turn:
    onset: float
    duration: float
    angle: float
    """Radians, left positive."""

    @property
    def end(self) -> float:
        return self.onset + self.duration


def find_turns(sensor: Imu, onset: Onset = "ramp", least_angle: float = LEAST_ANGLE) -> list[Turn]:
    """Every change of heading of at least `least_angle` radians, in seconds on the recording's axis.

    `ramp` fits a ramp with rounded corners to the heading by least squares. `inflection` is the
    detector of Quiles et al. (2022): the first point at which the smoothed heading's second derivative passes
    six times its mean, or five times if none does, and so on.
    """
    if onset not in ("ramp", "inflection"):
        raise unknown("onset method", onset, ("ramp", "inflection"))
    motion = Motion.of(sensor)
    heading, slow = _heading(motion)
    spans = _turning(slow, motion.rate, least_angle)
    turns = []
    for place, (first, last) in enumerate(spans):
        # A neighbour's span is blurred wider than its turn, so the fit may reach half-way to it.
        earliest = (spans[place - 1][1] + first) // 2 if place else 0
        latest = (last + spans[place + 1][0]) // 2 if place + 1 < len(spans) else len(slow)
        context = round(_CONTEXT * motion.rate)
        near = slice(max(earliest, first - context), min(latest, last + context))
        turn = _ramp(motion.times[near], heading[near])
        if onset == "inflection":
            begins = _inflection(motion, heading, turn, earliest, latest)
            turn = Turn(begins, turn.end - begins, turn.angle)
        if abs(turn.angle) >= least_angle:
            turns.append(turn)
    return turns


def discard_reasons(sensor: Imu, turns: Sequence[Turn], heel_strikes: Sequence[float]) -> list[str]:
    """Why the turn study would drop each turn, or an empty text for one that it keeps."""
    motion = Motion.of(sensor)
    heading, grid = _heading(motion)[0], np.arange(*_REPETITION, 0.02)
    curves = np.array([np.interp(turn.onset + grid, motion.times, heading) for turn in turns])
    reasons = []
    for place, turn in enumerate(turns):
        side = [at for at, other in enumerate(turns) if other.angle * turn.angle > 0]
        # The study takes the mean angle, which one U-turn would drag away from all the rest.
        usual = float(np.median([turns[at].angle for at in side]))
        correlation = np.corrcoef(curves[place], curves[side].mean(axis=0))[0, 1]
        walked = _walk_before(turn, turns[place - 1].end if place else -math.inf, np.asarray(heel_strikes))
        is_comparable = len(side) > 2  # of two that differ, either could be the odd one
        if is_comparable and abs(turn.angle - usual) > _MOST_ANGLE_OFF:
            reasons.append(f"its angle is {math.degrees(abs(turn.angle - usual)):.0f} degrees off its side's")
        elif is_comparable and correlation < _LEAST_CORRELATION:
            reasons.append(f"it correlates by only {correlation:.2f} with its side's mean")
        elif walked < _LEAST_WALK:
            reasons.append(f"it comes only {walked:.1f} s after the third step")
        else:
            reasons.append("")
    return reasons


def _heading(motion: Motion) -> tuple[Array, Array]:
    """The heading, and its rate without the sway of each stride. Both are free of the gyroscope's bias."""
    slow = smoothed(motion.yaw_rate, _STRIDE_BLUR, motion.rate)
    straight = slow[np.abs(slow) < _TURNING]
    bias = float(np.median(straight)) if len(straight) > len(slow) / 4 else 0.0
    return np.cumsum(motion.yaw_rate - bias) / motion.rate, slow - bias


def _turning(slow: Array, rate: float, least_angle: float) -> list[tuple[int, int]]:
    spans = []
    for speed in (slow, -slow):
        for first, last in stretches(speed > _TURNING):
            if speed[first:last].max() > _PEAK and speed[first:last].sum() / rate > 0.7 * least_angle:
                spans.append((first, last))
    return sorted(spans)


def _ramp(times: Array, heading: Array) -> Turn:
    origin, times = times[0], times - times[0]

    def misfit(guess: Array) -> Array:
        onset, duration, level, angle = guess
        return level + angle * _progress(times - onset, duration) - heading

    angle = heading[-1] - heading[0]
    progress = np.maximum.accumulate((heading - heading[0]) * np.sign(angle))
    early, late = np.interp([0.25 * abs(angle), 0.75 * abs(angle)], progress, times)
    guess = [
        max(0.0, 1.5 * early - 0.5 * late),
        max(2 * (late - early), 2 * _SHORTEST_TURN),
        heading[0],
        angle,
    ]
    bounds = ([0, _SHORTEST_TURN, -np.inf, -np.inf], [times[-1], np.inf, np.inf, np.inf])
    onset, duration, _, angle = least_squares(misfit, guess, bounds=bounds).x
    seen = min(duration, times[-1] - onset)  # the recording may end inside the turn
    return Turn(float(origin + onset), float(seen), float(angle * _progress(seen, duration)))


def _progress(time: Array, duration: float) -> Array:
    """From 0 to 1 at an even speed, which a body takes a moment to reach and to lose."""

    def travelled(since: Array) -> Array:
        return np.clip(since, 0, _SPEEDING_UP) ** 2 / (2 * _SPEEDING_UP) + np.maximum(since - _SPEEDING_UP, 0)

    braking = duration - _SPEEDING_UP
    return (travelled(time) - travelled(time - braking)) / braking


def _inflection(motion: Motion, heading: Array, turn: Turn, earliest: int, latest: int) -> float:
    first, last = np.searchsorted(motion.times, [turn.onset + _REPETITION[0], turn.end + _CONTEXT])
    near = slice(max(earliest, first), min(latest, last))
    bend = np.gradient(np.gradient(smoothed(heading[near], _STRIDE_BLUR, motion.rate)))
    usual = np.abs(bend).mean()
    bend = bend * np.sign(turn.angle) * (motion.times[near] < turn.onset + turn.duration / 2)
    for factor in range(6, 0, -1):
        if (bend > factor * usual).any():
            return float(motion.times[near][np.argmax(bend > factor * usual)])
    return turn.onset


def _walk_before(turn: Turn, since: float, heel_strikes: Array) -> float:
    """Seconds from the third step of the straight walk that ends in this turn."""
    steps = heel_strikes[(heel_strikes > since) & (heel_strikes <= turn.onset)]
    pauses = np.flatnonzero(np.diff(steps, append=turn.onset) > LONGEST_STEP)
    steps = steps[pauses[-1] + 1 :] if len(pauses) else steps
    return float(turn.onset - steps[2]) if len(steps) > 2 else 0.0
