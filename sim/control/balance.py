"""Where to press and where to step, by the capture point of an inverted pendulum.

The capture point, centre of mass + velocity / ω, runs away from the centre of pressure at the rate ω.
Points on the floor are complex numbers, and a direction is one of length 1.
"""

import math
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.sim.control.posture import Foot

FLAT = 0.02
"""Radians of pitch within which both heel and ball can bear weight."""
_EDGE = 0.006  # statures


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def clip_box(
    offset: complex, ahead: complex, back: float, front: float, right: float, left: float
) -> complex:
    """An offset kept inside a rectangle that faces `ahead`."""
    local = offset / ahead
    return complex(clip(local.real, back, front), clip(local.imag, right, left)) * ahead


class Sweep(NamedTuple):
    """The centre of pressure moving evenly between two points."""

    start: complex
    end: complex
    duration: float


def capture_point_before(sweeps: list[Sweep], last: complex, omega: float) -> complex:
    """Where the capture point has to be now, so as to be at `last` after the sweeps."""
    for start, end, duration in reversed(sweeps):
        if (span := omega * duration) > 1e-6:
            lead = (end - start) / span
            last = start + lead + (last - end - lead) * math.exp(-span)
    return last


def from_then_on(sweeps: list[Sweep], elapsed: float) -> list[Sweep]:
    """What is left of the sweeps after some seconds."""
    for index, (start, end, duration) in enumerate(sweeps):
        if elapsed < duration:
            return [
                Sweep(start + (end - start) * elapsed / duration, end, duration - elapsed),
                *sweeps[index + 1 :],
            ]
        elapsed -= duration
    return [Sweep(sweeps[-1].end, sweeps[-1].end, 0.0)]


def on_sole(foot: Foot, point: complex, height: float) -> complex:
    """The nearest point at which the foot can press without tipping."""
    heel, ball = -sk.HEEL_BEHIND_ANKLE * height, sk.BALL_AHEAD_OF_ANKLE * height
    edge, pitch = _EDGE * height, foot.attitude.pitch
    back, front = (
        (heel, heel) if pitch > FLAT else (ball, ball) if pitch < -FLAT else (heel + edge, ball - edge)
    )
    aside = sk.FOOT_WIDTH / 2 * height - edge
    return foot.spot + clip_box(point - foot.spot, foot.ahead, back, front, -aside, aside)


def share_pressure(
    first: Foot, second: Foot, point: complex, usual: tuple[complex, complex], least: float, height: float
) -> tuple[complex, complex, float]:
    """Each foot's pressure point and the second's share of the load, at `least`, nearest to `point`."""
    one, other = on_sole(first, usual[0], height), on_sole(second, usual[1], height)
    for _ in range(3):
        span = other - one
        share = clip(((point - one) * span.conjugate()).real / (abs(span) ** 2 + 1e-9), least, 1.0)
        miss = point - one - share * span
        one, other = on_sole(first, one + miss, height), on_sole(second, other + miss, height)
        if abs(miss) < 1e-3:
            break
    return one, other, share
