"""The safety supervisor, between the commands and the body."""

import math
from typing import get_args

from gaitloop.core.body import Action, BodyState, Command, CommandResult
from gaitloop.core.interfaces import Body
from gaitloop.sim.device.driver import DeviceDriver, is_urgent
from gaitloop.sim.settings import FASTEST, SLOWEST

WATCHDOG = 0.5
"""Seconds without a heartbeat after which the body is stopped."""

NO_SUCH_COMMAND = "the device has no such command"

_ACTIONS = get_args(Action)
_ROUNDING = 1e-9


class Supervisor:
    """Passes permitted commands to the body, and gives a reason for each one that it refuses.

    Notes
    -----
    The rules are gaitloop's own. The first that applies decides:

    1. ``halt`` is always accepted. ``resume`` is accepted only from the operator, after a halt.
    2. A fallen body accepts nothing else.
    3. ``harness`` is accepted. During a recovery, nothing else is.
    4. ``emergency_stop`` and ``recovery_step`` are accepted, and so is ``stop`` unless the body is
       standing or stopping.
    5. ``walk`` and ``turn`` are refused after a halt and during an emergency stop. Those of the decoder
       are also refused while the watchdog has expired.
    6. ``walk`` needs a speed from 0.3 to 1.1 m/s, or 0 for the set speed. ``turn`` needs an angle above 0
       and up to pi radians either way, and a body that is not turning or stopping.

    The watchdog expires 0.5 s after the last `heartbeat`, and then stops a moving body.

    Accepted commands reach the body through `device`, and the rules see the mode that was commanded. A
    decoder's command that the device lacks is refused.
    """

    def __init__(self, body: Body, device: DeviceDriver | None = None) -> None:
        self._device = device or DeviceDriver(body)
        self._results: list[CommandResult] = []
        # Updated at each command, so that later commands of the same tick see it.
        self._mode = body.state.mode
        self._emergency = False
        self._halted = False
        self._last_heartbeat: float | None = None
        self._silent = False

    def submit(self, command: Command) -> CommandResult:
        result = CommandResult(command, self._refusal(command))
        self._results.append(result)
        if result.accepted:
            self._execute(command)
        return result

    def heartbeat(self, time: float) -> None:
        """Report that the stream and the decoder work at this time. The first call starts the watchdog."""
        self._last_heartbeat = time
        self._silent = False

    def step(self) -> BodyState:
        """Advance the body by one tick."""
        state = self._device.step()
        self._mode = self._device.commanded_mode(state.mode)
        if state.mode == "standing":
            self._emergency = False
        last = self._last_heartbeat
        if last is not None and not self._silent and state.time - last >= WATCHDOG - _ROUNDING:
            self._silent = True
            if state.mode in ("walking", "turning") or self._device.is_busy:
                self.submit(Command(state.time, "stop", origin="watchdog"))
        return state

    def drain(self) -> list[CommandResult]:
        """The result of every command since the last call, including those of the watchdog."""
        results, self._results = self._results, []
        return results

    def _refusal(self, command: Command) -> str:
        action = command.action
        if action not in _ACTIONS:
            return f"{action!r} is not an action"
        if command.origin == "decoder" and not self._device.settings.has(action):
            return NO_SUCH_COMMAND
        if action == "halt":
            return ""
        if action == "resume":
            if command.origin != "operator":
                return "only the operator can resume"
            return "" if self._halted else "nothing is halted"
        if self._mode == "fallen":
            return "the body has fallen"
        if action == "harness":
            return ""
        if self._mode == "recovering":
            return "a recovery is under way"
        if action == "stop" and not (is_urgent(command) and self._device.is_busy):
            return f"the body is already {self._mode}" if self._mode in ("standing", "stopping") else ""
        return self._refusal_to_move(command) if action in ("walk", "turn") else ""

    def _refusal_to_move(self, command: Command) -> str:
        if self._halted:
            return "the operator has halted the body"
        if self._emergency:
            return "an emergency stop is under way"
        if self._silent and command.origin == "decoder":
            return "the stream or the decoder has gone quiet"
        if command.action == "walk":
            if command.value == 0 or SLOWEST - _ROUNDING <= command.value <= FASTEST + _ROUNDING:
                return ""
            return f"the speed {command.value:g} m/s is not between {SLOWEST} and {FASTEST}"
        if self._mode in ("turning", "stopping"):
            return f"the body is still {self._mode}"
        if not 0 < abs(command.value) <= math.pi + _ROUNDING:
            return f"a turn must be above 0 and at most pi radians either way, not {command.value:g}"
        return ""

    def _execute(self, command: Command) -> None:
        action = command.action
        if action in ("halt", "resume"):
            self._halted = action == "halt"
        if action == "resume" or (action == "halt" and self._mode in ("recovering", "fallen")):
            return
        self._device.obey(command)
        if action in ("recovery_step", "harness"):
            self._mode = "recovering"
        elif action == "turn":
            self._mode = "turning"
        elif action == "walk":
            self._mode = "turning" if self._mode == "turning" else "walking"
        else:
            self._emergency |= action != "stop"
            self._mode = "standing" if self._mode == "standing" else "stopping"
