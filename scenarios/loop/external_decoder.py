"""A decoder in another program, which sends its commands as LSL markers."""

from collections.abc import Callable, Sequence

from gaitloop.core.event_log import LogEntry, LoggedDecision, LogMessage
from gaitloop.core.signals import Block
from gaitloop.core.task import Task
from gaitloop.streams.lsl.inlets import MarkerInlet

HEARTBEAT = "alive"
_DEVICE_WORDS = {
    "walk": ("imagery", "start"),
    "stop": ("rest",),
    "emergency_stop": ("obstacle",),
    "recovery_step": ("slip",),
}


class CommandStream:
    """One inlet, shared by the decoders of all tasks."""

    def __init__(self, inlet: MarkerInlet, tasks: Sequence[Task]) -> None:
        self._inlet = inlet
        self._labels = {label for task in tasks for label in task.labels}
        self._polled_at = -1.0
        self._received: list[str] = []
        self._unknown: set[str] = set()
        self._sends_heartbeats = False

    @property
    def is_alive(self) -> bool:
        """Its outlet must be there. Silence counts against it only once it has begun to send heartbeats."""
        return self._inlet.connected and (bool(self._received) or not self._sends_heartbeats)

    def poll(self, time: float, log: Callable[[LogEntry], None]) -> list[str]:
        if time > self._polled_at:
            self._polled_at = time
            self._received = [word.strip().lower() for _, word in self._inlet.poll()]
            self._sends_heartbeats |= HEARTBEAT in self._received
            for word in set(self._received) - self._labels - {HEARTBEAT, *_DEVICE_WORDS} - self._unknown:
                self._unknown.add(word)
                known = ", ".join(sorted(self._labels))
                log(
                    LogMessage(
                        time, "trouble", f"The command {word[:40]!r} was ignored. Send one of: {known}."
                    )
                )
        return self._received


class ExternalDecoder:
    def __init__(self, task: Task, stream: CommandStream) -> None:
        self.task, self._stream = task, stream
        self.latest = task.idle

    def push(self, block: Block, time: float, log: Callable[[LogEntry], None]) -> list[str]:
        labels = [label for word in self._stream.poll(time, log) for label in self._labels_of(word)]
        for label in labels:
            self.latest = label
            log(LoggedDecision(time, self.task.name, label, 1.0))
        return [label for label in labels if self.task.kind == "state" or label != self.task.idle]

    def is_alive(self, time: float) -> bool:
        return self._stream.is_alive

    def backlog(self, time: float) -> float:
        return 0.0

    def forget_evidence(self) -> None:
        pass

    def _labels_of(self, word: str) -> list[str]:
        if word in self.task.labels:
            return [word]
        return [label for label in _DEVICE_WORDS.get(word, ()) if label in self.task.labels]
