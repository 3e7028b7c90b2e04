"""From event markers to labelled windows of the calibration recordings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Recording
from gaitloop.core.task import Task

Intervals = list[tuple[float, float]]
"""Pairs of start and stop, in seconds."""

_MIN_TRIALS = {"state": 2, "event": 4}
"""Of each label."""
_IDLE_WINDOWS_PER_EVENT = 30
_MAX_FOLDS = 5


@dataclass(frozen=True)
class LabelledEpochs:
    """Where the windows to learn from lie. Each array has shape (n_epochs,), in the order of time."""

    recordings: Sequence[Recording]
    recording_index: np.ndarray
    ends: np.ndarray
    """In samples from the start of the recording."""
    labels: np.ndarray
    """Indices into the task's labels."""
    trials: np.ndarray
    """Windows that come from one span of one event have the same number."""


def find_epochs(task: Task, recordings: Sequence[Recording]) -> LabelledEpochs:
    """The labelled windows of a task, or an error if there are too few to learn from.

    Notes
    -----
    Windows last ``task.window`` and are ``task.hop`` apart.

    - In a state task they fill each event, from ``task.settle`` after its onset.
    - In an event task they fill ``task.active_span`` around each event, backwards from its end. A span that
      is shorter than a window still gives one.
    - Idle windows of an event task fill ``task.idle_span`` around each active event. A task without that span
      uses its idle markers, or if there are none, every second window of `idle_spans`.

    Windows that overlap one of the `bad_spans`, or are not wholly inside the recording, are dropped.
    """
    rows = []
    trial = 0
    for index, recording in enumerate(recordings):
        rate, bad = recording.rate, bad_spans(recording)
        n_times, hop = window_samples(task, rate), max(1, round(task.hop * rate))
        for label, start, stop in _labelled_spans(task, recording):
            first, last = round(start * rate) + n_times, round(stop * rate)
            if task.kind == "state":
                ends = np.arange(first, last + 1, hop)
            else:
                ends = np.arange(last, min(first - 1, last) - 1, -hop)  # one sample of slack for rounding
            for bad_start, bad_stop in bad:
                ends = ends[(ends <= bad_start * rate) | (ends - n_times >= bad_stop * rate)]
            rows += [(index, end, label, trial) for end in ends if n_times <= end <= recording.samples]
            trial += 1
    epochs = LabelledEpochs(recordings, *np.array(sorted(rows), dtype=int).reshape(-1, 4).T)
    _require_trials(task, epochs)
    return epochs


