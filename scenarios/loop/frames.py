"""From what happens in a run to the frames that a view draws, live or in a replay."""

from collections.abc import Callable, Sequence

from gaitloop.core.body import BodyEvent, BodyState, CommandResult
from gaitloop.core.event_log import LogEntry, LoggedDecision, LogMessage
from gaitloop.core.presentation import Frame
from gaitloop.core.recording import Array
from gaitloop.core.signals import Block
from gaitloop.core.task import Task
from gaitloop.core.world import World
from gaitloop.scenarios.loop.loop import Observer

_SHOWN_EVENTS = {"slip": "Slip", "collision": "Collision", "fall": "Fall"}


class FrameBuilder(Observer):
    """Hands each tick's frame to `show`."""

    def __init__(self, tasks: Sequence[Task], show: Callable[[Frame], None] | None = None) -> None:
        self._idle = {task.name: task.idle for task in tasks}
        self._show = show
        self._world = World()
        self._words = {"cue": "", "intent": "", "command": ""}
        self._probabilities: dict[str, float] = {}
        self._listening: set[str] = set()
        self._notes: list[str] = []

    def on_entry(self, entry: LogEntry) -> None:
        if isinstance(entry, LoggedDecision):
            is_idle = entry.label == self._idle[entry.task]
            self._probabilities[entry.task] = 1 - entry.probability if is_idle else entry.probability
        elif isinstance(entry, CommandResult):
            self._on_result(entry)
        elif isinstance(entry, BodyEvent) and entry.kind in _SHOWN_EVENTS:
            self._notes.append(_SHOWN_EVENTS[entry.kind])
        elif isinstance(entry, LogMessage):
            self._on_message(entry)

    def on_tick(self, body: BodyState, block: Block) -> None:
        if self._show:
            self._show(self.frame(body, block.eeg))

    def frame(self, body: BodyState, eeg: Array | None) -> Frame:
        listening = [value for task, value in self._probabilities.items() if task in self._listening]
        probability = max(listening or self._probabilities.values(), default=None)
        notes, self._notes = tuple(self._notes), []
        return Frame(body, self._world, **self._words, probability=probability, eeg=eeg, notes=notes)

    def _on_result(self, result: CommandResult) -> None:
        command = result.command
        if result.accepted:
            action = command.action.replace("_", " ")
            if command.action == "turn":
                action += " left" if command.value > 0 else " right"
            if command.origin == "decoder":
                self._words["command"] = action
            elif command.origin != "operator":
                self._words["command"] = ""
            if command.origin != "protocol":
                self._notes.append(f"{command.origin.capitalize()}: {action}")

    def _on_message(self, message: LogMessage) -> None:
        if message.kind in self._words:
            self._words[message.kind] = message.name
        elif message.kind == "world":
            self._world = message.value
        elif message.kind == "listening":
            (self._listening.add if message.value else self._listening.discard)(message.name)
        elif message.kind == "trouble":
            self._notes.append(message.name)
