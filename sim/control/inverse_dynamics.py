"""Whole-body inverse dynamics: from the accelerations that a gait asks for to joint torques.

The aims compete by weighted least squares. One of them is that the floor's reaction pass through the wanted
centre of pressure, so that the motion found is one that the feet alone can cause.
"""

from gaitloop.core.recording import Array
from gaitloop.sim.model import multibody as mb
from gaitloop.sim.model.anatomy import RANGES, Vector
from gaitloop.sim.model.jit import kernel, part
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES, FRAMES, PARENT, PARENTS_FIRST, TRUNK_FRAME
from gaitloop.sim.model.multibody import (
    CENTRE,
    FORCE,
    FREEDOMS,
    HINGE,
    MOMENT,
    ORIGIN,
    ZERO,
    add,
    at,
    cross,
    dot,
)

# Rows of the table of aims, whose columns are an acceleration and its weight. The freedoms come first.
RISE, JOINT = 2, 6
PELVIS = FREEDOMS
"""Yaw, roll and pitch."""
FOOT = (FREEDOMS + 3, FREEDOMS + 9)
"""x, y and z of the foot's pivot, then yaw, roll and pitch."""
PRESSURE = FREEDOMS + 15
"""The floor's moment about the centre of pressure, for each kilogram and metre of lever."""
SHEAR = FREEDOMS + 18
"""The floor's force along x and y, for each kilogram."""
AIMS = FREEDOMS + 20

# The rows of the table of contacts are the left foot, the right foot and the harness. Its columns are a point
# in the segment's own axes, then the harness's force, or a foot's centre of pressure (x and y in the world)
# and its shares of the weight and of the friction.
POINT, EFFECT, LOAD, GRIP = 0, 3, 5, 6
HARNESS = 2

_LIMIT_MARGIN, _LIMIT_QUICKNESS = 0.12, 22.0  # rad, 1/s
_MOST_RISE = 5.0  # m/s²
_FIRM = 1e3
_SPLAY = 0.7
"""How far each foot pushes along its own leg, as a person's do, and not as the other does."""
_LEVER = 0.95  # m, about the height of the centre of mass


@part
def _point(contacts: Array, row: int, frame: int, turns: Array, work: Array) -> Vector:
    return add(at(work, ORIGIN, frame), mb.turned(turns, frame, mb.get(contacts, row, POINT), False), 1.0)


@part
def _pressure(contacts: Array, side: int, pose: Array) -> Vector:
    return contacts[side, EFFECT] - pose[0], contacts[side, EFFECT + 1] - pose[1], -pose[2]


@part
def _net_need(contacts: Array, centre: Vector, turns: Array, work: Array) -> tuple[Vector, Vector]:
    """The force, and the moment about `centre`, that the floor has to give."""
    pull = mb.get(contacts, HARNESS, EFFECT)
    mb.relieve(work, TRUNK_FRAME, pull, cross(_point(contacts, HARNESS, TRUNK_FRAME, turns, work), pull))
    force = moment = ZERO
    for frame in range(FRAMES):
        force, moment = add(force, at(work, FORCE, frame), 1.0), add(moment, at(work, MOMENT, frame), 1.0)
    return force, add(moment, cross(centre, force), -1.0)


@part
def _linearise(
    contacts: Array, centre: Vector, segments: Array, turns: Array, work: Array, rows: Array
) -> None:
    """Each aim's acceleration as a row times the freedoms' accelerations, plus its last column."""
    mass = 0.0
    for frame in range(FRAMES):
        mass += segments[frame, mb.MASS]
    scale = 1 / (mass * _LEVER)
    force, moment = _net_need(contacts, centre, turns, work)
    for k in range(5):
        for freedom in range(FREEDOMS):
            rows[PRESSURE + k, freedom] = 0.0
        rows[PRESSURE + k, FREEDOMS] = scale * moment[k] if k < 3 else force[k - 3] / mass
    for frame in range(FRAMES):
        side = 0 if frame == FOOT_FRAMES[0] else 1 if frame == FOOT_FRAMES[1] else -1
        point, turning, axes = ZERO, -1, (ZERO, ZERO, ZERO)
        if side >= 0 or frame == 0:
            turning, axes = FOOT[side] + 3 if frame else PELVIS, mb.attitude(turns, frame)[1:]
            point = _point(contacts, side, frame, turns, work)
            drift = mb.point_acceleration(work, frame, point)
            for k in range(3):
                rows[turning + k, FREEDOMS] = dot(axes[k], at(work, mb.SPIN_UP, frame))
                if frame:
                    rows[turning - 3 + k, FREEDOMS] = drift[k]
        freedom, middle = frame + 5, at(work, CENTRE, frame)
        while freedom >= 0:
            owner = max(freedom - 5, 0)
            unit = (1.0 * (freedom % 3 == 0), 1.0 * (freedom % 3 == 1), 1.0 * (freedom % 3 == 2))
            spin = at(work, HINGE, owner) if owner else unit if freedom >= 3 else ZERO
            slide = cross(at(work, ORIGIN, owner), spin) if freedom >= 3 else unit
            moved = add(slide, cross(spin, middle), 1.0)
            for k in range(2):
                rows[SHEAR + k, freedom] += moved[k] * segments[frame, mb.MASS] / mass
            push = cross(add(middle, centre, -1.0), moved)
            moment = add(mb.inertia_times(segments, turns, frame, spin), push, segments[frame, mb.MASS])
            for k in range(3):
                rows[PRESSURE + k, freedom] += scale * moment[k]
            if turning >= 0:
                moved = add(slide, cross(spin, point), 1.0)
                for k in range(3):
                    rows[turning + k, freedom] = dot(axes[k], spin)
                    if frame:
                        rows[turning - 3 + k, freedom] = moved[k]
            freedom = PARENT[owner] + 5 if owner else freedom - 1