def with_more_idle(task: Task, epochs: LabelledEpochs) -> LabelledEpochs:
    """Add up to 30 idle windows for each event, since a detector sees far more idle time than events."""
    if task.kind == "state" or task.idle_span is None:
        return epochs
    rows = [
        (index, int(end * recording.rate))
        for index, recording in enumerate(epochs.recordings)
        for start, stop in idle_spans(task, recording)
        for end in np.arange(start + task.window, min(stop, recording.duration), task.window / 3)
    ]
    limit = _IDLE_WINDOWS_PER_EVENT * len(np.unique(epochs.trials[epochs.labels > 0]))
    added = [(*row, 0, n) for n, row in enumerate(rows[:: 1 + len(rows) // limit], epochs.trials.max() + 1)]
    present = zip(epochs.recording_index, epochs.ends, epochs.labels, epochs.trials, strict=True)
    return LabelledEpochs(epochs.recordings, *np.array(sorted([*present, *added]), dtype=int).T)


def trial_folds(labels: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """The fold of each entry. Each fold has a run of consecutive whole trials of every label."""
    folds = np.zeros(len(labels), int)
    masks = [labels == label for label in np.unique(labels)]
    ranks = [np.unique(trials[mask], return_inverse=True)[1] for mask in masks]
    n_folds = min(_MAX_FOLDS, *(rank.max() + 1 for rank in ranks))
    for mask, rank in zip(masks, ranks, strict=True):
        folds[mask] = rank * n_folds // (rank.max() + 1)
    return folds


def require_same_signal(recordings: Sequence[Recording]) -> None:
    """Raise an error unless there are recordings, all with the same channels and rate."""
    if isinstance(recordings, Recording) or not len(recordings):
        raise GaitloopError("There is nothing to calibrate on. Give a list of at least one recording.")
    for number, other in enumerate(recordings, 1):
        if (other.channels, other.rate) != (recordings[0].channels, recordings[0].rate):
            raise GaitloopError(
                f"Calibration recording {number} has other channels or another rate than the first. "
                "Give all of them the same channels, in the same order and at the same rate."
            )


def window_samples(task: Task, rate: float) -> int:
    return max(2, round(task.window * rate))


def bad_spans(recording: Recording) -> Intervals:
    """As in MNE, an event whose label begins with BAD marks signal that must not be learnt from."""
    return [(max(e.onset, 0.0), e.end) for e in recording.events if e.label.upper().startswith("BAD")]


def idle_spans(task: Task, recording: Recording) -> Intervals:
    """In an event task, the times at which no command is due and no movement is prepared or under way."""
    return _between_events(task, recording, min(task.active_span[0], task.tolerance[0]))


def false_alarm_spans(task: Task, recording: Recording) -> Intervals:
    """The `idle_spans`, and the time before each event in which a command would be too early."""
    return _between_events(task, recording, task.tolerance[0] - 1e-3)


def subtract_spans(spans: Intervals, removed: Iterable[tuple[float, float]]) -> Intervals:
    """The parts of `spans` that are outside all of `removed`."""
    for start, stop in removed:
        parts = [part for a, b in spans for part in ((a, min(b, start)), (max(a, stop), b))]
        spans = [(a, b) for a, b in parts if b > a]
    return spans


def _between_events(task: Task, recording: Recording, before: float) -> Intervals:
    marked = [(e.onset, e.end) for e in recording.events if e.label == task.idle and e.duration > 0]
    after = max(task.active_span[1], task.tolerance[1]) + task.recovery
    busy = [(e.onset + before, e.onset + after) for e in recording.events if e.label in task.active]
    busy += [(e.onset, e.end) for e in recording.events if e.label == "baseline" and not marked]
    return subtract_spans(marked or [(0.0, recording.duration)], busy)


def _labelled_spans(task: Task, recording: Recording) -> Iterator[tuple[int, float, float]]:
    events = [event for event in recording.events if event.label in task.labels]
    if task.kind == "state":
        yield from ((task.labels.index(e.label), e.onset + task.settle, e.end) for e in events)
        return
    events = [event for event in events if event.label != task.idle or not event.duration]
    start, stop = task.active_span
    for event in events:
        if task.idle_span and event.label != task.idle:
            yield 0, event.onset + task.idle_span[0], event.onset + task.idle_span[1]
        yield task.labels.index(event.label), event.onset + start, event.onset + stop
    if not task.idle_span and all(event.label != task.idle for event in events):
        for start, stop in idle_spans(task, recording):
            for first in np.arange(start, stop - task.window, 2 * task.window):
                yield 0, first, first + task.window


def _require_trials(task: Task, epochs: LabelledEpochs) -> None:
    present = {event.label for recording in epochs.recordings for event in recording.events}
    is_state, minimum = task.kind == "state", _MIN_TRIALS[task.kind]
    for index, label in reversed(list(enumerate(task.labels))):
        count = len(np.unique(epochs.trials[epochs.labels == index]))
        if count == 0 and label not in present and (index or is_state or not task.idle_span):
            raise GaitloopError(
                f"The calibration recordings have no {label!r} events; they have "
                f"{', '.join(sorted(present)[:12]) or 'no events at all'}. "
                f'Record some, or name the marker that stands for it, as in `events="MARKER={label}"`.'
            )
        if count < minimum:
            seconds = task.settle + task.window
            need = f"lasts at least {seconds:g} s" if is_state else "has its windows inside the recording"
            raise GaitloopError(
                f"Too few trials of {label!r} to calibrate on: {count} usable, and at least {minimum} are "
                f"needed. A trial is usable if it {need}. Record more trials, or add more files."
            )
