"""Whole-body inverse dynamics: from task-space targets to joint torques.

The arrays are those of `multibody`, in SI units, and two more:

targets : shape (TARGETS, 2)
    A desired acceleration and its weight. The first DOFS rows are the degrees of freedom, and the
    constants below name the others.
contacts : shape (3, 7)
    The left foot, the right foot and the harness. Each row starts with a point in the segment's frame.
    Then comes the harness's force, or a foot's centre of pressure (CoP; x and y in the world) and its
    shares of the vertical and of the shear force.

Notes
-----
The weighted least-squares form and its constants are gaitloop's own. One target is that the ground
reaction has no moment about the planned CoP, so the feet alone can cause the motion that is found. The
torques come from the recursive Newton-Euler algorithm [1]_.

References
----------
.. [1] Featherstone, R. (2008). Rigid Body Dynamics Algorithms. Springer.
"""

from gaitloop.core.recording import Array
from gaitloop.sim.model import multibody as mb
from gaitloop.sim.model.anatomy import RANGES, Vector
from gaitloop.sim.model.jit import helper, kernel
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES, FRAMES, PARENT, PARENTS_FIRST, TRUNK_FRAME
from gaitloop.sim.model.multibody import CENTRE, DOFS, FORCE, HINGE, MOMENT, ORIGIN, ZERO, add, at, cross, dot

RISE, JOINT = 2, 6
"""The rows of the pelvis's vertical acceleration, and of the first joint."""
PELVIS = DOFS
"""Yaw, roll and pitch."""
FOOT = (DOFS + 3, DOFS + 9)
"""x, y and z of the foot's pivot, then yaw, roll and pitch."""
COP_MOMENT = DOFS + 15
"""The ground's moment about the CoP, divided by the body's mass and by `_LEVER`."""
SHEAR = DOFS + 18
"""The ground's force along x and y, divided by the body's mass."""
TARGETS = DOFS + 20

POINT, VALUE, LOAD, FRICTION = 0, 3, 5, 6
HARNESS = 2

_LIMIT_MARGIN, _LIMIT_OMEGA = 0.12, 22.0  # rad, 1/s
_MAX_RISE = 5.0  # m/s²
_LIMIT_WEIGHT = 1e3
_SPLAY = 0.7
"""How far each foot's force points along its own leg: 0 for parallel forces, 1 for fully."""
_LEVER = 0.95  # m
"""About the height of the centre of mass."""


@helper
def _point(contacts: Array, row: int, frame: int, quats: Array, work: Array) -> Vector:
    return add(at(work, ORIGIN, frame), mb.rotated(quats, frame, mb.get(contacts, row, POINT), False), 1.0)


@helper
def _foot_cop(contacts: Array, side: int, pose: Array) -> Vector:
    return contacts[side, VALUE] - pose[0], contacts[side, VALUE + 1] - pose[1], -pose[2]


@helper
def _ground_wrench(contacts: Array, cop: Vector, quats: Array, work: Array) -> tuple[Vector, Vector]:
    """The force, and the moment about `cop`, that the ground must supply."""
    pull = mb.get(contacts, HARNESS, VALUE)
    hook = _point(contacts, HARNESS, TRUNK_FRAME, quats, work)
    mb.subtract_wrench(work, TRUNK_FRAME, pull, cross(hook, pull))
    force = moment = ZERO
    for frame in range(FRAMES):
        force, moment = add(force, at(work, FORCE, frame), 1.0), add(moment, at(work, MOMENT, frame), 1.0)
    return force, add(moment, cross(cop, force), -1.0)


