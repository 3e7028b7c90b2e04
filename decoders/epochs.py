"""Which windows of the calibration recordings are examples of which label."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task

FEWEST_TRIALS = {"state": 2, "event": 4}
"""Of each label."""
_IDLE_WINDOWS = 30


@dataclass(frozen=True)
class Examples:
    """One entry a window, in the order of time."""

    recordings: np.ndarray
    ends: np.ndarray
    """In samples."""
    labels: np.ndarray
    """Places in the task's labels."""
    trials: np.ndarray
    """Windows that come from one event have the same number."""

    def __getitem__(self, chosen: np.ndarray) -> "Examples":
        return Examples(self.recordings[chosen], self.ends[chosen], self.labels[chosen], self.trials[chosen])

    def folds(self, most: int = 5) -> np.ndarray:
        """Each window's fold. Folds hold whole trials, are contiguous within a label, and have all labels."""
        folds = np.zeros(len(self.ends), int)
        rows = [self.labels == label for label in np.unique(self.labels)]
        places = [np.unique(self.trials[chosen], return_inverse=True)[1] for chosen in rows]
        count = min(most, *(place.max() + 1 for place in places))
        for chosen, place in zip(rows, places, strict=True):
            folds[chosen] = place * count // (place.max() + 1)
        return folds


def examples(task: Task, recordings: Sequence[Recording]) -> Examples:
    """The task's examples, or an error if there are too few to learn from."""
    rows = []
    trial = 0
    for index, recording in enumerate(recordings):
        length, hop = window_samples(task, recording.rate), max(1, round(task.hop * recording.rate))
        bad = bad_spans(recording)
        for label, start, stop in _spans(task, recording):
            first, last = round(start * recording.rate) + length, round(stop * recording.rate)
            if task.kind == "state":
                ends = np.arange(first, last + 1, hop)
            else:
                # One sample of slack for rounding. A span shorter than the window still gives one window.
                ends = np.arange(last, min(first - 1, last) - 1, -hop)
            for begins, ends_at in bad:
                ends = ends[(ends <= begins * recording.rate) | (ends - length >= ends_at * recording.rate)]
            rows += [(index, end, label, trial) for end in ends if length <= end <= recording.samples]
            trial += 1
    found = Examples(*np.array(sorted(rows), dtype=int).reshape(-1, 4).T)
    require_trials(task, found, recordings)
    return found


def with_more_idle(task: Task, recordings: Sequence[Recording], found: Examples) -> Examples:
    """For a detector, which meets far more idle than events: up to `_IDLE_WINDOWS` more for each event."""
    if task.kind == "state" or task.idle_span is None:
        return found
    rows = [
        (index, int(end * recording.rate))
        for index, recording in enumerate(recordings)
        for start, stop in idle_spans(task, recording)
        for end in np.arange(start + task.window, min(stop, recording.duration), task.window / 3)
    ]
    most = _IDLE_WINDOWS * len(np.unique(found.trials[found.labels > 0]))
    chosen = rows[:: 1 + len(rows) // most]
    more = [(*row, 0, trial) for trial, row in enumerate(chosen, found.trials.max() + 1)]
    known = zip(found.recordings, found.ends, found.labels, found.trials, strict=True)
    return Examples(*np.array(sorted([*known, *more]), dtype=int).T)


def require_trials(task: Task, found: Examples, recordings: Sequence[Recording]) -> None:
    present = {event.label for recording in recordings for event in recording.events}
    fewest = FEWEST_TRIALS[task.kind]
    for place, label in reversed(list(enumerate(task.labels))):
        count = len(np.unique(found.trials[found.labels == place]))
        if count == 0 and label not in present and (place or task.kind == "state" or not task.idle_span):
            raise GaitloopError(
                f"The calibration recordings have no {label!r} events; they have "
                f"{', '.join(sorted(present)[:12]) or 'no events at all'}. "
                f"Record some, or name the marker that stands for it, as in --events MARKER={label}."
            )
        if count < fewest:
            need = (
                f"lasts at least {task.settle + task.window:g} s"
                if task.kind == "state"
                else "has its windows inside the recording"
            )
            raise GaitloopError(
                f"Too few trials of {label!r} to calibrate on: {count} usable, and at least {fewest} are "
                f"needed. A trial is usable if it {need}. Record more trials, or add more files."
            )


def bad_spans(recording: Recording) -> list[tuple[float, float]]:
    """As in MNE, an event whose label begins with BAD marks signal that must not be learnt from."""
    return [(max(e.onset, 0.0), e.end) for e in recording.events if e.label.upper().startswith("BAD")]


def window_samples(task: Task, rate: float) -> int:
    return max(2, round(task.window * rate))


def idle_spans(task: Task, recording: Recording) -> list[tuple[float, float]]:
    """The stretches of an event task, in seconds, in which no command is due and no movement is under way."""
    return _between_events(task, recording, min(task.active_span[0], task.tolerance[0]))


def quiet_spans(task: Task, recording: Recording) -> list[tuple[float, float]]:
    """Those stretches, and the time before each event in which a command would come too early."""
    return _between_events(task, recording, task.tolerance[0] - 1e-3)


def _between_events(task: Task, recording: Recording, before: float) -> list[tuple[float, float]]:
    marked = [(e.onset, e.end) for e in recording.events if e.label == task.idle and e.duration > 0]
    spans = marked or [(0.0, recording.duration)]
    after = max(task.active_span[1], task.tolerance[1]) + task.recovery
    busy = [(e.onset + before, e.onset + after) for e in recording.events if e.label in task.active]
    busy += [(e.onset, e.end) for e in recording.events if e.label == "baseline" and not marked]
    for first, last in busy:
        parts = [part for a, b in spans for part in ((a, min(b, first)), (max(a, last), b))]
        spans = [(a, b) for a, b in parts if b > a]
    return spans


def moments(task: Task, recording: Recording) -> list[Event]:
    """An event task's active events, and idle ones that mark a moment."""
    return [
        e for e in recording.events if e.label in task.active or (e.label == task.idle and not e.duration)
    ]


def _spans(task: Task, recording: Recording) -> Iterator[tuple[int, float, float]]:
    if task.kind == "state":
        for event in recording.events:
            if event.label in task.labels:
                yield task.labels.index(event.label), event.onset + task.settle, event.end
        return
    marked = moments(task, recording)
    for event in marked:
        if task.idle_span and event.label != task.idle:
            yield 0, event.onset + task.idle_span[0], event.onset + task.idle_span[1]
        yield (
            task.labels.index(event.label),
            event.onset + task.active_span[0],
            event.onset + task.active_span[1],
        )
    if not task.idle_span and all(event.label != task.idle for event in marked):
        for start, stop in idle_spans(task, recording):
            for first in np.arange(start, stop - task.window, 2 * task.window):
                yield 0, first, first + task.window
