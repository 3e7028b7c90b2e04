"""What the commands so far ask of a body: a mode, a speed and a heading. Both bodies follow it."""

import math
from typing import Literal

from gaitloop.core.body import BodyEvent, Command, Mode
from gaitloop.core.interfaces import TICK

SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")

_TURN_RATE, _STEER_RATE = 0.85, 0.25  # rad/s
_TURN_GAIN, _STEER_GAIN = 4.5, 2.0  # 1/s
_YAW_ACCELERATION = 4.0  # rad/s²
_TURN_DONE = 0.01  # rad


def step_time(speed: float, height: float) -> float:
    """Seconds a step. Cadence grows with the root of speed, and scales with stature by Froude's law."""
    return (height / 1.75) ** 0.75 / (1.625 * math.sqrt(speed))


def double_support(speed: float) -> float:
    """The share of a step in which both feet are on the ground."""
    return min(0.267 / math.sqrt(speed), 0.37)


class GaitStateMachine:
    def __init__(self, set_speed: float) -> None:
        self.mode: Mode = "standing"
        self.speed = 0.0
        """The speed to reach."""
        self.pace = set_speed
        """The last walking speed, whose rhythm the steps keep while stopping or turning on the spot."""
        self.urgent = False
        self.heading = 0.0
        self.yaw_rate = 0.0
        self.goal = 0.0
        """The heading to reach."""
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
            self.speed = self.pace = command.value or self._set_speed
            self.urgent = False
            self.mode = "turning" if self.mode == "turning" else "walking"
        elif action == "turn":
            self.goal = self.heading + command.value
            self.mode = "turning"
            return [BodyEvent(time, "turn", "left" if command.value > 0 else "right", command.value)]
        elif self.mode != "standing":
            self.stop("stopping", urgent=self.urgent or action != "stop")
        return []

    def stop(self, mode: Mode, urgent: bool = False) -> None:
        """Give up walking, and any turn."""
        self.mode, self.urgent, self.speed = mode, urgent, 0.0
        self.goal = self.heading + self.yaw_rate / _TURN_GAIN

    def steer(self, heading: float) -> None:
        if self.mode == "walking":
            self.goal = self.heading + math.remainder(heading - self.heading, math.tau)

    def advance(self) -> None:
        """Move the heading on by one tick."""
        error = self.goal - self.heading
        gain, most = (_STEER_GAIN, _STEER_RATE) if self.mode == "walking" else (_TURN_GAIN, _TURN_RATE)
        change = max(-most, min(most, gain * error)) - self.yaw_rate
        self.yaw_rate += max(-_YAW_ACCELERATION * TICK, min(_YAW_ACCELERATION * TICK, change))
        self.heading += self.yaw_rate * TICK
        if self.mode == "turning" and abs(error) < _TURN_DONE:
            self.mode = "walking" if self.speed else "stopping"
