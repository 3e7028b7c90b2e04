"""The body in its own pybullet simulation."""

import os
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from gaitloop.core.errors import require
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import JOINTS
from gaitloop.sim.model.anatomy import GRAVITY, Vector
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES
from gaitloop.sim.model.urdf import urdf_text
from gaitloop.sim.settings import BodySettings

UPDATES_PER_TICK, STEPS_PER_UPDATE = 2, 2
STEP = TICK / (UPDATES_PER_TICK * STEPS_PER_UPDATE)
DRY = 0.9
"""The coefficient of friction between a sole and the floor."""
_ITERATIONS = 30


class PointForce(NamedTuple):
    """An external force in newtons on a segment, at a point in the world."""

    frame: int
    force: Vector
    point: Vector


@cache
def load_pybullet() -> ModuleType:
    """Import it without the banner that its C code writes to the terminal."""
    if sys.stderr is None:
        return require("pybullet", "physics", "The physics body")
    sys.stderr.flush()
    terminal = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            return require("pybullet", "physics", "The physics body")
    finally:
        os.dup2(terminal, 2)
        os.close(terminal)


class BulletEngine:
    def __init__(self, settings: BodySettings) -> None:
        bullet = self.bullet = load_pybullet()
        client = self.client = bullet.connect(bullet.DIRECT)
        bullet.setGravity(0, 0, -GRAVITY, client)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=STEP,
            numSolverIterations=_ITERATIONS,
            deterministicOverlappingPairs=1,
            enableFileCaching=0,
            physicsClientId=client,
        )
        plane = bullet.createCollisionShape(bullet.GEOM_PLANE, physicsClientId=client)
        floor = bullet.createMultiBody(0, plane, physicsClientId=client)
        bullet.changeDynamics(floor, -1, lateralFriction=1.0, physicsClientId=client)
        with tempfile.TemporaryDirectory(prefix="gaitloop-") as folder:
            path = Path(folder) / "walker.urdf"
            path.write_text(urdf_text(settings), encoding="ascii")
            flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_IGNORE_VISUAL_SHAPES
            self.body = bullet.loadURDF(str(path), flags=flags, physicsClientId=client)
        bullet.changeDynamics(self.body, -1, linearDamping=0, angularDamping=0, physicsClientId=client)
        names = [bullet.getJointInfo(self.body, index, client)[1].decode() for index in range(len(JOINTS))]
        self._joints = [names.index(name) for name in JOINTS]
        for side in range(2):
            self.set_friction(side, DRY)

        self.pose, self.rates = np.zeros(7 + len(JOINTS)), np.zeros(6 + len(JOINTS))
        """The state, updated in place, in the layout of `multibody`."""

    def set_friction(self, side: int, friction: float) -> None:
        foot = self._joints[FOOT_FRAMES[side] - 1]
        self.bullet.changeDynamics(self.body, foot, lateralFriction=friction, physicsClientId=self.client)

    def set_pose(self, pose: Array) -> None:
        """Put the body somewhere, at rest."""
        x, y, z, w, *axis = pose[:7].tolist()
        self.bullet.resetBasePositionAndOrientation(self.body, (x, y, z), (*axis, w), self.client)
        for joint, angle in zip(self._joints, pose[7:].tolist(), strict=True):
            self.bullet.resetJointState(self.body, joint, angle, 0.0, self.client)
        self._read()

    def _read(self) -> tuple[float, ...]:
        """Update `pose` and `rates`, and return the joint torques."""
        bullet, body, client = self.bullet, self.body, self.client
        position, (x, y, z, w) = bullet.getBasePositionAndOrientation(body, client)
        velocity, spin = bullet.getBaseVelocity(body, client)
        angles, rates, _, torques = zip(*bullet.getJointStates(body, self._joints, client), strict=True)
        self.pose[:] = (*position, w, x, y, z, *angles)
        self.rates[:] = velocity + spin + rates
        return torques

    def advance(self, commands: Array, forces: list[PointForce]) -> tuple[float, ...]:
        """Simulate 10 ms, and return the joint torques in N·m at the end.

        `commands` has the shape (2, JOINTS): each motor's target speed in rad/s, and its torque limit in
        N·m.
        """
        bullet, body, client = self.bullet, self.body, self.client
        joints, (speeds, torques) = self._joints, commands.tolist()
        bullet.setJointMotorControlArray(
            body,
            joints,
            bullet.VELOCITY_CONTROL,
            targetVelocities=speeds,
            forces=torques,
            physicsClientId=client,
        )
        for _ in range(STEPS_PER_UPDATE):
            for frame, force, point in forces:
                bullet.applyExternalForce(body, joints[frame - 1], force, point, bullet.WORLD_FRAME, client)
            bullet.stepSimulation(client)
        return self._read()

    def close(self) -> None:
        if self.client >= 0:
            self.bullet.disconnect(self.client)
            self.client = -1
