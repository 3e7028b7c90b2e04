"""Everything that happened in a run, but the signals. The scorer reads this and nothing else."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from gaitloop.core.body import BodyEvent, Verdict
from gaitloop.core.recording import Event

Span = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Decided:
    """A decision, placed on the run's time axis."""

    time: float
    task: str
    label: str
    probability: float


@dataclass(frozen=True, slots=True)
class Call:
    """A command as a label, at the time when it reached the supervisor."""

    time: float
    task: str
    label: str
    by_decoder: bool = True
    """False when the protocol, the watchdog or the operator ended a state that the decoder had begun."""


@dataclass(frozen=True, slots=True)
class Note:
    time: float
    kind: Literal["cue", "intent", "world", "listening", "count", "measure", "trouble", "latency", "overrun"]
    name: str = ""
    """The cue's words, the intent, the task that listens, the outcome's name, or what went wrong."""
    value: Any = None


Entry = Event | Decided | Call | Verdict | BodyEvent | Note


@dataclass
class Journal:
    events: list[Event] = field(default_factory=list)
    """Ground truth."""
    decisions: list[Decided] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    body_events: list[BodyEvent] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    distance: list[tuple[float, float]] = field(default_factory=list)
    """(time, metres walked), a few times a second."""
    duration: float = 0.0

    def add(self, entry: Entry) -> None:
        getattr(self, _LISTS[type(entry)]).append(entry)

    def extend(self, later: "Journal") -> None:
        """Add a journal without a body, which began where this one ends."""
        shift = self.duration
        self.events += [replace(event, onset=event.onset + shift) for event in later.events]
        for name in ("decisions", "calls", "notes"):
            getattr(self, name).extend(
                replace(entry, time=entry.time + shift) for entry in getattr(later, name)
            )
        self.duration += later.duration

    def noted(self, kind: str) -> list[Note]:
        return [note for note in self.notes if note.kind == kind]

    def listening(self, task: str) -> list[Span]:
        """The spans in which this task's commands were let through."""
        edges = [note.time for note in self.noted("listening") if note.name == task]
        return list(zip(edges[::2], [*edges[1::2], self.duration], strict=False))


def time_of(entry: Entry) -> float:
    if isinstance(entry, Event):
        return entry.onset
    return entry.command.time if isinstance(entry, Verdict) else entry.time


_LISTS = {
    Event: "events",
    Decided: "decisions",
    Call: "calls",
    Verdict: "verdicts",
    BodyEvent: "body_events",
    Note: "notes",
}
