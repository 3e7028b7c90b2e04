"""The gait state machine, which turns commands into a mode, a speed and a heading. Both bodies follow it."""

import math
from typing import Literal

from gaitloop.core.body import BodyEvent, Command, Mode
from gaitloop.core.interfaces import TICK
from gaitloop.sim.settings import SLOWEST

SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")

_TURN_RATE, _STEER_RATE = 0.85, 0.25  # rad/s
_TURN_GAIN, _STEER_GAIN = 4.5, 2.0  # 1/s
_YAW_ACCELERATION = 4.0  # rad/s²
_TURN_DONE = 0.01  # rad


def step_time(speed: float, height: float) -> float:
    r"""The duration of a step in seconds, for a speed :math:`v` in m/s and a body height :math:`H` in metres.

    Notes
    -----
    .. math::
        T = \frac{(H / 1.75)^{3/4}}{1.625 \sqrt{v}}.

    Cadence grows with the root of the speed, and bodies of different height walk alike at the same Froude
    number. The constant is an assumption; it gives 81 steps per minute at 2.5 km/h.
    """
    return (height / 1.75) ** 0.75 / (1.625 * math.sqrt(speed))


def double_support(speed: float) -> float:
    r"""The share of a step on both feet, assumed to be :math:`\min(0.267 / \sqrt{v}, 0.37)`."""
    return min(0.267 / math.sqrt(speed), 0.37)


class GaitStateMachine:
    """The mode, the target speed and the heading that follow from the commands so far.

    Notes
    -----
    - ``walk`` sets the speed and the mode ``walking``. A turn in progress continues.
    - ``turn`` sets the target heading and the mode ``turning``, which ends within 0.01 rad of the target.
    - ``stop`` leads to ``stopping``. ``emergency_stop`` and ``halt`` do too, and set `urgent`.
    - ``recovery_step`` and ``harness`` lead to ``recovering``, in which other commands are ignored.
    - The body itself sets ``standing`` and ``fallen``, by calling `stop`.
    """

    def __init__(self, set_speed: float) -> None:
        self.mode: Mode = "standing"
        self.speed = 0.0
        """The target speed in m/s."""
        self.pace = set_speed
        """The last walking speed, which sets the cadence while stopping or turning on the spot."""
        self.urgent = False
        self.heading = 0.0
        self.yaw_rate = 0.0
        self.target_yaw = 0.0
        """The target heading in radians."""
        self._set_speed = set_speed

    @property
    def moving(self) -> bool:
        return self.mode in ("walking", "turning")

    def obey(self, command: Command, time: float) -> list[BodyEvent]:
        action = command.action
        if self.mode == "fallen" or action == "resume":
            return []
        if action in ("recovery_step", "harness"):
            self.stop("recovering", urgent=True)
        elif self.mode == "recovering":
            return []
        elif action == "walk":
            self.speed = command.value or self._set_speed
            # In a device's slow start or stop the steps get shorter, and no slower.
            self.pace = max(self.speed, SLOWEST)
            self.urgent = False
            self.mode = "turning" if self.mode == "turning" else "walking"
        elif action == "turn":
            self.target_yaw = self.heading + command.value
            self.mode = "turning"
            return [BodyEvent(time, "turn", "left" if command.value > 0 else "right", command.value)]
        elif self.mode != "standing":
            self.stop("stopping", urgent=self.urgent or action != "stop")
        return []

    def stop(self, mode: Mode, urgent: bool = False) -> None:
        """Set the target speed to 0, and end any turn."""
        self.mode, self.urgent, self.speed = mode, urgent, 0.0
        self.target_yaw = self.heading + self.yaw_rate / _TURN_GAIN

    def steer(self, heading: float) -> None:
        if self.mode == "walking":
            self.target_yaw = self.heading + math.remainder(heading - self.heading, math.tau)

    def advance(self) -> None:
        r"""Advance the heading :math:`\psi` by one tick.

        The yaw rate approaches :math:`k (\psi^* - \psi)` at up to 4 rad/s². While walking straight,
        :math:`k` is 2 /s and the rate is limited to 0.25 rad/s. Otherwise they are 4.5 /s and 0.85 rad/s.
        """
        error = self.target_yaw - self.heading
        gain, limit = (_STEER_GAIN, _STEER_RATE) if self.mode == "walking" else (_TURN_GAIN, _TURN_RATE)
        change = max(-limit, min(limit, gain * error)) - self.yaw_rate
        self.yaw_rate += max(-_YAW_ACCELERATION * TICK, min(_YAW_ACCELERATION * TICK, change))
        self.heading += self.yaw_rate * TICK
        if self.mode == "turning" and abs(error) < _TURN_DONE:
            self.mode = "walking" if self.speed else "stopping"
