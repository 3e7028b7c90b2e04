"""Rigid-body kinematics, and the forward pass of the recursive Newton-Euler algorithm [1]_.

Axes are those of the world, and points are measured from the pelvis's origin. There are 25 degrees of
freedom (DOFS): three translations and three rotations of the pelvis, then the joints. Vectors are tuples,
which compile and run fastest. All values are in SI units, and the functions share these arrays:

pose : shape (26,)
    The pelvis's position and quaternion (w, x, y, z), then the joint angles.
rates, acc : shape (DOFS,)
    The velocities and accelerations.
segments : shape (FRAMES, 10)
    The offset from the parent, the centre of mass, the principal moments and the mass.
quats : shape (FRAMES, 4)
    The orientations.
work : shape (LAYERS, FRAMES, 3)
    One vector per frame in each layer.

References
----------
.. [1] Featherstone, R. (2008). Rigid Body Dynamics Algorithms. Springer.
"""

import math

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.sim.model.anatomy import GRAVITY, Vector
from gaitloop.sim.model.jit import helper, kernel
from gaitloop.sim.model.kinematic_tree import AXIS, FRAMES, PARENT, PARENTS_FIRST, SIGN, forward_kinematics

DOFS = FRAMES + 5

ORIGIN, HINGE, CENTRE, OMEGA, VELOCITY, ALPHA, ACCELERATION, FORCE, MOMENT = np.arange(9)
"""The layers of `work`. OMEGA and ALPHA are the angular velocity and acceleration.

They are NumPy integers, because numba would compile a function again for each plain int.
"""
LAYERS = 9
MASS_CENTRE, INERTIA, MASS = np.array([3, 6, 9])
"""First columns in `segments`."""
ZERO = (0.0, 0.0, 0.0)