@part
def _solve(normal: Array, scratch: Array, changes: Array) -> None:
    """Elimination on the upper half of a positive definite system, whose last column is its right side."""
    for i in range(FREEDOMS):
        for j in range(i, FREEDOMS + 1):
            scratch[i, j] = normal[i, j]
    for i in range(FREEDOMS):
        for j in range(i + 1, FREEDOMS):
            factor = scratch[i, j] / scratch[i, i]
            for k in range(j, FREEDOMS + 1):
                scratch[j, k] -= factor * scratch[i, k]
    for i in range(FREEDOMS - 1, -1, -1):
        rest = scratch[i, FREEDOMS]
        for j in range(i + 1, FREEDOMS):
            rest -= scratch[i, j] * changes[j]
        changes[i] = rest / scratch[i, i]


@part
def _compromise(pose: Array, rates: Array, aims: Array, rows: Array, systems: Array, changes: Array) -> None:
    """The accelerations nearest the aims that keep the joints in range and the feet loaded."""
    normal = systems[0]
    for i in range(FREEDOMS):
        for j in range(i, FREEDOMS):
            normal[i, j] = aims[i, 1] * (i == j)
        normal[i, FREEDOMS] = aims[i, 1] * aims[i, 0]
    for aim in range(FREEDOMS, AIMS):
        for i in range(FREEDOMS):
            weighted = aims[aim, 1] * rows[aim, i]
            if weighted != 0:
                for j in range(i, FREEDOMS):
                    normal[i, j] += weighted * rows[aim, j]
                normal[i, FREEDOMS] += weighted * (aims[aim, 0] - rows[aim, FREEDOMS])
    held = 0
    for _ in range(4):
        _solve(normal, systems[1], changes)
        before = held
        for i in range(FREEDOMS):
            low, high = -_MOST_RISE, _MOST_RISE
            if i >= JOINT:
                pull = _LIMIT_QUICKNESS * (_LIMIT_QUICKNESS * pose[i + 1] + 2 * rates[i])
                low = _LIMIT_QUICKNESS**2 * (RANGES[i - JOINT, 0] + _LIMIT_MARGIN) - pull
                high = _LIMIT_QUICKNESS**2 * (RANGES[i - JOINT, 1] - _LIMIT_MARGIN) - pull
            if (i == RISE or i >= JOINT) and not held >> i & 1 and not low <= changes[i] <= high:
                held |= 1 << i
                normal[i, i] += _FIRM
                normal[i, FREEDOMS] += _FIRM * (low if changes[i] < low else high)
        if held == before:
            break


@part
def _centre(contacts: Array, pose: Array) -> Vector:
    """Of pressure, under both feet together."""
    centre, total = ZERO, contacts[0, LOAD] + contacts[1, LOAD]
    for side in range(2):
        centre = add(centre, _pressure(contacts, side, pose), contacts[side, LOAD] / total)
    return centre


@kernel
def accelerations(
    pose: Array, rates: Array, segments: Array, turns: Array, work: Array,
    aims: Array, contacts: Array, rows: Array, systems: Array, changes: Array,
) -> None:  # fmt: skip
    """Fill in the freedoms' accelerations, `changes`, for a body that `place` has seen."""
    for i in range(FREEDOMS):
        changes[i] = 0.0
    mb.accelerate(changes, segments, turns, work)
    _linearise(contacts, _centre(contacts, pose), segments, turns, work, rows)
    _compromise(pose, rates, aims, rows, systems, changes)


@kernel
def joint_torques(
    pose: Array, segments: Array, turns: Array, work: Array, contacts: Array, changes: Array, torques: Array
) -> None:
    """Fill in the `torques` that cause these accelerations. The feet share the floor's reaction."""
    centre = _centre(contacts, pose)
    mb.accelerate(changes, segments, turns, work)
    force, moment = _net_need(contacts, centre, turns, work)
    splay = _SPLAY * force[2] / _LEVER * contacts[0, GRIP] * contacts[1, GRIP]
    for side in range(2):
        spot, load, grip = _pressure(contacts, side, pose), contacts[side, LOAD], contacts[side, GRIP]
        inwards = add(centre, spot, -1.0)
        push = add((0.0, 0.0, load * force[2]), (force[0], force[1], 0.0), grip)
        push = add(push, add(_pressure(contacts, 1 - side, pose), spot, -1.0), splay)
        twist = (
            load * moment[0],
            load * moment[1],
            grip * moment[2] + (grip - load) * cross(inwards, force)[2],
        )
        mb.relieve(work, FOOT_FRAMES[side], push, add(cross(spot, push), twist, 1.0))
    for index in range(FRAMES - 2, -1, -1):
        frame = PARENTS_FIRST[index]
        force, moment = at(work, FORCE, frame), at(work, MOMENT, frame)
        torques[frame - 1] = dot(
            at(work, HINGE, frame), add(moment, cross(at(work, ORIGIN, frame), force), -1.0)
        )
        mb.relieve(work, PARENT[frame], add(ZERO, force, -1.0), add(ZERO, moment, -1.0))
