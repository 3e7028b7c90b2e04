"""A task's labels from what the body did, for a recording that has IMUs and no markers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task
from gaitloop.decoders.epochs import Intervals, subtract_spans
from gaitloop.decoders.imu.motion import trunk_place
from gaitloop.decoders.imu.slips import find_slips
from gaitloop.decoders.imu.steps import find_heel_strikes, find_starts, walking_bouts
from gaitloop.decoders.imu.turns import discard_reasons, find_turns

DISCARDED = "discarded_turn"

_PLANNING = 2.0
"""Seconds before a turn in which it may already be planned."""
_SETTLING = 1.0
"""Seconds after the last heel strike before the person stands still."""


def label_from_imu(recording: Recording, task: Task) -> Recording:
    """The recording with the task's labels taken from its IMUs, in place of any that it had.

    Turns, their sides, starts and slips are movements, and can be labelled. Imagery and obstacles cannot.
    """
    labeller = _LABELLERS.get(frozenset(task.active))
    if labeller is None:
        raise GaitloopError(
            f"An IMU cannot show {' or '.join(map(repr, task.active))}. Record markers, and name them as in "
            f'`events="MARKER={task.active[0]}"`.'
        )
    detected = labeller(recording, task, find_heel_strikes(recording.imu))
    if not any(event.label in task.active for event in detected):
        raise GaitloopError(
            f"The IMUs show no usable {' or '.join(map(repr, task.active))}. See what they do show with "
            "`gaitloop.label`, or record markers."
        )
    others = [event for event in recording.events if event.label not in task.labels]
    return replace(recording, events=[*others, *detected])


def _turns(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    """The turns that pass `discard_reasons`. Idle is walking, apart from the time around discarded turns."""
    sensor = recording.imu[trunk_place(recording.imu)]
    turns = find_turns(sensor)
    reasons = discard_reasons(sensor, turns, strikes)
    dropped = [turn for turn, reason in zip(turns, reasons, strict=True) if reason]
    if dropped:
        first = next(filter(None, reasons))
        warn(
            f"{len(dropped)} of {len(turns)} turns were discarded by the turn study's rules; the first, at "
            f"{dropped[0].onset:.1f} s, because {first}. `gaitloop.label` lists them all."
        )
    events = [Event(turn.onset, 0.0, DISCARDED if turn in dropped else "turn") for turn in turns]
    busy = [(turn.onset - _PLANNING, turn.end + _SETTLING) for turn in dropped]
    return events + _events(task.idle, subtract_spans(walking_bouts(strikes), busy))


def _sides(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    """Left and right turns, and evenly chosen times of straight walking as the idle label.

    Going straight on has no onset. There are up to twice as many such times as turns to the commoner side.
    """
    turns = find_turns(recording.imu[trunk_place(recording.imu)])
    events = [Event(turn.onset, 0.0, "left" if turn.angle > 0 else "right") for turn in turns]
    busy = [(turn.onset - _PLANNING, turn.end + _SETTLING) for turn in turns]
    lead = -task.active_span[0] or task.window
    times = [
        float(time)
        for start, stop in subtract_spans(walking_bouts(strikes), busy)
        for time in np.arange(stop, start + lead, -lead)[::-1]
    ]
    limit = 2 * max(Counter(event.label for event in events).values(), default=0)
    chosen = np.linspace(0, len(times) - 1, min(len(times), limit)).round().astype(int)
    return events + [Event(times[index], 0.0, task.idle) for index in chosen]


def _starts(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    """The starts of walking. Idle is standing still."""
    starts = find_starts(recording.imu, strikes)
    moving = [(strike - _SETTLING / 2, strike + _SETTLING) for strike in strikes]
    moving += [(start, start + _SETTLING) for start in starts]
    still = subtract_spans([(0.0, recording.duration)], moving)
    return [*(Event(start, 0.0, "start") for start in starts), *_events(task.idle, still)]


def _slips(recording: Recording, task: Task, strikes: Sequence[float]) -> list[Event]:
    """The slips, near the recording's slip markers if it has any. Idle is walking."""
    markers = [event.onset for event in recording.events if event.label == "slip"]
    slips = find_slips(recording.imu, strikes, markers)
    return [*(Event(slip, 0.0, "slip") for slip in slips), *_events(task.idle, walking_bouts(strikes))]


def _events(label: str, spans: Intervals) -> list[Event]:
    return [Event(start, stop - start, label) for start, stop in spans]


_LABELLERS = {
    frozenset({"turn"}): _turns,
    frozenset({"left", "right"}): _sides,
    frozenset({"start"}): _starts,
    frozenset({"slip"}): _slips,
}
