"""What the report's sections need to know of one task, gathered once."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.event_log import IssuedCommand, TimeSpan
from gaitloop.core.recording import Array, Event
from gaitloop.core.task import Task
from gaitloop.report.colours import GREY, SERIES
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring import spans
from gaitloop.scenarios.scoring.scores import score_task, scored_events, scored_spans_of
from gaitloop.streams.markers import GAP

_ROUNDING = 1e-6


@dataclass(frozen=True)
class TaskRecord:
    task: Task
    metrics: dict[str, Any]
    """The task's part of metrics.json."""
    events: Sequence[Event]
    """The scored events."""
    times: Array
    """The times of the decisions, in seconds."""
    probability: Array
    """The probability that the label is not the idle one. With several active labels it is a lower bound."""
    commands: Sequence[IssuedCommand]
    listening: Sequence[TimeSpan]
    """The periods in which commands were enabled."""

    @property
    def is_asked(self) -> bool:
        return self.task.answers_when_asked

    @property
    def active_name(self) -> str:
        return " or ".join(self.task.active)

    @property
    def lockout(self) -> float:
        """Seconds after each active state's onset in which the protocol blocks commands."""
        onsets, settle = self.onsets(), self.task.settle
        is_blocked = self.task.kind == "state" and not inside(onsets + settle / 2, self.listening).any()
        return settle if is_blocked and len(onsets) else 0.0

    @property
    def fewest_of_a_label(self) -> int:
        """The scored events that hold a decision, of the rarest label that has any."""
        scored = scored_spans_of(self.task, list(self.events))
        edges = np.reshape([(span.first - _ROUNDING, span.last + _ROUNDING) for span in scored], (-1, 2))
        before, by_end = np.searchsorted(self.times, edges).T
        counts = Counter(span.label for span in compress(scored, by_end > before))
        return min(counts.values(), default=0)

    def onsets(self, *labels: str) -> Array:
        """The onsets of the events with these labels; by default, with any active label."""
        return np.array([event.onset for event in self.events if event.label in (labels or self.task.active)])

    def colour(self, label: str) -> str:
        return GREY if label == self.task.idle else SERIES[self.task.active.index(label) % len(SERIES)]

    def around_events(self) -> TimeSpan:
        """The period to plot, in seconds from an event's onset."""
        task = self.task
        if task.kind == "state":
            lengths = [event.duration for event in self.events if event.label != task.idle] or [0.0]
            return -2.0, float(np.clip(np.median(lengths), 1.0, 10.0))
        first = min(task.active_span[0], task.tolerance[0], 0.0)
        last = max(task.active_span[1], task.tolerance[1], 0.0)
        return max(2 * first - 0.5, -10.0), min(last + 0.5 - first / 3, 10.0)


def task_record(session: Session, task: Task) -> TaskRecord:
    event_log = session.event_log
    decisions = [decision for decision in event_log.decisions if decision.task == task.name]
    metrics = session.metrics["tasks"][task.name]
    if "trivial" not in metrics:
        # An earlier release stored these. Its scores stay, and those that it lacked are added.
        today = score_task(task, event_log, session.info["settings"]["delay"])
        metrics = today | metrics | {"scores": today["scores"] | metrics["scores"]}
    return TaskRecord(
        task,
        metrics,
        scored_events(task, event_log),
        np.array([d.time for d in decisions]),
        np.array([1 - d.probability if d.label == task.idle else d.probability for d in decisions]),
        [command for command in event_log.commands if command.task == task.name],
        event_log.listening(task.name),
    )


def gaps(session: Session) -> list[TimeSpan]:
    """Where samples were lost, in the run or already in its file."""
    rate = session.info.get("rate")
    found = [(event.onset, event.end) for event in session.event_log.events if event.label == GAP]
    losses = [loss for loss in session.event_log.messages_of("trouble") if loss.value and rate]
    return spans.union(found + [(loss.time - loss.value / rate, loss.time) for loss in losses])


def inside(times: Array, periods: Iterable[TimeSpan]) -> NDArray[np.bool_]:
    """Which times lie in any of the periods, including their ends."""
    starts, ends = np.array([(-np.inf, -np.inf), *spans.union(periods)]).T
    return times <= ends[np.searchsorted(starts, times + _ROUNDING) - 1] + _ROUNDING


def spread(items: Any, most: int) -> Any:
    """At most `most` evenly spaced items of a sequence or array."""
    return items[:: 1 + max(len(items) - 1, 0) // most]
