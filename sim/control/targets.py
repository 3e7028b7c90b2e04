"""Task-space targets: the accelerations that the gait asks for in one tick, each with a weight.

They are in m/s² or rad/s², in the array `targets` of `inverse_dynamics`.
"""

from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.control.inverse_dynamics import JOINT, TARGETS
from gaitloop.sim.control.posture import Posture
from gaitloop.sim.model.jit import helper

_DEFAULT_WEIGHT = 1e-4
"""The weight of zero acceleration for everything else. It regularises a straight knee, which is singular."""
_MIN_TIME = 0.1  # s


@helper
def pd(error: float, rate: float, omega: float) -> float:
    r"""The acceleration of critically damped PD control, :math:`\omega^2 e - 2 \omega v`."""
    return omega * (omega * error - 2 * rate)


@helper
def cubic(error: float, rate: float, seconds: float, last_rate: float) -> float:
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


@helper
def clear(targets: Array) -> None:
    for row in range(TARGETS):
        targets[row, 0], targets[row, 1] = 0.0, _DEFAULT_WEIGHT


@helper
def aim(targets: Array, row: int, value: float, weight: float) -> None:
    targets[row, 0], targets[row, 1] = value, weight


@helper
def pd_joint(targets: Array, body: Posture, joint: int, angle: float, omega: float, weight: float) -> None:
    aim(targets, JOINT + joint, pd(angle - body.angles[joint], body.rates[joint], omega), weight)


@helper
def cubic_joint(
    targets: Array, body: Posture, joint: int, angle: float, seconds: float, last_rate: float, weight: float
) -> None:
    aim(
        targets,
        JOINT + joint,
        cubic(angle - body.angles[joint], body.rates[joint], seconds, last_rate),
        weight,
    )