@helper
def get(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@helper
def at(work: Array, layer: int, frame: int) -> Vector:
    return work[layer, frame, 0], work[layer, frame, 1], work[layer, frame, 2]


@helper
def put(work: Array, layer: int, frame: int, a: Vector) -> None:
    work[layer, frame, 0], work[layer, frame, 1], work[layer, frame, 2] = a


@helper
def add(a: Vector, b: Vector, scale: float) -> Vector:
    """The vector ``a + scale * b``."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def rotated(quats: Array, frame: int, a: Vector, back: bool) -> Vector:
    """A vector rotated from a frame's axes into the world's, or `back`."""
    w = -quats[frame, 0] if back else quats[frame, 0]
    axis = get(quats, frame, 1)
    twice = add(ZERO, cross(axis, a), 2.0)
    return add(add(a, twice, w), cross(axis, twice), 1.0)


@helper
def inertia_times(segments: Array, quats: Array, frame: int, a: Vector) -> Vector:
    local, moments = rotated(quats, frame, a, True), get(segments, frame, INERTIA)
    return rotated(quats, frame, (local[0] * moments[0], local[1] * moments[1], local[2] * moments[2]), False)


@helper
def point_acceleration(work: Array, frame: int, point: Vector) -> Vector:
    arm, spin = add(point, at(work, ORIGIN, frame), -1.0), at(work, OMEGA, frame)
    tangent = add(at(work, ACCELERATION, frame), cross(at(work, ALPHA, frame), arm), 1.0)
    return add(tangent, cross(spin, cross(spin, arm)), 1.0)


@helper
def point_velocity(work: Array, frame: int, point: Vector) -> Vector:
    arm = add(point, at(work, ORIGIN, frame), -1.0)
    return add(at(work, VELOCITY, frame), cross(at(work, OMEGA, frame), arm), 1.0)


@kernel
def update_kinematics(pose: Array, rates: Array, segments: Array, quats: Array, work: Array) -> None:
    r"""Fill in `quats`, and the positions and velocities in `work`.

    For a frame :math:`i` with the parent :math:`p` and the hinge axis :math:`h_i`,
    :math:`\omega_i = \omega_p + h_i \dot\theta_i` and :math:`v_i = v_p + \omega_p \times (o_i - o_p)`.
    """
    forward_kinematics(pose, pose[7:], segments, work[ORIGIN], quats)
    pelvis = at(work, ORIGIN, 0)
    for frame in range(FRAMES):
        origin = add(at(work, ORIGIN, frame), pelvis, -1.0)
        put(work, ORIGIN, frame, origin)
        offset = rotated(quats, frame, get(segments, frame, MASS_CENTRE), False)
        put(work, CENTRE, frame, add(origin, offset, 1.0))
    put(work, VELOCITY, 0, (rates[0], rates[1], rates[2]))
    put(work, OMEGA, 0, (rates[3], rates[4], rates[5]))
    for frame in PARENTS_FIRST:
        parent, axis, sign = PARENT[frame], AXIS[frame], SIGN[frame]
        hinge = rotated(quats, frame, (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)), False)
        put(work, HINGE, frame, hinge)
        put(work, OMEGA, frame, add(at(work, OMEGA, parent), hinge, rates[frame + 5]))
        put(work, VELOCITY, frame, point_velocity(work, parent, at(work, ORIGIN, frame)))


@helper
def forward_pass(acc: Array, segments: Array, quats: Array, work: Array) -> None:
    r"""Fill in the accelerations, and the force and moment that each segment needs for them.

    Notes
    -----
    With :math:`r = o_i - o_p`, the centre of mass :math:`c_i` and its acceleration :math:`a_{c,i}`, and
    moments about the pelvis:

    .. math::
        \alpha_i &= \alpha_p + \omega_p \times \omega_i + h_i \ddot\theta_i, \\
        a_i &= a_p + \alpha_p \times r + \omega_p \times (\omega_p \times r), \\
        F_i &= m_i (a_{c,i} + (0, 0, g)), \\
        M_i &= I_i \alpha_i + \omega_i \times I_i \omega_i + c_i \times F_i.
    """
    put(work, ACCELERATION, 0, (acc[0], acc[1], acc[2]))
    put(work, ALPHA, 0, (acc[3], acc[4], acc[5]))
    for frame in PARENTS_FIRST:
        parent = PARENT[frame]
        carried = add(at(work, ALPHA, parent), cross(at(work, OMEGA, parent), at(work, OMEGA, frame)), 1.0)
        put(work, ALPHA, frame, add(carried, at(work, HINGE, frame), acc[frame + 5]))
        put(work, ACCELERATION, frame, point_acceleration(work, parent, at(work, ORIGIN, frame)))
    for frame in range(FRAMES):
        centre, spin = at(work, CENTRE, frame), at(work, OMEGA, frame)
        felt = add(point_acceleration(work, frame, centre), (0.0, 0.0, GRAVITY), 1.0)
        force = add(ZERO, felt, segments[frame, MASS])
        local = inertia_times(segments, quats, frame, at(work, ALPHA, frame))
        local = add(local, cross(spin, inertia_times(segments, quats, frame, spin)), 1.0)
        put(work, FORCE, frame, force)
        put(work, MOMENT, frame, add(local, cross(centre, force), 1.0))


@helper
def subtract_wrench(work: Array, frame: int, force: Vector, moment: Vector) -> None:
    """Subtract a force, and a moment about the pelvis, from those that a segment needs."""
    put(work, FORCE, frame, add(at(work, FORCE, frame), force, -1.0))
    put(work, MOMENT, frame, add(at(work, MOMENT, frame), moment, -1.0))


@helper
def attitude(quats: Array, frame: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Yaw, roll and pitch (nose up), and the axis of each. Rolling over heel or ball changes pitch alone."""
    left = rotated(quats, frame, (0.0, 1.0, 0.0), False)
    yaw = math.atan2(-left[0], left[1])
    ahead = (math.cos(yaw), math.sin(yaw), 0.0)
    nose = rotated(quats, frame, (1.0, 0.0, 0.0), False)
    pitch = math.atan2(dot(nose, cross(ahead, left)), dot(nose, ahead))
    roll = math.atan2(left[2], math.hypot(left[0], left[1]))
    return (yaw, roll, pitch), (0.0, 0.0, 1.0), ahead, add(ZERO, left, -1.0)
