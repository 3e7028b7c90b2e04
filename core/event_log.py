"""Everything that happened in a run, but the signals. The scorer reads this and nothing else."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from gaitloop.core.body import BodyEvent, CommandResult
from gaitloop.core.recording import Event

TimeSpan = tuple[float, float]


@dataclass(frozen=True, slots=True)
class LoggedDecision:
    """A decision, placed on the run's time axis."""

    time: float
    task: str
    label: str
    probability: float


@dataclass(frozen=True, slots=True)
class IssuedCommand:
    """A command as a label, at the time when it reached the supervisor."""

    time: float
    task: str
    label: str
    by_decoder: bool = True
    """False when the protocol, the watchdog or the operator ended a state that the decoder had begun."""


@dataclass(frozen=True, slots=True)
class LogMessage:
    time: float
    kind: (
        Literal["cue", "intent", "world", "listening", "count", "measure", "trouble", "latency", "overrun"]
        | Literal["rule", "device", "motion"]
    )
    name: str = ""
    """The cue's text, the intent, the task, the outcome's name, the device's phase, or what went wrong."""
    value: Any = None


LogEntry = Event | LoggedDecision | IssuedCommand | CommandResult | BodyEvent | LogMessage


@dataclass
class EventLog:
    events: list[Event] = field(default_factory=list)
    """Ground truth."""
    decisions: list[LoggedDecision] = field(default_factory=list)
    commands: list[IssuedCommand] = field(default_factory=list)
    command_results: list[CommandResult] = field(default_factory=list)
    body_events: list[BodyEvent] = field(default_factory=list)
    messages: list[LogMessage] = field(default_factory=list)
    distance: list[tuple[float, float]] = field(default_factory=list)
    """(time, metres walked), a few times a second."""
    duration: float = 0.0

    def add(self, entry: LogEntry) -> None:
        getattr(self, _LISTS[type(entry)]).append(entry)

    def extend(self, later: "EventLog") -> None:
        """Add a log without a body, which began where this one ends."""
        shift = self.duration
        self.events += [replace(event, onset=event.onset + shift) for event in later.events]
        for name in ("decisions", "commands", "messages"):
            getattr(self, name).extend(
                replace(entry, time=entry.time + shift) for entry in getattr(later, name)
            )
        self.duration += later.duration

    def messages_of(self, kind: str) -> list[LogMessage]:
        return [message for message in self.messages if message.kind == kind]

    def listening(self, task: str) -> list[TimeSpan]:
        """The spans in which this task's command gate was open."""
        edges = [message.time for message in self.messages_of("listening") if message.name == task]
        return list(zip(edges[::2], [*edges[1::2], self.duration], strict=False))


def time_of(entry: LogEntry) -> float:
    if isinstance(entry, Event):
        return entry.onset
    return entry.command.time if isinstance(entry, CommandResult) else entry.time


_LISTS = {
    Event: "events",
    LoggedDecision: "decisions",
    IssuedCommand: "commands",
    CommandResult: "command_results",
    BodyEvent: "body_events",
    LogMessage: "messages",
}
