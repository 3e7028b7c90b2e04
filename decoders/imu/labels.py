"""A task's labels from what the body did, for a recording that has IMUs and no markers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.imu.motion import trunk_place
from gaitloop.decoders.imu.slips import find_slips
from gaitloop.decoders.imu.steps import find_heel_strikes, find_starts, walking_bouts
from gaitloop.decoders.imu.turns import discard_reasons, find_turns

DISCARDED = "discarded_turn"

_CLEAR_OF_TURNS = 2.0
"""Seconds before a turn in which it may already be planned."""
_SETTLING = 1.0
"""Seconds after the last heel strike before the person stands still."""

Span = tuple[float, float]


def label_from_imu(recording: Recording, task: Task) -> Recording:
    """The recording with the task's labels taken from its IMUs, in place of any that it had.

    Turns, their sides, starts and slips are movements, and can be labelled. Imagery and obstacles cannot.
    """
    marker_map = _LABELLERS.get(frozenset(task.active))
    if marker_map is None:
        raise GaitloopError(
            f"An IMU cannot show {' or '.join(map(repr, task.active))}. Record markers, and name them as in "
            f"--events MARKER={task.active[0]}."
        )
    found = marker_map(recording, task, find_heel_strikes(recording.imu))
    if not any(event.label in task.active for event in found):
        raise GaitloopError(
            f"The IMUs show no usable {' or '.join(map(repr, task.active))}. See what they do show with "
            "`gaitloop label FILE`, or record markers."
        )
    others = [event for event in recording.events if event.label not in task.labels]
    return replace(recording, events=[*others, *found])


def _turns(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    sensor = recording.imu[trunk_place(recording.imu)]
    turns = find_turns(sensor)
    reasons = discard_reasons(sensor, turns, strikes)
    dropped = [turn for turn, reason in zip(turns, reasons, strict=True) if reason]
    if dropped:
        first = next(filter(None, reasons))
        warn(
            f"{len(dropped)} of {len(turns)} turns were discarded by the turn study's rules; the first, at "
            f"{dropped[0].onset:.1f} s, because {first}. `gaitloop label` lists them all."
        )
    events = [Event(turn.onset, 0.0, DISCARDED if turn in dropped else "turn") for turn in turns]
    busy = [(turn.onset - _CLEAR_OF_TURNS, turn.end + _SETTLING) for turn in dropped]
    return events + _lasting(task.idle, _without(walking_bouts(strikes), busy))


def _sides(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    """Going straight on leaves no trace, so moments of straight walking stand for it, two for each turn."""
    turns = find_turns(recording.imu[trunk_place(recording.imu)])
    events = [Event(turn.onset, 0.0, "left" if turn.angle > 0 else "right") for turn in turns]
    busy = [(turn.onset - _CLEAR_OF_TURNS, turn.end + _SETTLING) for turn in turns]
    lead = -task.active_span[0] or task.window
    moments = [
        float(moment)
        for start, stop in _without(walking_bouts(strikes), busy)
        for moment in np.arange(stop, start + lead, -lead)[::-1]
    ]
    most = 2 * max(Counter(event.label for event in events).values(), default=0)
    chosen = np.linspace(0, len(moments) - 1, min(len(moments), most)).round().astype(int)
    return events + [Event(moments[place], 0.0, task.idle) for place in chosen]


def _starts(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    starts = find_starts(recording.imu, strikes)
    moving = [(strike - _SETTLING / 2, strike + _SETTLING) for strike in strikes]
    moving += [(start, start + _SETTLING) for start in starts]
    still = _without([(0.0, recording.duration)], moving)
    return [*(Event(start, 0.0, "start") for start in starts), *_lasting(task.idle, still)]


def _slips(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    markers = [event.onset for event in recording.events if event.label == "slip"]
    slips = find_slips(recording.imu, strikes, markers)
    return [*(Event(slip, 0.0, "slip") for slip in slips), *_lasting(task.idle, walking_bouts(strikes))]


def _without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    kept, holes = [], sorted(holes)
    for start, stop in spans:
        for first, last in holes:
            if start < first < stop:
                kept.append((start, first))
            if first < stop:
                start = max(start, last)
        if start < stop:
            kept.append((start, stop))
    return kept


def _lasting(label: str, spans: Iterable[Span]) -> list[Event]:
    return [Event(start, stop - start, label) for start, stop in spans]


_LABELLERS = {
    frozenset({"turn"}): _turns,
    frozenset({"left", "right"}): _sides,
    frozenset({"start"}): _starts,
    frozenset({"slip"}): _slips,
}
