"""Where the trials of each label lie on the timeline, and the idle time that they are compared with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.epochs import Intervals, idle_spans
from gaitloop.scenarios.twins.timeline import Timeline
from gaitloop.synth.behaviour import MOVEMENT_LEAD

MIN_TRIALS = {"state": 4, "event": 8}
"""Of each label."""

_MIN_PERIOD = 1.0
"""Seconds after the settling time."""
_LONGEST_COURSE = 12.0  # s
_AFTER_MOVEMENT = 3.25  # s
_AFTER_STIMULUS = 2.5  # s


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials of one label."""

    task: Task
    label: str
    onsets: Array
    window: tuple[float, float]
    """Seconds from the onset, for which the response is fitted."""
    spans: Intervals
    """What a decoder takes for examples of the label."""
    idle: Intervals
    """Likewise for the idle label."""
    quiet_onsets: Array
    """Times with no event, whose windows show what chance gives."""

    @property
    def is_state(self) -> bool:
        return self.task.kind == "state"

    @property
    def owner(self) -> str:
        """The label whose contrast these trials show. The rest after a state undoes that state's."""
        return self.task.active[0] if self.is_state else self.label

    @property
    def has_contrast(self) -> bool:
        """Whether power changes for long enough to be measured in each trial."""
        return self.label != self.task.idle and np.ptp(self.spans[0]) >= _MIN_PERIOD - 1e-6


def find_trials(task: Task, timeline: Timeline, idle_time: Intervals) -> list[Trials]:
    """Of each label that has a response. `idle_time` is from `ongoing_spans`."""
    labels = task.labels if task.kind == "state" or task.answers_when_asked else task.active
    if task.kind == "state":
        found = {label: _periods(task, timeline, label) for label in labels}
    else:
        found = {label: _moments(task, timeline, label) for label in labels}
    for label in reversed(labels):
        if label != task.idle or task.kind == "state":
            _require(task, timeline, label, len(found[label][0]))
    if len(found.get(task.idle, [()])[0]) >= MIN_TRIALS[task.kind]:
        idle = found[task.idle][2]
    else:
        found.pop(task.idle, None)
        idle = _tiles(timeline, idle_time, float(np.ptp(task.active_span)) or task.window)
        _require(task, timeline, task.idle, len(idle))
    trials = []
    for label, (onsets, (start, stop), spans) in found.items():
        quiet = [first - start for first, _ in _tiles(timeline, idle_time, stop - start, overlap=0.8)]
        trials.append(Trials(task, label, onsets, (start, stop), spans, idle, np.array(quiet)))
    return trials


def ongoing_spans(task: Task, timeline: Timeline, recordings: Sequence[Recording | None]) -> Intervals:
    """The time to which the ongoing EEG is fitted. `recordings` has None for those of other tasks."""
    if task.kind == "event":
        return timeline.shifted([] if each is None else idle_spans(task, each) for each in recordings)
    return [(event.onset, event.end) for event in timeline.events if event.label in task.labels]


def _periods(task: Task, timeline: Timeline, label: str) -> tuple[Array, tuple[float, float], Intervals]:
    """A period is used up to its first signal that cannot be used."""
    periods = [
        (event.onset, min(event.end, timeline.usable_until(event.onset + task.settle)))
        for event in timeline.events
        if event.label == label
    ]
    periods = [(start, stop) for start, stop in periods if stop - start >= task.settle + _MIN_PERIOD - 1e-6]
    lengths = np.array([stop - start for start, stop in periods])
    length = min(float(np.quantile(lengths, 0.3, method="lower")), _LONGEST_COURSE) if periods else 0.0
    onsets = np.array([start for start, stop in periods if stop - start >= length - 1e-6])
    return onsets, (0.0, length), [(start + task.settle, stop) for start, stop in periods]


def _moments(task: Task, timeline: Timeline, label: str) -> tuple[Array, tuple[float, float], Intervals]:
    start, stop = (0.0, _AFTER_STIMULUS) if task.is_evoked else (-MOVEMENT_LEAD, _AFTER_MOVEMENT)
    first, last = task.active_span
    marked = [e.onset for e in timeline.events if e.label == label and (label != task.idle or not e.duration)]
    onsets = np.array(
        [time for time in marked if timeline.holds(time + min(start, first), time + max(stop, last))]
    )
    return onsets, (start, stop), [(time + first, time + last) for time in onsets]


def _tiles(timeline: Timeline, spans: Intervals, length: float, overlap: float = 0.0) -> Intervals:
    starts = [time for a, b in spans for time in np.arange(a, b - length + 1e-6, length * (1 - overlap))]
    usable = [(time, time + length) for time in starts if timeline.holds(time, time + length)]
    return usable[:: 1 + len(usable) // 400]


def _require(task: Task, timeline: Timeline, label: str, count: int) -> None:
    present, least = sorted({event.label for event in timeline.events}), MIN_TRIALS[task.kind]
    if count >= least:
        return
    if label not in present and (label != task.idle or task.kind == "state"):
        raise GaitloopError(
            f"The recordings have no {label!r} events; they have {', '.join(present[:12]) or 'none at all'}. "
            f'Name the marker that stands for it, as in `events="MARKER={label}"`.'
        )
    if task.kind == "state":
        need = f"has {task.settle + _MIN_PERIOD:g} s of good signal"
    elif label == task.idle:
        need = "lies well away from every event"
    else:
        need = "has good signal for about 3 s around it"
    raise GaitloopError(
        f"Too few trials of {label!r} for a twin: {count} usable, and at least {least} are needed. "
        f"A trial is usable if it {need}. Record more trials, or add more files. Twenty make a fair twin."
    )
