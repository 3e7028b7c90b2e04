"""From the pilots' commands to the body: the protocol's gates, the added delay, and who goes first."""

from collections import deque
from collections.abc import Mapping, Sequence

from gaitloop.core.body import CommandResult
from gaitloop.core.event_log import IssuedCommand, LogMessage
from gaitloop.core.signals import Block
from gaitloop.scenarios.loop.online_decoder import OnlineDecoder, answers_when_asked
from gaitloop.scenarios.paradigm import Paradigm
from gaitloop.scenarios.trial_context import TrialContext

_ENDS_WALKING = ("stop", "emergency_stop", "halt", "recovery_step", "harness")


class _Line:
    """One pilot's way to its paradigm."""

    def __init__(self, online: OnlineDecoder, paradigm: Paradigm) -> None:
        self.online, self.paradigm, self.task = online, paradigm, online.task
        self.listening = False
        self.wanted = self.in_force = online.task.idle
        self.delayed: deque[tuple[float, str]] = deque()


class CommandGate:
    def __init__(
        self,
        context: TrialContext,
        decoders: Sequence[OnlineDecoder],
        paradigms: Mapping[str, Paradigm],
        delay: float,
    ) -> None:
        lines = [_Line(online, paradigms[online.task.name]) for online in decoders]
        self._lines = sorted(lines, key=lambda line: not line.paradigm.is_safety)
        self._context, self._delay = context, delay

    def push(self, block: Block) -> bool:
        """Decode a block and act on it. Returns whether every pilot is keeping up."""
        context, alive = self._context, True
        for line in self._lines:
            labels = line.online.push(block, context.time, context.log)
            alive &= line.online.is_alive(context.time)
            is_allowed = line.task.name in context.armed and not (context.held or context.overruled)
            self._gate(line, is_allowed and line.paradigm.can_obey())
            for label in self._let_through(line, labels):
                line.delayed.append((context.time + self._delay, label))
            while line.delayed and line.delayed[0][0] <= context.time + 1e-6:
                label = line.delayed.popleft()[1]
                context.log(IssuedCommand(context.time, line.task.name, label))
                line.paradigm.obey(label)
        return alive

    def backlog(self) -> float:
        return max(line.online.backlog(self._context.time) for line in self._lines)

    def hear(self, result: CommandResult) -> None:
        """A stop from anywhere but a state decoder's own rule ends that decoder's state too."""
        command = result.command
        is_own_stop = command.origin == "decoder" and command.action == "stop"
        if result.accepted and command.action in _ENDS_WALKING and not is_own_stop:
            self.release()

    def release(self) -> None:
        for line in self._lines:
            if line.task.kind == "state":
                if line.in_force != line.task.idle:
                    self._context.log(
                        IssuedCommand(self._context.time, line.task.name, line.task.idle, by_decoder=False)
                    )
                line.wanted = line.in_force = line.task.idle
                line.delayed.clear()
                line.online.forget_evidence()

    def close(self) -> None:
        self.release()
        for line in self._lines:
            self._gate(line, False)

    def _gate(self, line: _Line, listening: bool) -> None:
        context = self._context
        if listening != line.listening:
            line.listening = listening
            context.log(LogMessage(context.time, "listening", line.task.name, listening))

    def _let_through(self, line: _Line, labels: list[str]) -> list[str]:
        if answers_when_asked(line.task):
            is_asked = line.task.name in self._context.asked
            self._context.asked.discard(line.task.name)
            return [line.online.latest] if is_asked and line.listening else []
        if line.task.kind == "event":
            return labels if line.listening else []
        # A state that the rule reached while the gate was shut is passed on when it opens.
        line.wanted = labels[-1] if labels else line.wanted
        if not line.listening or line.wanted == line.in_force:
            return []
        line.in_force = line.wanted
        return [line.wanted]
