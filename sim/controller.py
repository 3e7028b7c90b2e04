"""The walker's controller: it plans once a tick, and finds torques at every step of the physics."""

import numpy as np
from numba import njit

from gaitloop.core.recording import Array
from gaitloop.sim import anatomy, chain, multibody
from gaitloop.sim.anatomy import TOP_SPEEDS
from gaitloop.sim.dynamics import AIMS, drive
from gaitloop.sim.multibody import FREEDOMS, LAYERS
from gaitloop.sim.posture import Posture, sense
from gaitloop.sim.settings import BodySettings


class Controller:
    def __init__(self, settings: BodySettings, pose: Array, rates: Array) -> None:
        """`pose` and `rates` are the engine's, which it keeps up to date."""
        self._height, self._pose, self._rates = settings.height, pose, rates
        self._segments = np.column_stack(
            [
                chain.joint_offsets(settings.height),
                anatomy.centres(settings),
                anatomy.inertias(settings),
                anatomy.masses(settings),
            ]
        )
        self._limits = anatomy.torque_limits(settings).sum(axis=0)
        self._turns, self._work = np.zeros((chain.FRAMES, 4)), np.zeros((LAYERS, chain.FRAMES, 3))
        self._rows, self._systems = np.zeros((AIMS, FREEDOMS + 1)), np.zeros((2, FREEDOMS, FREEDOMS + 1))
        self._changes = np.zeros(FREEDOMS)
        self._orders = np.zeros((2, len(self._limits)))

    def sense(self) -> Posture:
        multibody.place(self._pose, self._rates, self._segments, self._turns, self._work)
        return sense(self._pose, self._rates, self._segments, self._turns, self._work, self._height)

    def orders(self, aims: Array, contacts: Array) -> Array:
        """What `Engine.advance` takes."""
        pose, rates, segments, turns, work = self._pose, self._rates, self._segments, self._turns, self._work
        multibody.place(pose, rates, segments, turns, work)
        drive(
            pose,
            rates,
            aims,
            contacts,
            segments,
            turns,
            work,
            self._rows,
            self._systems,
            self._changes,
            self._orders[0],
        )
        _limit(self._orders, self._limits)
        return self._orders


@njit(cache=True)
def _limit(orders: Array, limits: Array) -> None:
    """A joint that strives for its top speed with a set torque is a source of that torque, and cannot flail."""
    for joint in range(len(limits)):
        torque = orders[0, joint]
        orders[0, joint] = TOP_SPEEDS[joint] if torque > 0 else -TOP_SPEEDS[joint]
        orders[1, joint] = min(abs(torque), limits[joint])
