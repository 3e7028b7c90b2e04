"""The command gate: whether a decoder's command passes, and when. Closed loop and evaluation share it."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from gaitloop.core.event_log import IssuedCommand, LogEntry, LogMessage
from gaitloop.core.interfaces import TICK
from gaitloop.core.task import Task

STALLED = "False commands stalled the walk, and were overruled"
"""What the event log says each time that the decoders are shut out."""
_LONGEST_STALL = 12.0  # s


def arrival_time(time: float, delay: float) -> float:
    """The tick at which a command from `time` reaches the supervisor."""
    return round(math.ceil((time + delay - 1e-6) / TICK) * TICK, 6)


def silence_of(task: str) -> str:
    """The name under which the log has the spans in which only the watchdog kept this task's gate closed."""
    return f"{task}:silent"


@dataclass
class _TaskGate:
    task: Task
    wanted: str
    in_force: str
    is_open: bool = False
    is_silent: bool = False
    delayed: deque[tuple[float, str]] = field(default_factory=deque)


class CommandGate:
    """A task's gate is open while the task is `enabled`, the body is ready, and no other flag is set.

    An event's command is dropped at a closed gate. A state waits there, and only its changes pass. A task
    that answers when asked gives its latest decision once for each query. What passes is then delayed.

    Attributes
    ----------
    enabled : set of str
        The tasks whose commands the paradigm allows now.
    queried : set of str
        The tasks that must answer now, as at a junction.
    halted : bool
        The operator or the watchdog has stopped the device.
    paused : bool
        It was the operator.
    overridden : bool
        False stops have kept the body from walking, so no command passes until it walks.
    shut_out : bool
        A trial has waited too long for the body, so no command passes until that wait is over.
    """

    def __init__(self, log: Callable[[LogEntry], None], delay: float, restart_time: float = 0.0) -> None:
        self.enabled: set[str] = set()
        self.queried: set[str] = set()
        self.halted = self.paused = self.overridden = self.shut_out = False
        self._log, self._delay, self._stalled_since = log, delay, 0.0
        self._longest_stall = _LONGEST_STALL + restart_time
        self._gates: dict[str, _TaskGate] = {}

    def attach(self, tasks: Sequence[Task], time: float) -> None:
        """Close the gates of the tasks so far, and make closed ones for these."""
        self.release(time)
        for gate in self._gates.values():
            self._set_state(gate, time, is_open=False, is_silent=False)
        self._gates = {task.name: _TaskGate(task, task.idle, task.idle) for task in tasks}

    def push(
        self, task: Task, commands: Sequence[str], latest: str, time: float, is_ready: bool = True
    ) -> Iterator[str]:
        """Take a tick's commands and the latest decision's label. Log and yield the commands that arrive."""
        gate, is_blocked = self._gates[task.name], self.paused or self.overridden or self.shut_out
        is_allowed = task.name in self.enabled and is_ready and not is_blocked
        self._set_state(gate, time, is_allowed and not self.halted, is_allowed and self.halted)
        if task.answers_when_asked:
            commands = [latest] if task.name in self.queried else []
            self.queried.discard(task.name)
        elif task.kind == "state":
            if commands and commands[-1] != gate.wanted:
                gate.wanted = commands[-1]
                self._log(LogMessage(time, "rule", task.name, gate.wanted))
            commands = [gate.wanted] if gate.wanted != gate.in_force else []
        for label in commands if gate.is_open else ():
            gate.in_force = label
            gate.delayed.append((arrival_time(time, self._delay), label))
        while gate.delayed and gate.delayed[0][0] <= time:
            label = gate.delayed.popleft()[1]
            self._log(IssuedCommand(time, task.name, label))
            yield label

    def is_open(self, task: str) -> bool:
        return task in self._gates and self._gates[task].is_open

    def release(self, time: float) -> None:
        """Return every state task to idle, because something else stopped the body."""
        for gate in self._gates.values():
            if gate.task.kind == "state":
                if gate.in_force != gate.task.idle:
                    self._log(IssuedCommand(time, gate.task.name, gate.task.idle, by_decoder=False))
                gate.wanted = gate.in_force = gate.task.idle
                gate.delayed.clear()

    def override_if_stalled(self, is_stalled: bool, time: float) -> None:
        """Without this, a decoder that always stops the body would keep a protocol from ending."""
        if self.halted or not is_stalled:
            self._stalled_since, self.overridden = time, False
        elif not self.overridden and time - self._stalled_since > self._longest_stall:
            self._log_stall(time)
            self.overridden = True

    def shut_decoders_out(self, time: float) -> None:
        if self._gates:
            self._log_stall(time)
            self.shut_out = True

    def _log_stall(self, time: float) -> None:
        if not (self.overridden or self.shut_out):
            self._log(LogMessage(time, "trouble", STALLED))

    def _set_state(self, gate: _TaskGate, time: float, is_open: bool, is_silent: bool) -> None:
        if is_silent != gate.is_silent:
            gate.is_silent = is_silent
            self._log(LogMessage(time, "listening", silence_of(gate.task.name), is_silent))
        if is_open != gate.is_open:
            gate.is_open = is_open
            self._log(LogMessage(time, "listening", gate.task.name, is_open))
