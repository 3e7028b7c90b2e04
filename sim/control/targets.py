"""Task-space targets: the accelerations that the gait asks for in one tick, each with a weight."""

from gaitloop.core.interfaces import TICK
from gaitloop.sim.control.inverse_dynamics import JOINT, TARGETS
from gaitloop.sim.control.posture import Posture

_DEFAULT_WEIGHT = 1e-4
"""The weight of zero acceleration for everything else. It regularises a straight knee, which is singular."""
_MIN_TIME = 0.1  # s


def pd(error: float, rate: float, omega: float) -> float:
    r"""The acceleration of critically damped PD control, :math:`\omega^2 e - 2 \omega v`."""
    return omega * (omega * error - 2 * rate)


def cubic(error: float, rate: float, seconds: float, last_rate: float = 0.0) -> float:
    r"""The mean acceleration over the next tick, on the cubic that covers `error` in `seconds`.

    Notes
    -----
    For the error :math:`e`, the current rate :math:`v`, the final rate :math:`v_T`, the time :math:`T`
    and the tick :math:`\Delta`, it is

    .. math::
        \frac{6 e}{T^2} - \frac{4 v + 2 v_T}{T}
        + \frac{\Delta}{2} \left(\frac{6 (v + v_T)}{T^2} - \frac{12 e}{T^3}\right).

    A :math:`T` below 0.1 s is raised to 0.1 s, with the goal moving on at :math:`v_T`, so that the gains
    stay finite.
    """
    if seconds < _MIN_TIME:
        error, seconds = error + last_rate * (_MIN_TIME - seconds), _MIN_TIME
    now = (6 * error / seconds - 4 * rate - 2 * last_rate) / seconds
    jerk = (6 * (rate + last_rate) - 12 * error / seconds) / seconds**2
    return now + jerk * TICK / 2


class TaskTargets:
    """Accelerations in m/s² or rad/s², and their weights, in the rows of `inverse_dynamics`."""

    def __init__(self, body: Posture) -> None:
        self._angles, self._rates = body.angles, body.rates
        self.acc, self.weights = [0.0] * TARGETS, [_DEFAULT_WEIGHT] * TARGETS

    def set(self, row: int, value: float, weight: float) -> None:
        self.acc[row], self.weights[row] = value, weight

    def pd_joint(self, joint: int, angle: float, omega: float, weight: float) -> None:
        self.set(JOINT + joint, pd(angle - self._angles[joint], self._rates[joint], omega), weight)

    def cubic_joint(self, joint: int, angle: float, seconds: float, last_rate: float, weight: float) -> None:
        self.set(
            JOINT + joint, cubic(angle - self._angles[joint], self._rates[joint], seconds, last_rate), weight
        )