@helper
def _linearise(contacts: Array, cop: Vector, segments: Array, quats: Array, work: Array, rows: Array) -> None:
    """Fill in `rows`, of shape (TARGETS, DOFS + 1): each task's Jacobian, then its bias acceleration."""
    mass = 0.0
    for frame in range(FRAMES):
        mass += segments[frame, mb.MASS]
    scale = 1 / (mass * _LEVER)
    force, moment = _ground_wrench(contacts, cop, quats, work)
    for k in range(5):
        for dof in range(DOFS):
            rows[COP_MOMENT + k, dof] = 0.0
        rows[COP_MOMENT + k, DOFS] = scale * moment[k] if k < 3 else force[k - 3] / mass
    for frame in range(FRAMES):
        side = 0 if frame == FOOT_FRAMES[0] else 1 if frame == FOOT_FRAMES[1] else -1
        point, turning, axes = ZERO, -1, (ZERO, ZERO, ZERO)
        if side >= 0 or frame == 0:
            turning, axes = FOOT[side] + 3 if frame else PELVIS, mb.attitude(quats, frame)[1:]
            point = _point(contacts, side, frame, quats, work)
            drift = mb.point_acceleration(work, frame, point)
            for k in range(3):
                rows[turning + k, DOFS] = dot(axes[k], at(work, mb.ALPHA, frame))
                if frame:
                    rows[turning - 3 + k, DOFS] = drift[k]
        dof, com = frame + 5, at(work, CENTRE, frame)
        while dof >= 0:
            link = max(dof - 5, 0)
            unit = (1.0 * (dof % 3 == 0), 1.0 * (dof % 3 == 1), 1.0 * (dof % 3 == 2))
            spin = at(work, HINGE, link) if link else unit if dof >= 3 else ZERO
            slide = cross(at(work, ORIGIN, link), spin) if dof >= 3 else unit
            moved = add(slide, cross(spin, com), 1.0)
            for k in range(2):
                rows[SHEAR + k, dof] += moved[k] * segments[frame, mb.MASS] / mass
            push = cross(add(com, cop, -1.0), moved)
            moment = add(mb.inertia_times(segments, quats, frame, spin), push, segments[frame, mb.MASS])
            for k in range(3):
                rows[COP_MOMENT + k, dof] += scale * moment[k]
            if turning >= 0:
                moved = add(slide, cross(spin, point), 1.0)
                for k in range(3):
                    rows[turning + k, dof] = dot(axes[k], spin)
                    if frame:
                        rows[turning - 3 + k, dof] = moved[k]
            dof = PARENT[link] + 5 if link else dof - 1


@helper
def _solve(normal: Array, scratch: Array, acc: Array) -> None:
    """Gaussian elimination on the upper half of a positive definite system, right side last."""
    for i in range(DOFS):
        for j in range(i, DOFS + 1):
            scratch[i, j] = normal[i, j]
    for i in range(DOFS):
        for j in range(i + 1, DOFS):
            factor = scratch[i, j] / scratch[i, i]
            for k in range(j, DOFS + 1):
                scratch[j, k] -= factor * scratch[i, k]
    for i in range(DOFS - 1, -1, -1):
        rest = scratch[i, DOFS]
        for j in range(i + 1, DOFS):
            rest -= scratch[i, j] * acc[j]
        acc[i] = rest / scratch[i, i]


@helper
def _least_squares(
    pose: Array, rates: Array, targets: Array, rows: Array, systems: Array, acc: Array
) -> None:
    normal = systems[0]
    for i in range(DOFS):
        for j in range(i, DOFS):
            normal[i, j] = targets[i, 1] * (i == j)
        normal[i, DOFS] = targets[i, 1] * targets[i, 0]
    for row in range(DOFS, TARGETS):
        for i in range(DOFS):
            weighted = targets[row, 1] * rows[row, i]
            if weighted != 0:
                for j in range(i, DOFS):
                    normal[i, j] += weighted * rows[row, j]
                normal[i, DOFS] += weighted * (targets[row, 0] - rows[row, DOFS])
    limited = 0
    for _ in range(4):
        _solve(normal, systems[1], acc)
        before = limited
        for i in range(DOFS):
            low, high = -_MAX_RISE, _MAX_RISE
            if i >= JOINT:
                pull = _LIMIT_OMEGA * (_LIMIT_OMEGA * pose[i + 1] + 2 * rates[i])
                low = _LIMIT_OMEGA**2 * (RANGES[i - JOINT, 0] + _LIMIT_MARGIN) - pull
                high = _LIMIT_OMEGA**2 * (RANGES[i - JOINT, 1] - _LIMIT_MARGIN) - pull
            if (i == RISE or i >= JOINT) and not limited >> i & 1 and not low <= acc[i] <= high:
                limited |= 1 << i
                normal[i, i] += _LIMIT_WEIGHT
                normal[i, DOFS] += _LIMIT_WEIGHT * (low if acc[i] < low else high)
        if limited == before:
            break


