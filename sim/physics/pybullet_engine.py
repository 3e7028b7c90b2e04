"""The body in its own pybullet simulation. It implements `Engine`."""

import math
import os
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.skeleton import JOINTS
from gaitloop.sim.model.anatomy import GRAVITY
from gaitloop.sim.model.kinematic_tree import FOOT_FRAMES
from gaitloop.sim.model.urdf import urdf_text
from gaitloop.sim.physics.engine import DRY, STEP, STEPS_PER_UPDATE, PointForce, SolidBox
from gaitloop.sim.settings import BodySettings

_ITERATIONS = 30


@cache
def load_pybullet() -> ModuleType:
    """Import it without the banner that its C code writes to the terminal."""
    if sys.stderr is None:
        return import_module("pybullet")
    sys.stderr.flush()
    terminal = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            return import_module("pybullet")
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
        self._boxes: list[int] = []
        self._shapes: dict[tuple[float, ...], int] = {}

    def set_friction(self, side: int, friction: float) -> None:
        foot = self._joints[FOOT_FRAMES[side] - 1]
        self.bullet.changeDynamics(self.body, foot, lateralFriction=friction, physicsClientId=self.client)

    def set_pose(self, pose: Array) -> None:
        x, y, z, w, *axis = pose[:7].tolist()
        self.bullet.resetBasePositionAndOrientation(self.body, (x, y, z), (*axis, w), self.client)
        for joint, angle in zip(self._joints, pose[7:].tolist(), strict=True):
            self.bullet.resetJointState(self.body, joint, angle, 0.0, self.client)
        self._read()

    def set_boxes(self, boxes: Sequence[SolidBox]) -> None:
        bullet, client = self.bullet, self.client
        while self._boxes:
            bullet.removeBody(self._boxes.pop(0), client)
        for centre, heading, size in boxes:
            # pybullet never frees a shape that has been used, so they are shared.
            halves = tuple(round(side / 2, 3) for side in size)
            if halves not in self._shapes:
                self._shapes[halves] = bullet.createCollisionShape(
                    bullet.GEOM_BOX, halfExtents=halves, physicsClientId=client
                )
            turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
            box = bullet.createMultiBody(
                0, self._shapes[halves], -1, (*centre, halves[2]), turn, physicsClientId=client
            )
            self._boxes.append(box)

    def touches_box(self) -> bool:
        contacts = (
            self.bullet.getContactPoints(box, self.body, physicsClientId=self.client) for box in self._boxes
        )
        return any(contact[9] > 0 for points in contacts for contact in points)

    def _read(self) -> Array:
        """Update `pose` and `rates`, and return the joint torques."""
        bullet, body, client = self.bullet, self.body, self.client
        position, (x, y, z, w) = bullet.getBasePositionAndOrientation(body, client)
        velocity, spin = bullet.getBaseVelocity(body, client)
        angles, rates, _, torques = zip(*bullet.getJointStates(body, self._joints, client), strict=True)
        self.pose[:] = (*position, w, x, y, z, *angles)
        self.rates[:] = velocity + spin + rates
        return np.array(torques)

    def advance(self, commands: Array, forces: Sequence[PointForce]) -> Array:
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
