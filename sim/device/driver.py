"""Passing accepted commands to a body, when and as the device would."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from gaitloop.core.body import BodyState, Command, Mode
from gaitloop.core.event_log import LogMessage
from gaitloop.core.interfaces import TICK_RATE, Body
from gaitloop.sim.device.phases import PhaseMachine
from gaitloop.sim.device.profile import DeviceSettings
from gaitloop.sim.settings import BodySettings

_FIRST_SHARE = 0.3
"""The share of the walking speed at which a slow start begins, and a slow stop ends. It is assumed."""
_BODY_STOP = 1.75
"""Seconds that a body needs to stop. It is told so long before the device stands."""
_ROUNDING = 1e-6


def is_urgent(command: Command) -> bool:
    """Whether it acts at once on every device."""
    if command.action == "stop":
        return command.origin in ("watchdog", "operator")
    return command.action not in ("walk", "turn")


class DeviceDriver:
    """It uses only `Body.obey` and `Body.step`, so a profile applies to any body.

    An urgent command, a collision and a fall also drop all that was waiting. The log gets a ``motion``
    message when the body begins or ceases to move, and a ``device`` message for each phase.
    """

    def __init__(
        self,
        body: Body,
        settings: DeviceSettings | None = None,
        set_speed: float = BodySettings().speed,
        log: Callable[[LogMessage], None] = lambda message: None,
    ) -> None:
        self._body, self._log = body, log
        self.settings = settings or DeviceSettings()
        self.speed = self._goal = self.settings.body_speed(set_speed)
        """m/s at which the body walks."""
        self._is_timed = not self.settings.obeys_at_once
        self._phases = PhaseMachine(self.settings)
        self._turns: deque[Command] = deque()
        self._told = self._ramp_from = 0.0
        """Speeds that the body was given: the last one, and the one with which this phase began."""
        self._ticks, self._time = 0, 0.0
        self._phase, self._body_mode = self._phases.phase, body.state.mode
        self._is_moving = self._has_landed = False

    @property
    def is_busy(self) -> bool:
        """Whether it moves the body, or is about to."""
        return self._phases.is_busy or bool(self._turns)

    def commanded_mode(self, mode: Mode) -> Mode:
        """What the body's `mode` would be if the device had obeyed at once."""
        if not (self._is_timed and self.is_busy) or mode in ("recovering", "fallen"):
            return mode
        if self._phases.is_busy and not self._phases.is_asked_to_walk:
            return "stopping"
        return "turning" if self._turns or mode == "turning" else "walking"

    def obey(self, command: Command) -> None:
        if command.action == "walk" and self.settings.speed is not None:
            command = replace(command, value=min(command.value or self.speed, self.speed))
        if not self._is_timed:
            self._body.obey(command)
        elif is_urgent(command) or (command.action == "stop" and not self._phases.is_busy):
            self.drop_all()
            self._body.obey(command)
        elif command.action != "turn":
            self._phases.ask(command.action == "walk", self._time)
            if command.action == "walk":
                self._goal = command.value or self.speed
            else:
                self._turns.clear()
        elif command.origin == "decoder":
            lag = self.settings.reaction if self._is_moving else self.settings.delay
            self._turns.append(replace(command, time=self._time + lag))
        else:
            # The wearer's own turns keep the body in the corridor, which was not laid out for late ones.
            self._body.obey(command)

    def step(self) -> BodyState:
        began = self._time
        if self._is_timed:
            self._drive()
        state = self._body.step()
        self._ticks += 1
        self._time = self._ticks / TICK_RATE
        if (state.mode != "standing") != self._is_moving:
            self._is_moving = not self._is_moving
            self._log(LogMessage(began if self._is_moving else self._time, "motion", value=self._is_moving))
        if self._is_timed:
            self._follow(state)
        return state

    def _drive(self) -> None:
        self._phases.advance(self._time, self._has_landed)
        self._note_phase()
        if (speed := self._speed_now()) != self._told:
            self._told = speed
            self._body.obey(Command(self._time, "walk" if speed else "stop", speed))
        if self._turns and self._turns[0].time <= self._time + _ROUNDING:
            self._body.obey(self._turns.popleft())

    def _speed_now(self) -> float:
        phases, least = self._phases, _FIRST_SHARE * self._goal
        if phases.phase in ("walking", "last step"):
            return self._goal
        if phases.phase == "starting":
            first, last, ends = max(self._ramp_from, least), self._goal, phases.ends
        elif phases.phase == "stopping" and self._time < phases.ends - _BODY_STOP:
            first, last, ends = self._ramp_from, min(self._ramp_from, least), phases.ends - _BODY_STOP
        else:
            return 0.0
        return first + (last - first) * max(0.0, self._time - phases.began) / (ends - phases.began)

    def _follow(self, state: BodyState) -> None:
        kinds = {event.kind for event in state.events}
        self._has_landed = "heel_strike" in kinds
        was_walking, self._body_mode = self._body_mode == "walking", state.mode
        has_given_up = self._told and was_walking and state.mode in ("stopping", "standing")
        if has_given_up or "collision" in kinds or state.mode in ("recovering", "fallen"):
            # A body need not stop by itself at a collision, and nothing else would stop it now.
            if self._told and state.mode in ("walking", "turning"):
                self._body.obey(Command(self._time, "emergency_stop"))
            self.drop_all()

    def drop_all(self) -> None:
        """Forget the walk and all that waits, because the body was stopped in another way."""
        self._phases.reset()
        self._turns.clear()
        self._told = 0.0
        self._note_phase()

    def _note_phase(self) -> None:
        if self._phases.phase != self._phase:
            self._phase, self._ramp_from = self._phases.phase, self._told
            self._log(LogMessage(self._time, "device", self._phase))
