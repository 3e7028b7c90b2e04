"""The state machine between commands and motors."""

import math
from typing import get_args

from gaitloop.core.body import Action, BodyState, Command, CommandResult
from gaitloop.core.interfaces import Body
from gaitloop.sim.settings import FASTEST, SLOWEST

WATCHDOG = 0.5
"""Seconds without a heartbeat after which the body is stopped."""

_ACTIONS = get_args(Action)
_ROUNDING = 1e-9


class Supervisor:
    """Passes legal commands to the body, and gives a reason for each that it refuses."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._verdicts: list[CommandResult] = []
        # Runs ahead of the body's own mode, so that commands within one tick see each other.
        self._mode = body.state.mode
        self._emergency = False
        self._halted = False
        self._last_heartbeat: float | None = None
        self._silent = False

    def submit(self, command: Command) -> CommandResult:
        result = CommandResult(command, self._refusal(command))
        self._verdicts.append(result)
        if result.accepted:
            self._carry_out(command)
        return result

    def heartbeat(self, time: float) -> None:
        """The stream and the decoder are alive at this time of the body's. The first arms the watchdog."""
        self._last_heartbeat = time
        self._silent = False

    def step(self) -> BodyState:
        """Advance the body by one tick."""
        state = self._body.step()
        self._mode = state.mode
        if state.mode == "standing":
            self._emergency = False
        heard = self._last_heartbeat
        if heard is not None and not self._silent and state.time - heard >= WATCHDOG - _ROUNDING:
            self._silent = True
            if state.mode in ("walking", "turning"):
                self.submit(Command(state.time, "stop", origin="watchdog"))
        return state

    def drain(self) -> list[CommandResult]:
        """Every verdict since the last call, the watchdog's own commands included."""
        verdicts, self._verdicts = self._verdicts, []
        return verdicts

    def _refusal(self, command: Command) -> str:
        action = command.action
        if action not in _ACTIONS:
            return f"{action!r} is not an action"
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
        if action == "stop":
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

    def _carry_out(self, command: Command) -> None:
        action = command.action
        if action in ("halt", "resume"):
            self._halted = action == "halt"
        if action == "resume" or (action == "halt" and self._mode in ("recovering", "fallen")):
            return
        self._body.obey(command)
        if action in ("recovery_step", "harness"):
            self._mode = "recovering"
        elif action == "turn":
            self._mode = "turning"
        elif action == "walk":
            self._mode = "turning" if self._mode == "turning" else "walking"
        else:
            self._emergency |= action != "stop"
            self._mode = "standing" if self._mode == "standing" else "stopping"
