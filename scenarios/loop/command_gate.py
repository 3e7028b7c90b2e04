"""From the pilots' commands to the body: the protocol's gates, the added delay, and who goes first."""

from collections import deque
from collections.abc import Mapping, Sequence

from gaitloop.core.body import Verdict
from gaitloop.core.event_log import Call, Note
from gaitloop.core.signals import Block
from gaitloop.scenarios.loop.online_decoder import Pilot, answers_when_asked
from gaitloop.scenarios.paradigm import Paradigm
from gaitloop.scenarios.trial_context import Stage

_ENDS_WALKING = ("stop", "emergency_stop", "halt", "recovery_step", "harness")


class _Line:
    """One pilot's way to its paradigm."""

    def __init__(self, pilot: Pilot, paradigm: Paradigm) -> None:
        self.pilot, self.paradigm, self.task = pilot, paradigm, pilot.task
        self.listening = False
        self.wanted = self.in_force = pilot.task.idle
        self.delayed: deque[tuple[float, str]] = deque()


class Dispatcher:
    def __init__(
        self, stage: Stage, pilots: Sequence[Pilot], paradigms: Mapping[str, Paradigm], delay: float
    ) -> None:
        lines = [_Line(pilot, paradigms[pilot.task.name]) for pilot in pilots]
        self._lines = sorted(lines, key=lambda line: not line.paradigm.is_safety)
        self._stage, self._delay = stage, delay

    def push(self, block: Block) -> bool:
        """Decode a block and act on it. Returns whether every pilot is keeping up."""
        stage, alive = self._stage, True
        for line in self._lines:
            labels = line.pilot.push(block, stage.time, stage.log)
            alive &= line.pilot.is_alive(stage.time)
            is_allowed = line.task.name in stage.armed and not (stage.held or stage.overruled)
            self._gate(line, is_allowed and line.paradigm.can_obey())
            for label in self._let_through(line, labels):
                line.delayed.append((stage.time + self._delay, label))
            while line.delayed and line.delayed[0][0] <= stage.time + 1e-6:
                label = line.delayed.popleft()[1]
                stage.log(Call(stage.time, line.task.name, label))
                line.paradigm.obey(label)
        return alive

    def backlog(self) -> float:
        return max(line.pilot.backlog(self._stage.time) for line in self._lines)

    def hear(self, verdict: Verdict) -> None:
        """A stop from anywhere but a state decoder's own rule ends that decoder's state too."""
        command = verdict.command
        is_own_stop = command.origin == "decoder" and command.action == "stop"
        if verdict.accepted and command.action in _ENDS_WALKING and not is_own_stop:
            self.release()

    def release(self) -> None:
        for line in self._lines:
            if line.task.kind == "state":
                if line.in_force != line.task.idle:
                    self._stage.log(Call(self._stage.time, line.task.name, line.task.idle, by_decoder=False))
                line.wanted = line.in_force = line.task.idle
                line.delayed.clear()
                line.pilot.forget_evidence()

    def close(self) -> None:
        self.release()
        for line in self._lines:
            self._gate(line, False)

    def _gate(self, line: _Line, listening: bool) -> None:
        stage = self._stage
        if listening != line.listening:
            line.listening = listening
            stage.log(Note(stage.time, "listening", line.task.name, listening))

    def _let_through(self, line: _Line, labels: list[str]) -> list[str]:
        if answers_when_asked(line.task):
            is_asked = line.task.name in self._stage.asked
            self._stage.asked.discard(line.task.name)
            return [line.pilot.latest] if is_asked and line.listening else []
        if line.task.kind == "event":
            return labels if line.listening else []
        # A state that the rule reached while the gate was shut is passed on when it opens.
        line.wanted = labels[-1] if labels else line.wanted
        if not line.listening or line.wanted == line.in_force:
            return []
        line.in_force = line.wanted
        return [line.wanted]
