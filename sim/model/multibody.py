"""The motion of every segment, and the forces that it takes.

Axes are the world's, and points are measured from the pelvis's origin. There are 25 freedoms: the pelvis's
three slides and three turns, then the joints. Vectors are tuples, which compile and run fastest.
"""

import math

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.sim.model.anatomy import GRAVITY, Vector
from gaitloop.sim.model.jit import kernel, part
from gaitloop.sim.model.kinematic_tree import AXIS, FRAMES, PARENT, PARENTS_FIRST, SIGN, place_frames

FREEDOMS = FRAMES + 5

# Layers of the workspace, each (FRAMES, 3). As plain ints, numba would compile each function once for each.
ORIGIN, HINGE, CENTRE, SPIN, VELOCITY, SPIN_UP, ACCELERATION, FORCE, MOMENT = np.arange(9)
LAYERS = 9
# Columns of the table of segments, after each one's offset from its parent.
MASS_CENTRE, INERTIA, MASS = np.array([3, 6, 9])
ZERO = (0.0, 0.0, 0.0)


@part
def get(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@part
def at(work: Array, layer: int, frame: int) -> Vector:
    return work[layer, frame, 0], work[layer, frame, 1], work[layer, frame, 2]


@part
def put(work: Array, layer: int, frame: int, a: Vector) -> None:
    work[layer, frame, 0], work[layer, frame, 1], work[layer, frame, 2] = a


@part
def add(a: Vector, b: Vector, scale: float) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@part
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@part
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@part
def turned(turns: Array, frame: int, a: Vector, back: bool) -> Vector:
    """A vector from a frame's axes into the world's, or back."""
    w = -turns[frame, 0] if back else turns[frame, 0]
    axis = get(turns, frame, 1)
    twice = add(ZERO, cross(axis, a), 2.0)
    return add(add(a, twice, w), cross(axis, twice), 1.0)


@part
def inertia_times(segments: Array, turns: Array, frame: int, a: Vector) -> Vector:
    own, moments = turned(turns, frame, a, True), get(segments, frame, INERTIA)
    return turned(turns, frame, (own[0] * moments[0], own[1] * moments[1], own[2] * moments[2]), False)


@part
def point_acceleration(work: Array, frame: int, point: Vector) -> Vector:
    arm, spin = add(point, at(work, ORIGIN, frame), -1.0), at(work, SPIN, frame)
    tangent = add(at(work, ACCELERATION, frame), cross(at(work, SPIN_UP, frame), arm), 1.0)
    return add(tangent, cross(spin, cross(spin, arm)), 1.0)


@part
def point_velocity(work: Array, frame: int, point: Vector) -> Vector:
    arm = add(point, at(work, ORIGIN, frame), -1.0)
    return add(at(work, VELOCITY, frame), cross(at(work, SPIN, frame), arm), 1.0)


@kernel
def place(pose: Array, rates: Array, segments: Array, turns: Array, work: Array) -> None:
    """Fill in positions and velocities. `pose` is the pelvis's position and quaternion, then the joints."""
    place_frames(pose, pose[7:], segments, work[ORIGIN], turns)
    pelvis = at(work, ORIGIN, 0)
    for frame in range(FRAMES):
        origin = add(at(work, ORIGIN, frame), pelvis, -1.0)
        put(work, ORIGIN, frame, origin)
        put(
            work,
            CENTRE,
            frame,
            add(origin, turned(turns, frame, get(segments, frame, MASS_CENTRE), False), 1.0),
        )
    put(work, VELOCITY, 0, (rates[0], rates[1], rates[2]))
    put(work, SPIN, 0, (rates[3], rates[4], rates[5]))
    for frame in PARENTS_FIRST:
        parent, axis, sign = PARENT[frame], AXIS[frame], SIGN[frame]
        hinge = turned(turns, frame, (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)), False)
        put(work, HINGE, frame, hinge)
        put(work, SPIN, frame, add(at(work, SPIN, parent), hinge, rates[frame + 5]))
        put(work, VELOCITY, frame, point_velocity(work, parent, at(work, ORIGIN, frame)))


@part
def accelerate(changes: Array, segments: Array, turns: Array, work: Array) -> None:
    """Fill in accelerations, and the force and the moment about the pelvis that each segment alone needs."""
    put(work, ACCELERATION, 0, (changes[0], changes[1], changes[2]))
    put(work, SPIN_UP, 0, (changes[3], changes[4], changes[5]))
    for frame in PARENTS_FIRST:
        parent = PARENT[frame]
        carried = add(at(work, SPIN_UP, parent), cross(at(work, SPIN, parent), at(work, SPIN, frame)), 1.0)
        put(work, SPIN_UP, frame, add(carried, at(work, HINGE, frame), changes[frame + 5]))
        put(work, ACCELERATION, frame, point_acceleration(work, parent, at(work, ORIGIN, frame)))
    for frame in range(FRAMES):
        centre, spin = at(work, CENTRE, frame), at(work, SPIN, frame)
        felt = add(point_acceleration(work, frame, centre), (0.0, 0.0, GRAVITY), 1.0)
        force = add(ZERO, felt, segments[frame, MASS])
        own = inertia_times(segments, turns, frame, at(work, SPIN_UP, frame))
        own = add(own, cross(spin, inertia_times(segments, turns, frame, spin)), 1.0)
        put(work, FORCE, frame, force)
        put(work, MOMENT, frame, add(own, cross(centre, force), 1.0))


@part
def relieve(work: Array, frame: int, force: Vector, moment: Vector) -> None:
    """Take a force and a moment about the pelvis off what a segment needs."""
    put(work, FORCE, frame, add(at(work, FORCE, frame), force, -1.0))
    put(work, MOMENT, frame, add(at(work, MOMENT, frame), moment, -1.0))


@part
def attitude(turns: Array, frame: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Yaw, roll and pitch (nose up), and the axis of each. Rolling over heel or ball changes pitch alone."""
    left = turned(turns, frame, (0.0, 1.0, 0.0), False)
    yaw = math.atan2(-left[0], left[1])
    ahead = (math.cos(yaw), math.sin(yaw), 0.0)
    nose = turned(turns, frame, (1.0, 0.0, 0.0), False)
    pitch = math.atan2(dot(nose, cross(ahead, left)), dot(nose, ahead))
    roll = math.atan2(left[2], math.hypot(left[0], left[1]))
    return (yaw, roll, pitch), (0.0, 0.0, 1.0), ahead, add(ZERO, left, -1.0)
