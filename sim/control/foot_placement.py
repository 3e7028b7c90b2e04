"""The geometry of a step: where a foot goes, and the path that the pressure takes under the other.

Points on the floor and directions are complex numbers. Constants of length are shares of stature.
"""

import cmath
import math
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.sim.control.balance import Sweep, clip, clip_box
from gaitloop.sim.control.posture import Foot

STRIDE = 0.3
"""A step at about 0.7 m/s, by which the size of every movement is scaled."""
MID_FOOT = 0.022
_WIDTH, _NARROWEST, _WIDEST, _LONGEST, _FURTHEST_BACK = 0.085, 0.06, 0.28, 0.46, 0.3
_TOWARDS_HEEL = 0.03
_ROLLING = 0.7
"""In steps longer than this share of `STRIDE` the pressure reaches the ball, and the heel rises."""
_TRANSFER, _PUSH = 0.94, 0.18
"""The shares of double support in which the weight moves over, and of swing in which the other heel rises."""


class Footprint(NamedTuple):
    side: int
    spot: complex
    ahead: complex

    @property
    def inwards(self) -> complex:
        return (1j if self.side else -1j) * self.ahead


class Timing(NamedTuple):
    """Seconds on both feet, and then of swing."""

    shift: float
    swing: float


def middle(foot: Foot | Footprint, height: float) -> complex:
    return foot.spot + MID_FOOT * height * foot.ahead


def next_footprint(stance: Footprint, length: float, yaw: float, height: float) -> Footprint:
    """Where the other foot goes, in a step that ends facing `yaw`."""
    ahead = cmath.rect(1.0, yaw)
    course = stance.ahead + ahead
    across = (1j if stance.side else -1j) * _WIDTH * height / 2
    return Footprint(1 - stance.side, stance.spot + (across + length / abs(course)) * course, ahead)


def within_reach(stance: Footprint, target: complex, ahead: complex, height: float) -> complex:
    """The nearest spot at which the other foot can land, without crossing the legs."""
    course = (stance.ahead + ahead) / abs(stance.ahead + ahead)
    sideways = (_NARROWEST, _WIDEST) if stance.side else (-_WIDEST, -_NARROWEST)
    offset = clip_box((target - stance.spot) / height, course, -_FURTHEST_BACK, _LONGEST, *sideways)
    return stance.spot + offset * height


def pressure_path(
    leaves: complex, stance: Footprint, length: float, timing: Timing, height: float
) -> list[Sweep]:
    """From the point that it `leaves` to the stance foot, along it, and at rest while the heel rises."""
    stride = clip(length / (STRIDE * height), 0.0, 1.2)
    first = MID_FOOT - _TOWARDS_HEEL * stride
    last = MID_FOOT + (sk.BALL_AHEAD_OF_ANKLE - MID_FOOT) * min(stride / _ROLLING, 1.0) ** 2
    start, end = stance.spot + first * height * stance.ahead, stance.spot + last * height * stance.ahead
    transfer, push = _TRANSFER * timing.shift, _PUSH * timing.swing * (stride > _ROLLING)
    return [
        Sweep(leaves, start, transfer),
        Sweep(start, end, sum(timing) - transfer - push),
        Sweep(end, end, push),
    ]


def side_by_side(left: Foot, right: Foot, heading: float, height: float) -> bool:
    """Whether the feet are flat, still, and placed as they may stay."""
    apart = (left.spot - right.spot) / left.ahead / height
    return (
        abs(apart.real) < 0.07
        and _NARROWEST - 0.02 < apart.imag < 2 * _WIDTH
        and all(
            abs(math.remainder(foot.attitude.yaw - heading, math.tau)) < 0.25
            and abs(foot.attitude.pitch) < 0.05
            and abs(foot.ball.velocity) < 0.1
            for foot in (left, right)
        )
    )
