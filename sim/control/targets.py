"""What the gait asks of the body for one tick: accelerations, each with a weight."""

from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.inverse_dynamics import AIMS, JOINT
from gaitloop.sim.control.posture import Posture

_IDLE = 1e-4
"""The weight with which everything else aims not to accelerate, which tames a straight knee."""
_SOONEST = 0.1  # s


def hold(error: float, rate: float, quickness: float) -> float:
    """The acceleration of a critically damped approach."""
    return quickness * (quickness * error - 2 * rate)


def arrive(error: float, rate: float, seconds: float, last_rate: float = 0.0) -> float:
    """The mean acceleration over the next tick on the cubic that arrives on time, at `last_rate`."""
    if seconds < _SOONEST:
        error, seconds = error + last_rate * (_SOONEST - seconds), _SOONEST
    now = (6 * error / seconds - 4 * rate - 2 * last_rate) / seconds
    jerk = (6 * (rate + last_rate) - 12 * error / seconds) / seconds**2
    return now + jerk * TICK / 2


class Aims:
    """Weights are for accelerations in m/s² and rad/s². The rows are those of `dynamics`."""

    def __init__(self, body: Posture) -> None:
        self._angles, self._rates = body.angles, body.rates
        self.changes, self.weights = [0.0] * AIMS, [_IDLE] * AIMS

    def set(self, row: int, change: float, weight: float) -> None:
        self.changes[row], self.weights[row] = change, weight

    def hold_joint(self, joint: int, angle: float, quickness: float, weight: float) -> None:
        self.set(JOINT + joint, hold(angle - self._angles[joint], self._rates[joint], quickness), weight)

    def move_joint(self, joint: int, angle: float, seconds: float, last_rate: float, weight: float) -> None:
        self.set(
            JOINT + joint, arrive(angle - self._angles[joint], self._rates[joint], seconds, last_rate), weight
        )
