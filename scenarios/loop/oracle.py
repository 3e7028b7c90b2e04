"""The decoder that reads ground truth. It shows what the rest of the loop can do at best."""

import math
from collections.abc import Sequence
from typing import Self

from gaitloop.core.recording import Array, Event, Recording
from gaitloop.core.task import Decision, Task

NAME = "oracle"
SUMMARY = "Reads ground truth instead of EEG: an upper bound, and with a delay, a perfect but late decoder"


class Oracle:
    """Answers at each push from `truth`, which is a list that may still be growing."""

    def __init__(self, task: Task, rate: float, truth: Sequence[Event]) -> None:
        self._task, self._rate, self._truth = task, rate, truth
        early, late = task.tolerance
        # What is foreseen is answered in the middle of the tolerance, and a surprise as soon as allowed.
        self._lead = early if early >= 0 else (early + late) / 2
        first, last = task.active_span
        self._shown = (min(self._lead, first + task.window, last - task.hop), max(last, late))
        self._start = self._samples = self._read = 0
        self._coming: list[Event] = []
        self._current: Event | None = None
        self._answered: Event | None = None

    def fit(self, recordings: Sequence[Recording]) -> Self:
        return self

    def reset(self) -> None:
        self._samples = 0

    def skip_to(self, sample: int) -> None:
        """Set where the stream continues after a gap."""
        self._start = sample

    def push(self, eeg: Array) -> list[Decision]:
        self._samples += eeg.shape[1]
        return [Decision(self._samples, self.label_at((self._start + self._samples) / self._rate), 1.0)]

    def command(self, label: str, time: float) -> str | None:
        """A state at once, and each event once, at its best moment."""
        event = self._current
        if self._task.kind == "state":
            return label
        if event is None or event is self._answered or label == self._task.idle:
            return None
        if time < event.onset + self._lead - 1e-6:
            return None
        self._answered = event
        return label

    def label_at(self, time: float) -> str:
        """The right decision. The time must not go back from one call to the next."""
        task, is_state = self._task, self._task.kind == "state"
        labels = task.labels if is_state else task.active
        self._coming += [event for event in self._truth[self._read :] if event.label in labels]
        self._read = len(self._truth)
        # The samples that have arrived by a state's very onset still belong to the state before it.
        shown_from = 2e-6 if is_state else self._shown[0]
        while self._coming and self._coming[0].onset + shown_from <= time + 1e-6:
            self._current = self._coming.pop(0)
        if (held := self._current) is None:
            return task.idle
        end = (held.end if held.duration else math.inf) if is_state else held.onset + self._shown[1]
        return held.label if time <= end + 1e-6 else task.idle


class OracleRule:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle

    def reset(self) -> None:
        pass

    def push(self, decision: Decision, time: float) -> str | None:
        return self._oracle.command(decision.label, time)
