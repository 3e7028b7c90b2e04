"""What the gait controller senses of the body. Points and velocities on the floor are complex numbers."""

import cmath
from typing import NamedTuple

from gaitloop.core import skeleton as sk
from gaitloop.core.recording import Array
from gaitloop.sim.model import multibody as mb
from gaitloop.sim.model.anatomy import Vector
from gaitloop.sim.model.jit import kernel, part
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES, FRAMES, TRUNK_FRAME
from gaitloop.sim.model.multibody import ZERO, add, at, cross, dot

HOOK = sk.SHOULDER_ABOVE_HIP - sk.WAIST_ABOVE_HIP
"""Statures up the trunk at which the harness is hooked on."""


class Point(NamedTuple):
    spot: complex
    velocity: complex
    height: float
    climb: float

    @property
    def place(self) -> Vector:
        return self.spot.real, self.spot.imag, self.height


class Attitude(NamedTuple):
    yaw: float
    roll: float
    pitch: float
    yaw_rate: float
    roll_rate: float
    pitch_rate: float


class Foot(NamedTuple):
    heel: Point
    ball: Point
    attitude: Attitude
    ahead: complex
    """The direction in which it points."""
    spot: complex
    """Where the ankle would be if the foot were set flat about its lowest end."""


class Posture(NamedTuple):
    centre: Point
    """Of mass. Its velocity includes what the body's spin is worth about the floor."""
    hook: Point
    pelvis: Attitude
    feet: tuple[Foot, Foot]
    angles: list[float]
    rates: list[float]


def sense(pose: Array, rates: Array, segments: Array, turns: Array, work: Array, height: float) -> Posture:
    """The posture of a body that `multibody.place` has seen."""
    centre, hook, pelvis, *soles = _sense(pose, segments, turns, work, height)
    feet = []
    for heel, ball, attitude in soles:
        ahead = cmath.rect(1.0, attitude[0])
        if attitude[2] > 0:
            spot = heel[0] + sk.HEEL_BEHIND_ANKLE * height * ahead
        else:
            spot = ball[0] - sk.BALL_AHEAD_OF_ANKLE * height * ahead
        feet.append(Foot(Point(*heel), Point(*ball), Attitude(*attitude), ahead, spot))
    return Posture(
        Point(*centre),
        Point(*hook),
        Attitude(*pelvis),
        (feet[0], feet[1]),
        pose[7:].tolist(),
        rates[6:].tolist(),
    )


@part
def _point(pose: Array, place: Vector, velocity: Vector) -> tuple[complex, complex, float, float]:
    spot = complex(pose[0] + place[0], pose[1] + place[1])
    return spot, complex(velocity[0], velocity[1]), pose[2] + place[2], velocity[2]


@part
def _attitude(turns: Array, work: Array, frame: int) -> tuple[float, ...]:
    angles, yaw, roll, pitch = mb.attitude(turns, frame)
    spin = at(work, mb.SPIN, frame)
    return angles[0], angles[1], angles[2], dot(spin, yaw), dot(spin, roll), dot(spin, pitch)


@part
def _foot(pose: Array, turns: Array, work: Array, frame: int, height: float) -> tuple:
    ankle = at(work, mb.ORIGIN, frame)
    heel = add(ankle, mb.turned(turns, frame, (-sk.HEEL_BEHIND_ANKLE, 0.0, -sk.ANKLE_HEIGHT), False), height)
    ball = add(ankle, mb.turned(turns, frame, (sk.BALL_AHEAD_OF_ANKLE, 0.0, -sk.ANKLE_HEIGHT), False), height)
    return (
        _point(pose, heel, mb.point_velocity(work, frame, heel)),
        _point(pose, ball, mb.point_velocity(work, frame, ball)),
        _attitude(turns, work, frame),
    )


@kernel
def _sense(pose: Array, segments: Array, turns: Array, work: Array, height: float) -> tuple:
    total, centre, velocity, spin = 0.0, ZERO, ZERO, ZERO
    for frame in range(FRAMES):
        mass, middle = segments[frame, mb.MASS], at(work, mb.CENTRE, frame)
        speed = mb.point_velocity(work, frame, middle)
        own = mb.inertia_times(segments, turns, frame, at(work, mb.SPIN, frame))
        total, centre, velocity = total + mass, add(centre, middle, mass), add(velocity, speed, mass)
        spin = add(spin, add(own, cross(middle, speed), mass), 1.0)
    centre = add(ZERO, centre, 1 / total)
    spin = add(spin, cross(centre, velocity), -1.0)
    momentum = add(velocity, (spin[1], -spin[0], 0.0), 1 / (sk.HIP_HEIGHT * height))
    hook = add(
        at(work, mb.ORIGIN, TRUNK_FRAME), mb.turned(turns, TRUNK_FRAME, (0.0, 0.0, HOOK), False), height
    )
    return (
        _point(pose, centre, add(ZERO, momentum, 1 / total)),
        _point(pose, hook, mb.point_velocity(work, TRUNK_FRAME, hook)),
        _attitude(turns, work, 0),
        _foot(pose, turns, work, FOOT_FRAMES[0], height),
        _foot(pose, turns, work, FOOT_FRAMES[1], height),
    )