@helper
def _total_cop(contacts: Array, pose: Array) -> Vector:
    """The CoP of both feet together, relative to the pelvis."""
    cop, total = ZERO, contacts[0, LOAD] + contacts[1, LOAD]
    for side in range(2):
        cop = add(cop, _foot_cop(contacts, side, pose), contacts[side, LOAD] / total)
    return cop


@kernel
def accelerations(
    pose: Array, rates: Array, segments: Array, quats: Array, work: Array,
    targets: Array, contacts: Array, rows: Array, systems: Array, acc: Array,
) -> None:  # fmt: skip
    r"""Fill in `acc`, the accelerations of the degrees of freedom. Call `update_kinematics` first.

    Notes
    -----
    Each task :math:`k` is linear in them, with the Jacobian :math:`J_k` and the bias :math:`b_k`. For the
    targets :math:`a_k` and weights :math:`w_k`, the normal equations give

    .. math::
        \ddot q = \arg\min \sum_k w_k (J_k \ddot q + b_k - a_k)^2.

    Bounds are soft. The pelvis's vertical acceleration should stay within ±5 m/s², which keeps the feet
    loaded. A joint's acceleration is bounded by
    :math:`\omega^2 (\theta_b - \theta) - 2 \omega \dot\theta`, with :math:`\omega` = 22 /s and
    :math:`\theta_b` 0.12 rad inside each end of its range. A violated bound becomes a further target of
    weight 1,000, and the system is solved again, up to four times in all.
    """
    for i in range(DOFS):
        acc[i] = 0.0
    mb.forward_pass(acc, segments, quats, work)
    _linearise(contacts, _total_cop(contacts, pose), segments, quats, work, rows)
    _least_squares(pose, rates, targets, rows, systems, acc)


@kernel
def joint_torques(
    pose: Array, segments: Array, quats: Array, work: Array, contacts: Array, acc: Array, torques: Array
) -> None:
    r"""Fill in `torques`, of shape (JOINTS,) in N·m, which cause the accelerations `acc`.

    Notes
    -----
    1. `forward_pass` gives the force and moment that each segment needs. Their sum, minus the harness's
       part, is the ground reaction.
    2. Each foot takes its shares of the vertical and of the shear force, at its own CoP. In double
       support, opposite shear forces turn each foot's force towards its own leg.
    3. From the leaves of the tree to the pelvis, the forces :math:`F` and moments :math:`M` are summed
       over each subtree. A joint at :math:`o` with the axis :math:`h` gets
       :math:`\tau = h \cdot (M - o \times F)`.
    """
    cop = _total_cop(contacts, pose)
    mb.forward_pass(acc, segments, quats, work)
    force, moment = _ground_wrench(contacts, cop, quats, work)
    splay = _SPLAY * force[2] / _LEVER * contacts[0, FRICTION] * contacts[1, FRICTION]
    for side in range(2):
        point = _foot_cop(contacts, side, pose)
        load, friction = contacts[side, LOAD], contacts[side, FRICTION]
        push = add((0.0, 0.0, load * force[2]), (force[0], force[1], 0.0), friction)
        push = add(push, add(_foot_cop(contacts, 1 - side, pose), point, -1.0), splay)
        yaw = friction * moment[2] + (friction - load) * cross(add(cop, point, -1.0), force)[2]
        twist = load * moment[0], load * moment[1], yaw
        mb.subtract_wrench(work, FOOT_FRAMES[side], push, add(cross(point, push), twist, 1.0))
    for index in range(FRAMES - 2, -1, -1):
        frame = PARENTS_FIRST[index]
        force, moment = at(work, FORCE, frame), at(work, MOMENT, frame)
        about_joint = add(moment, cross(at(work, ORIGIN, frame), force), -1.0)
        torques[frame - 1] = dot(at(work, HINGE, frame), about_joint)
        mb.subtract_wrench(work, PARENT[frame], add(ZERO, force, -1.0), add(ZERO, moment, -1.0))
