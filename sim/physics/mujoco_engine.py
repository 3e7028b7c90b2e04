"""The body in its own MuJoCo simulation. It implements `Engine`."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.skeleton import JOINTS
from gaitloop.sim.model.anatomy import GRAVITY, SEGMENTS
from gaitloop.sim.model.jit import kernel
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES, rotate
from gaitloop.sim.model.urdf import urdf_text
from gaitloop.sim.physics.engine import (
    BOX_FRICTION,
    DRY,
    LIMB_FRICTION,
    STEP,
    STEPS_PER_UPDATE,
    PointForce,
    SolidBox,
)
from gaitloop.sim.settings import BodySettings

_MOTORS = len(JOINTS)
_STIFF = (2 * STEP, 1.0)
"""The time constant in seconds and the damping ratio of contacts: the stiffest that MuJoCo allows."""
_CONTACT_IMPEDANCE, _MOTOR_IMPEDANCE = 0.95, 0.999
"""How nearly a constraint is met, from 0 to 1."""
_MIN_TORQUE = 1e-6  # N·m
_TOLERANCE = 1e-5
"""Of the solver. With MuJoCo's 1e-8, a walk of 8 m ends 0.01 mm elsewhere."""


class MujocoEngine:
    """MuJoCo has no motor that holds a speed with a limited torque, so each is a joint's dry friction.

    That is a constraint which holds the joint still with at most a given torque. Before each step is solved,
    its reference acceleration is replaced with the one that reaches the motor's speed.
    """

    def __init__(self, settings: BodySettings) -> None:
        self._urdf = urdf_text(settings)
        self._frictions = [DRY, DRY]
        self._build(())
        self.pose, self.rates = np.zeros(7 + _MOTORS), np.zeros(6 + _MOTORS)
        self._speeds, self._torques = np.zeros(_MOTORS), np.zeros(_MOTORS)
        # The first call compiles, which must not stall a live run.
        self.advance(np.zeros((2, _MOTORS)), ())

    def set_pose(self, pose: Array) -> None:
        self._qpos[:7], self._qpos[7 + self._order] = pose[:7], pose[7:]
        self._qvel[:] = self._data.qacc_warmstart[:] = 0.0
        self.pose[:], self.rates[:] = pose, 0.0

    def set_friction(self, side: int, friction: float) -> None:
        self._frictions[side] = friction
        self._model.geom_friction[self._model.geom_bodyid == self._bodies[FOOT_FRAMES[side]], 0] = friction

    def set_boxes(self, boxes: Sequence[SolidBox]) -> None:
        # A compiled model cannot gain or lose a shape.
        old = self._data
        self._build(boxes)
        self._qpos[:], self._qvel[:], self._data.qacc_warmstart[:] = old.qpos, old.qvel, old.qacc_warmstart

    def touches_box(self) -> bool:
        data = self._data
        if not self._box_count or not data.ncon:
            return False
        # The floor is shape 0, the boxes follow it, and the body's shapes come last.
        fixed, rows = data.contact.geom.min(axis=1), data.contact.efc_address
        return bool(fixed.any() and data.efc_force[rows[(fixed > 0) & (rows >= 0)]].any())

    def advance(self, commands: Array, forces: Sequence[PointForce]) -> Array:
        model, data = self._model, self._data
        _set_motors(commands, self._order, self._speeds, self._limits)
        for _ in range(STEPS_PER_UPDATE):
            mujoco.mj_step1(model, data)
            _aim_motors(self._speeds, self._qvel, data.efc_aref)
            if forces:
                self._apply(forces)
            mujoco.mj_step2(model, data)
        if forces:
            data.qfrc_applied[:] = 0.0
        _read(self._qpos, self._qvel, data.efc_force, self._order, self.pose, self.rates, self._torques)
        return self._torques

    def close(self) -> None:
        """Python frees the model."""

    def _apply(self, forces: Sequence[PointForce]) -> None:
        applied = self._data.qfrc_applied
        applied[:] = 0.0
        for frame, force, point in forces:
            wrench = np.array((force, (0.0, 0.0, 0.0), point), dtype=float)
            mujoco.mj_applyFT(self._model, self._data, *wrench, self._bodies[frame], applied)

    def _build(self, boxes: Sequence[SolidBox]) -> None:
        model = self._model = _compile(self._urdf, boxes)
        self._data, self._box_count = mujoco.MjData(model), len(boxes)
        self._qpos, self._qvel, self._limits = self._data.qpos, self._data.qvel, model.dof_frictionloss
        self._bodies = [model.body(segment.name).id for segment in SEGMENTS]
        self._order = np.array([model.joint(name).id - 1 for name in JOINTS])
        """The place of each joint among MuJoCo's hinges."""
        for side, friction in enumerate(self._frictions):
            self.set_friction(side, friction)


def _compile(urdf: str, boxes: Sequence[SolidBox]) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_string(urdf)
    for joint in spec.joints:
        joint.frictionloss = _MIN_TORQUE
    for shape in spec.geoms:
        shape.contype, shape.conaffinity, shape.friction[0] = 0, 1, LIMB_FRICTION
    spec.worldbody.first_body().add_freejoint()
    # A contact takes the friction of the shape with the higher priority.
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), priority=-1)
    for centre, heading, size in boxes:
        box = spec.worldbody.add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX,
            size=[side / 2 for side in size],
            pos=(*centre, size[2] / 2),
            quat=(math.cos(heading / 2), 0, 0, math.sin(heading / 2)),
            priority=1,
        )
        box.friction[0] = BOX_FRICTION
    model = spec.compile()
    model.geom_solref[:] = model.jnt_solref[:] = _STIFF
    model.geom_solimp[:, :2] = model.jnt_solimp[:, :2] = _CONTACT_IMPEDANCE
    model.dof_solimp[:, :2] = _MOTOR_IMPEDANCE
    options = model.opt
    options.timestep, options.gravity[2], options.tolerance = STEP, -GRAVITY, _TOLERANCE
    options.integrator = mujoco.mjtIntegrator.mjINT_EULER
    # With the default pyramid, a sole's friction would depend on the heading.
    options.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    return model


@kernel
def _set_motors(commands: Array, order: Array, speeds: Array, limits: Array) -> None:
    for joint in range(_MOTORS):
        # A joint without friction would lose its row among the constraints.
        speeds[order[joint]], limits[6 + order[joint]] = (
            commands[0, joint],
            max(commands[1, joint], _MIN_TORQUE),
        )


@kernel
def _aim_motors(speeds: Array, qvel: Array, references: Array) -> None:
    """The joints' frictions are the first constraints."""
    for hinge in range(_MOTORS):
        references[hinge] = (speeds[hinge] - qvel[6 + hinge]) / STEP


@kernel
def _read(
    qpos: Array, qvel: Array, forces: Array, order: Array, pose: Array, rates: Array, torques: Array
) -> None:
    for k in range(7):
        pose[k] = qpos[k]
    # MuJoCo gives the pelvis's spin in the pelvis's own axes.
    spin = rotate(qpos[3:7], qvel[3], qvel[4], qvel[5])
    for k in range(3):
        rates[k], rates[3 + k] = qvel[k], spin[k]
    for joint in range(_MOTORS):
        hinge = order[joint]
        pose[7 + joint], rates[6 + joint], torques[joint] = qpos[7 + hinge], qvel[6 + hinge], forces[hinge]
