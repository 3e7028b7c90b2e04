"""The low-level controller, which turns task-space targets into motor commands twice per tick."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.sim.control.inverse_dynamics import TARGETS, accelerations, joint_torques
from gaitloop.sim.control.posture import Posture, sense
from gaitloop.sim.model import anatomy, kinematic_tree as tree
from gaitloop.sim.model.anatomy import RANGES, TOP_SPEEDS
from gaitloop.sim.model.jit import kernel
from gaitloop.sim.model.multibody import DOFS, LAYERS, update_kinematics
from gaitloop.sim.settings import BodySettings

_BRAKING, _MARGIN = 40.0, 0.03  # 1/s, rad


class TorqueController:
    def __init__(self, settings: BodySettings, pose: Array, rates: Array) -> None:
        """`pose` and `rates` are the engine's arrays, which it updates in place."""
        self._height = settings.height
        columns = anatomy.centres(settings), anatomy.inertias(settings), anatomy.masses(settings)
        segments = np.column_stack([tree.joint_offsets(settings.height), *columns])
        self._body = pose, rates, segments, np.zeros((tree.FRAMES, 4)), np.zeros((LAYERS, tree.FRAMES, 3))
        self._scratch = np.zeros((TARGETS, DOFS + 1)), np.zeros((2, DOFS, DOFS + 1)), np.zeros(DOFS)
        self._limits = anatomy.torque_limits(settings).sum(axis=0)
        self._commands = np.zeros((2, len(self._limits)))

    def sense(self) -> Posture:
        update_kinematics(*self._body)
        return sense(*self._body, self._height)

    def commands(self, targets: Array, contacts: Array) -> Array:
        """The motor commands for `Engine.advance`, of shape (2, JOINTS)."""
        body = self._body
        update_kinematics(*body)
        accelerations(*body, targets, contacts, *self._scratch)
        joint_torques(body[0], *body[2:], contacts, self._scratch[2], self._commands[0])
        _limit(*body[:2], self._limits, self._commands)
        return self._commands


@kernel
def _limit(pose: Array, rates: Array, limits: Array, commands: Array) -> None:
    """Turn the torques in ``commands[0]`` into target speeds (row 0, rad/s) and torque limits (row 1, N·m).

    A motor that aims at its top speed with a limited torque gives that torque, but cannot move too fast.
    Towards an end of the range, less a margin of 0.03 rad, the permitted speed is 40 /s times the angle
    that is left. A joint that moves faster brakes with its maximum torque.
    """
    for joint in range(len(limits)):
        torque, angle, rate = commands[0, joint], pose[7 + joint], rates[6 + joint]
        low = _BRAKING * (RANGES[joint, 0] + _MARGIN - angle)
        high = _BRAKING * (RANGES[joint, 1] - _MARGIN - angle)
        if low <= rate <= high:
            speed = min(TOP_SPEEDS[joint], high) if torque > 0 else max(-TOP_SPEEDS[joint], low)
            commands[0, joint], commands[1, joint] = speed, min(abs(torque), limits[joint])
        else:
            commands[0, joint], commands[1, joint] = low if rate < low else high, limits[joint]
