"""The walker's senses and reflexes: it finds the joints' torques at every step of the physics."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.sim import anatomy, chain
from gaitloop.sim.anatomy import TOP_SPEEDS
from gaitloop.sim.compiled import kernel
from gaitloop.sim.dynamics import AIMS, accelerations, joint_torques
from gaitloop.sim.multibody import FREEDOMS, LAYERS, place
from gaitloop.sim.posture import Posture, sense
from gaitloop.sim.settings import BodySettings


class Controller:
    def __init__(self, settings: BodySettings, pose: Array, rates: Array) -> None:
        """`pose` and `rates` are the engine's, which it keeps up to date."""
        self._height = settings.height
        columns = anatomy.centres(settings), anatomy.inertias(settings), anatomy.masses(settings)
        segments = np.column_stack([chain.joint_offsets(settings.height), *columns])
        self._body = pose, rates, segments, np.zeros((chain.FRAMES, 4)), np.zeros((LAYERS, chain.FRAMES, 3))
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
        _limit(self._orders, self._limits)
        return self._orders


@kernel
def _limit(orders: Array, limits: Array) -> None:
    """A joint that strives for its top speed with a set torque gives that torque, but cannot flail."""
    for joint in range(len(limits)):
        torque = orders[0, joint]
        orders[0, joint] = TOP_SPEEDS[joint] if torque > 0 else -TOP_SPEEDS[joint]
        orders[1, joint] = min(abs(torque), limits[joint])
