"""The body's state as the controller uses it, in SI units. Horizontal vectors are complex numbers."""

import cmath
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.core.recording import Array
from gaitloop.sim.model import multibody as mb
from gaitloop.sim.model.anatomy import Vector
from gaitloop.sim.model.jit import helper, kernel
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES, FRAMES, TRUNK_FRAME
from gaitloop.sim.model.multibody import ZERO, add, at, cross, dot

HOOK = sk.SHOULDER_ABOVE_HIP - sk.WAIST_ABOVE_HIP
"""Body heights above the waist at which the harness is attached."""


class PointState(NamedTuple):
    xy: complex
    velocity: complex
    height: float
    vz: float

    @property
    def xyz(self) -> Vector:
        return self.xy.real, self.xy.imag, self.height


class Attitude(NamedTuple):
    yaw: float
    roll: float
    pitch: float
    yaw_rate: float
    roll_rate: float
    pitch_rate: float


class FootState(NamedTuple):
    heel: PointState
    ball: PointState
    attitude: Attitude
    ahead: complex
    """The direction in which the foot points."""
    xy: complex
    """Where the ankle would be if the foot were rotated flat about its lowest end."""
    clearance: float
    """The height of its lowest end, in metres."""


class Posture(NamedTuple):
    com: PointState
    r"""The centre of mass. Its horizontal velocity includes the angular momentum :math:`L` about it.

    It is :math:`\dot c + (L_y, -L_x) / (m z)`, for the mass :math:`m` and the standing hip height
    :math:`z`.
    """
    hook: PointState
    pelvis: Attitude
    feet: tuple[FootState, FootState]
    angles: Array
    rates: Array


def sense(pose: Array, rates: Array, segments: Array, quats: Array, work: Array, height: float) -> Posture:
    """The body's posture. Call `multibody.update_kinematics` first."""
    centre, hook, pelvis, *soles = _sense(pose, segments, quats, work, height)
    feet = []
    for heel, ball, attitude in soles:
        ahead = cmath.rect(1.0, attitude[0])
        if attitude[2] > 0:
            xy = heel[0] + sk.HEEL_BEHIND_ANKLE * height * ahead
        else:
            xy = ball[0] - sk.BALL_AHEAD_OF_ANKLE * height * ahead
        ends = PointState(*heel), PointState(*ball)
        feet.append(FootState(*ends, Attitude(*attitude), ahead, xy, min(heel[2], ball[2])))
    points = PointState(*centre), PointState(*hook)
    return Posture(*points, Attitude(*pelvis), (feet[0], feet[1]), pose[7:].copy(), rates[6:].copy())


@helper
def _point(pose: Array, place: Vector, velocity: Vector) -> tuple[complex, complex, float, float]:
    xy = complex(pose[0] + place[0], pose[1] + place[1])
    return xy, complex(velocity[0], velocity[1]), pose[2] + place[2], velocity[2]


@helper
def _attitude(quats: Array, work: Array, frame: int) -> tuple[float, ...]:
    angles, yaw, roll, pitch = mb.attitude(quats, frame)
    spin = at(work, mb.OMEGA, frame)
    return angles[0], angles[1], angles[2], dot(spin, yaw), dot(spin, roll), dot(spin, pitch)


@helper
def _foot(pose: Array, quats: Array, work: Array, frame: int, height: float) -> tuple:
    ankle = at(work, mb.ORIGIN, frame)
    heel = add(ankle, mb.rotated(quats, frame, (-sk.HEEL_BEHIND_ANKLE, 0.0, -sk.ANKLE_HEIGHT), False), height)
    ball = add(
        ankle, mb.rotated(quats, frame, (sk.BALL_AHEAD_OF_ANKLE, 0.0, -sk.ANKLE_HEIGHT), False), height
    )
    return (
        _point(pose, heel, mb.point_velocity(work, frame, heel)),
        _point(pose, ball, mb.point_velocity(work, frame, ball)),
        _attitude(quats, work, frame),
    )


@kernel
def _sense(pose: Array, segments: Array, quats: Array, work: Array, height: float) -> tuple:
    total, centre, velocity, spin = 0.0, ZERO, ZERO, ZERO
    for frame in range(FRAMES):
        mass, middle = segments[frame, mb.MASS], at(work, mb.CENTRE, frame)
        speed = mb.point_velocity(work, frame, middle)
        local = mb.inertia_times(segments, quats, frame, at(work, mb.OMEGA, frame))
        total, centre, velocity = total + mass, add(centre, middle, mass), add(velocity, speed, mass)
        spin = add(spin, add(local, cross(middle, speed), mass), 1.0)
    centre = add(ZERO, centre, 1 / total)
    spin = add(spin, cross(centre, velocity), -1.0)
    momentum = add(velocity, (spin[1], -spin[0], 0.0), 1 / (sk.HIP_HEIGHT * height))
    up = mb.rotated(quats, TRUNK_FRAME, (0.0, 0.0, HOOK), False)
    hook = add(at(work, mb.ORIGIN, TRUNK_FRAME), up, height)
    return (
        _point(pose, centre, add(ZERO, momentum, 1 / total)),
        _point(pose, hook, mb.point_velocity(work, TRUNK_FRAME, hook)),
        _attitude(quats, work, 0),
        _foot(pose, quats, work, FOOT_FRAMES[0], height),
        _foot(pose, quats, work, FOOT_FRAMES[1], height),
    )
