"""The geometry of a step: the nominal footprint, and the path of the centre of pressure (CoP).

Points on the floor and directions are complex numbers. Lengths are in metres, but constant lengths are in
body heights. The geometry is gaitloop's own.
"""

import cmath
import math
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.sim.control.capture_point import CopRamp, clip, clip_box
from gaitloop.sim.control.posture import FootState

STEP_LENGTH = 0.3
"""The length of a step at about 0.7 m/s. The size of every movement is scaled relative to it."""
MID_FOOT = 0.022
_WIDTH, _NARROWEST, _WIDEST, _MAX_AHEAD, _MAX_BEHIND = 0.085, 0.06, 0.28, 0.46, 0.3
_TOWARDS_HEEL = 0.03
_ROLLING = 0.7
"""In steps longer than this share of `STEP_LENGTH`, the CoP reaches the ball and the heel rises."""
_TRANSFER, _PUSH = 0.94, 0.18
"""The share of double support in which the load moves over, and of swing in which the stance heel rises."""


class Footprint(NamedTuple):
    side: int
    xy: complex
    ahead: complex

    @property
    def inwards(self) -> complex:
        return (1j if self.side else -1j) * self.ahead


class StepTiming(NamedTuple):
    """Seconds of double support, and then of swing."""

    double: float
    swing: float


def middle(foot: FootState | Footprint, height: float) -> complex:
    return foot.xy + MID_FOOT * height * foot.ahead


def next_footprint(stance: Footprint, length: float, yaw: float, height: float) -> Footprint:
    r"""The nominal footprint of the other foot, in a step of this length that ends facing `yaw`.

    With the directions :math:`u_0` and :math:`u_1` of the two feet and the step width :math:`w`, the
    offset from the stance foot is :math:`(\mathrm{length} / |u_0 + u_1| \pm i w / 2) (u_0 + u_1)`.
    """
    ahead = cmath.rect(1.0, yaw)
    course = stance.ahead + ahead
    across = (1j if stance.side else -1j) * _WIDTH * height / 2
    return Footprint(1 - stance.side, stance.xy + (across + length / abs(course)) * course, ahead)


def within_reach(stance: Footprint, target: complex, ahead: complex, height: float) -> complex:
    """The point nearest to `target` at which the other foot can land without crossing the legs."""
    course = (stance.ahead + ahead) / abs(stance.ahead + ahead)
    sideways = (_NARROWEST, _WIDEST) if stance.side else (-_WIDEST, -_NARROWEST)
    offset = clip_box((target - stance.xy) / height, course, -_MAX_BEHIND, _MAX_AHEAD, *sideways)
    return stance.xy + offset * height


def cop_path(
    cop_from: complex, stance: Footprint, length: float, timing: StepTiming, height: float
) -> list[CopRamp]:
    """The nominal path of the CoP in one step, as three ramps.

    It moves from `cop_from` to the stance foot, moves forwards along that sole, and rests while the heel
    rises. The longer the step, the nearer the heel it starts and the nearer the ball it ends.
    """
    size = clip(length / (STEP_LENGTH * height), 0.0, 1.2)
    first = MID_FOOT - _TOWARDS_HEEL * size
    last = MID_FOOT + (sk.BALL_AHEAD_OF_ANKLE - MID_FOOT) * min(size / _ROLLING, 1.0) ** 2
    start, end = stance.xy + first * height * stance.ahead, stance.xy + last * height * stance.ahead
    transfer, push = _TRANSFER * timing.double, _PUSH * timing.swing * (size > _ROLLING)
    return [
        CopRamp(cop_from, start, transfer),
        CopRamp(start, end, sum(timing) - transfer - push),
        CopRamp(end, end, push),
    ]


def side_by_side(left: FootState, right: FootState, heading: float, height: float) -> bool:
    """Whether the feet are flat, still, and placed well enough for standing."""
    apart = (left.xy - right.xy) / left.ahead / height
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
