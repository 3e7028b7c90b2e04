"""The command gate: whether a decoder's command passes, and when. Closed loop and evaluation share it."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from gaitloop.core.event_log import IssuedCommand, LogEntry, LogMessage
from gaitloop.core.interfaces import TICK
from gaitloop.core.task import Task

_LONGEST_STALL = 12.0  # s


def arrival_time(time: float, delay: float) -> float:
    """The tick at which a command from `time` reaches the supervisor."""
    return round(math.ceil((time + delay - 1e-6) / TICK) * TICK, 6)


@dataclass
class _TaskGate:
    task: Task
    wanted: str
    in_force: str
    is_open: bool = False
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
    overridden : bool
        False stops have kept the body from walking, so no command passes until it walks.
    """

    def __init__(self, log: Callable[[LogEntry], None], delay: float) -> None:
        self.enabled: set[str] = set()
        self.queried: set[str] = set()
        self.halted = self.overridden = False
        self._log, self._delay, self._stalled_since = log, delay, 0.0
        self._gates: dict[str, _TaskGate] = {}

    def attach(self, tasks: Sequence[Task], time: float) -> None:
        """Close the gates of the tasks so far, and make closed ones for these."""
        self.release(time)
        for gate in self._gates.values():
            self._set_open(gate, False, time)
        self._gates = {task.name: _TaskGate(task, task.idle, task.idle) for task in tasks}

    def push(
        self, task: Task, commands: Sequence[str], latest: str, time: float, is_ready: bool = True
    ) -> Iterator[str]:
        """Take a tick's commands and the latest decision's label. Log and yield the commands that arrive."""
        gate, is_blocked = self._gates[task.name], self.halted or self.overridden
        self._set_open(gate, task.name in self.enabled and is_ready and not is_blocked, time)
        if task.answers_when_asked:
            commands = [latest] if task.name in self.queried else []
            self.queried.discard(task.name)
        elif task.kind == "state":
            gate.wanted = commands[-1] if commands else gate.wanted
            commands = [gate.wanted] if gate.wanted != gate.in_force else []
        for label in commands if gate.is_open else ():
            gate.in_force = label
            gate.delayed.append((arrival_time(time, self._delay), label))
        while gate.delayed and gate.delayed[0][0] <= time:
            label = gate.delayed.popleft()[1]
            self._log(IssuedCommand(time, task.name, label))
            yield label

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
        elif not self.overridden and time - self._stalled_since > _LONGEST_STALL:
            self.overridden = True
            self._log(LogMessage(time, "trouble", "False commands stalled the walk, and were overruled"))

    def _set_open(self, gate: _TaskGate, is_open: bool, time: float) -> None:
        if is_open != gate.is_open:
            gate.is_open = is_open
            self._log(LogMessage(time, "listening", gate.task.name, is_open))
