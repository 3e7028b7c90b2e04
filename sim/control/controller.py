"""The walker's senses and reflexes: it finds the joints' torques twice a tick."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.sim.control.inverse_dynamics import AIMS, accelerations, joint_torques
from gaitloop.sim.control.posture import Posture, sense
from gaitloop.sim.model import anatomy, kinematic_tree
from gaitloop.sim.model.anatomy import RANGES, TOP_SPEEDS
from gaitloop.sim.model.jit import kernel
from gaitloop.sim.model.multibody import FREEDOMS, LAYERS, place
from gaitloop.sim.settings import BodySettings

_BRAKING, _SPARE = 40.0, 0.03  # 1/s, rad


class Controller:
    def __init__(self, settings: BodySettings, pose: Array, rates: Array) -> None:
        """`pose` and `rates` are the engine's, which it keeps up to date."""
        self._height = settings.height
        columns = anatomy.centres(settings), anatomy.inertias(settings), anatomy.masses(settings)
        segments = np.column_stack([kinematic_tree.joint_offsets(settings.height), *columns])
        self._body = (
            pose,
            rates,
            segments,
            np.zeros((kinematic_tree.FRAMES, 4)),
            np.zeros((LAYERS, kinematic_tree.FRAMES, 3)),
        )
        self._scratch = (
            np.zeros((AIMS, FREEDOMS + 1)),
            np.zeros((2, FREEDOMS, FREEDOMS + 1)),
            np.zeros(FREEDOMS),
        )
        self._limits = anatomy.torque_limits(settings).sum(axis=0)
        self._orders = np.zeros((2, len(self._limits)))

    def sense(self) -> Posture:
        place(*self._body)
        return sense(*self._body, self._height)

    def orders(self, aims: Array, contacts: Array) -> Array:
        """What `Engine.advance` takes."""
        body = self._body
        place(*body)
        accelerations(*body, aims, contacts, *self._scratch)
        joint_torques(body[0], *body[2:], contacts, self._scratch[2], self._orders[0])
        _limit(*body[:2], self._limits, self._orders)
        return self._orders


@kernel
def _limit(pose: Array, rates: Array, limits: Array, orders: Array) -> None:
    """A joint that strives for its top speed with a set torque gives that torque, but cannot flail.

    One that is driven towards the end of its range brakes with all that it has.
    """
    for joint in range(len(limits)):
        torque, angle, rate = orders[0, joint], pose[7 + joint], rates[6 + joint]
        low = _BRAKING * (RANGES[joint, 0] + _SPARE - angle)
        high = _BRAKING * (RANGES[joint, 1] - _SPARE - angle)
        if low <= rate <= high:
            speed = min(TOP_SPEEDS[joint], high) if torque > 0 else max(-TOP_SPEEDS[joint], low)
            orders[0, joint], orders[1, joint] = speed, min(abs(torque), limits[joint])
        else:
            orders[0, joint], orders[1, joint] = low if rate < low else high, limits[joint]
