"""Whether a marker with no mapping ends the period that it falls in, or is ignored."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from gaitloop.core.recording import Event
from gaitloop.scenarios.markers.labels import ENDS, IGNORE, role_of, words_of

MIN_PERIOD = 0.25
"""Seconds. A marker this soon after a cue was sent with it, and does not end its period."""

_END_WORDS = {"end", "ends", "ended", "stop", "stopped", "off", "offset", "done", "finish", "finished"}
_END_WORDS |= {"pause", "paused", "break", "iti"}
_PART_WORDS = {"of", "trial", "period", "task", "block", "run", "session", "experiment", "mi"}
_CONDITION_WORDS = {"hand", "hands", "fist", "fists", "tongue"}
_SIDE_WORDS = {"left", "right", "both", "mi", "imagery", "imagine", "imagined"}
_OTHER_WORDS = {"key", "keys", "keypress", "keyboard", "press", "pressed", "button", "click", "mouse"}
_OTHER_WORDS |= {"response", "feedback", "sync", "ping", "heartbeat", "blink", "artifact", "bad", "boundary"}
_END_OF_TRIAL = "800"
"""The code in GDF and OpenViBE. It counts only where the timing fits, since other labs use it otherwise."""

_TOLERANCE = 0.25
"""The share by which a length may lie outside those that were seen."""
_ROOM = 0.6
"""The share of the shortest period that another condition is given at least."""
_EXACT = 0.05
"""The share by which the lengths that one program times may differ."""
_MOST = 0.8
"""The share of a marker's periods for which a finding must hold."""
_MIN_PERIODS = 3
"""In fewer, a pattern may be chance."""


@dataclass(frozen=True)
class Choice:
    role: str
    """`ENDS` or `IGNORE`."""
    basis: Literal["name", "timing", "doubtful", "default"]
    """``doubtful``: it is ignored, though its timing fits a marker that ends periods."""


@dataclass(frozen=True)
class _Period:
    label: str
    start: float
    stop: float
    following: str | None
    """The label of the cue that ends it. None for the last period, which the recording cuts off."""

    @property
    def length(self) -> float:
        return self.stop - self.start


_Visits = dict[_Period, list[float]]
"""The onsets of one marker, by the period that they fall in."""


def choose_roles(
    cues: Sequence[Event], is_open: Sequence[bool], others: Sequence[Event], end: float
) -> dict[str, Choice]:
    """Choose for each of the `others`, from its name and then from its timing.

    Parameters
    ----------
    cues : sequence of Event
        In order: the markers that begin or end a period.
    is_open : sequence of bool
        For each cue, whether it begins a state and has no duration.
    others : sequence of Event
        In order: the markers with no mapping.
    end : float
        Seconds at which the signal ends.

    Notes
    -----
    These are gaitloop's own rules. A marker is ignored unless one of the first two holds.

    1. Its name says that it is an end, such as ``trial_end``, or another condition, such as ``left_hand``.
       One that is named like a key press, feedback or a sync pulse is always ignored.
    2. Its timing is that of another condition's cue (`_is_condition`). The marker with the most such periods
       is taken first, and the others are then judged in the shortened periods.
    3. A marker that comes once in most periods of a state, at a steady delay, may be an end or feedback.
       One that comes only in long periods may be a cue. Both are ignored, and marked as ``doubtful``.
    """
    states = {word for cue, opens in zip(cues, is_open, strict=True) if opens for word in words_of(cue.label)}
    onsets: dict[str, list[float]] = defaultdict(list)
    for marker in others:
        onsets[marker.label].append(marker.onset)
    roles = {label: Choice(role, "name") for label in onsets if (role := _role_by_name(label, states))}
    while True:
        ends = [at for label, choice in roles.items() if choice.role == ENDS for at in onsets[label]]
        periods = _open_periods(cues, is_open, ends, end)
        visits = _visits(periods, {label: times for label, times in onsets.items() if label not in roles})
        shortest = min((period.length for period in periods if period.following), default=math.inf)
        if (condition := _next_condition(periods, visits, shortest)) is None:
            break
        roles[condition] = Choice(ENDS, "timing")
    for label, each in visits.items():
        if not (_is_regular(each, periods) or (len(each) > 1 and _has_room(each, shortest))):
            roles[label] = Choice(IGNORE, "default")
        else:
            roles[label] = Choice(ENDS, "name") if label == _END_OF_TRIAL else Choice(IGNORE, "doubtful")
    return roles


def _role_by_name(label: str, states: set[str]) -> str | None:
    words = {word for word in words_of(label) if not word.isdigit()}
    if words & _OTHER_WORDS:
        return IGNORE
    # Every word must fit, since the end of a beep or of a cue on the screen is not that of a period.
    is_end = words & _END_WORDS and words <= _END_WORDS | _PART_WORDS | states
    is_condition = words & _CONDITION_WORDS and words <= _CONDITION_WORDS | _SIDE_WORDS
    return ENDS if is_end or is_condition else None


def _open_periods(
    cues: Sequence[Event], is_open: Sequence[bool], ends: Iterable[float], end: float
) -> list[_Period]:
    starts = [cue for cue in cues if not role_of(cue.label)]
    onsets = [cue.onset for cue in starts]
    stops = sorted([*ends, *(cue.onset for cue in cues if role_of(cue.label))])
    periods = []
    for cue in (cue for cue, opens in zip(cues, is_open, strict=True) if opens):
        later, ended = bisect_right(onsets, cue.onset), bisect_right(stops, cue.onset + MIN_PERIOD)
        stop, following = (onsets[later], starts[later].label) if later < len(starts) else (end, None)
        if ended < len(stops) and stops[ended] < stop - MIN_PERIOD:
            stop, following = stops[ended], ENDS
        if stop - cue.onset > MIN_PERIOD:
            periods.append(_Period(cue.label, cue.onset, stop, following))
    return periods


def _visits(periods: Sequence[_Period], onsets: Mapping[str, Sequence[float]]) -> dict[str, _Visits]:
    starts = [period.start for period in periods]
    visits: dict[str, _Visits] = {label: {} for label in onsets}
    for label, times in onsets.items():
        for time in times:
            if (index := bisect_right(starts, time) - 1) >= 0 and time < periods[index].stop:
                visits[label].setdefault(periods[index], []).append(time)
    return visits


def _next_condition(periods: Sequence[_Period], visits: Mapping[str, _Visits], shortest: float) -> str | None:
    whole = [period for period in periods if period.following]
    candidates = {label: each for label, each in visits.items() if each and _has_room(each, shortest)}
    # A marker that comes once may lie in a long period by chance, so it shows no period to be unusual.
    cues: _Visits = defaultdict(list)
    for each in candidates.values():
        for period, times in each.items() if len(each) > 1 else ():
            cues[period] += times
    for label in sorted(candidates, key=lambda label: -len(candidates[label])):
        plain = [period for period in whole if period not in cues and period not in candidates[label]]
        if plain and _is_condition(candidates[label], plain, cues, shortest):
            return label
    return None


def _has_room(visits: _Visits, shortest: float) -> bool:
    """Whether there is always time for a period before the marker, and for one after it."""
    return all(
        times[0] - period.start >= _ROOM * shortest
        and (period.stop - times[0] >= _ROOM * shortest or period.following is None)
        for period, times in visits.items()
    )


def _is_condition(visits: _Visits, plain: Sequence[_Period], cues: _Visits, shortest: float) -> bool:
    """Whether the periods of a marker have a second part, which the `plain` periods do not.

    Any of these shows it. `cues` has the times of all markers that may be cues.

    - The marker comes when a plain period of that state would end, and its own period is clearly longer.
    - The same state follows again, which it never does after a plain period.
    - The state has no plain period. The plain ones of the other states all have one length, and the marker
      cuts its period into parts of exactly that length.
    """
    is_frequent = len(visits) >= _MIN_PERIODS
    is_repeat_unusual = is_frequent and all(period.following != period.label for period in plain)
    lengths: dict[str, list[float]] = defaultdict(list)
    for period in plain:
        lengths[period.label].append(period.length)

    def has_second_part(period: _Period, onset: float) -> bool:
        if is_repeat_unusual and period.following == period.label:
            return True
        if usual := lengths.get(period.label):
            margin = (shortest if is_frequent else max(usual)) / 2
            return _is_usual(onset - period.start, usual) and period.length >= max(usual) + margin
        parts = np.diff([period.start, *sorted(cues.get(period, ())), period.stop])
        every = [*parts, *(each.length for each in plain)]
        return len(parts) > 1 and max(every) <= (1 + _EXACT) * min(every)

    # After another condition, the marker says nothing about the period before that one.
    first = {period: times[0] for period, times in visits.items() if times[0] <= min(cues.get(period, times))}
    findings = {period: has_second_part(period, onset) for period, onset in first.items()}
    # The last period is cut off, so it can speak for a marker but not against it.
    return _mostly(found for period, found in findings.items() if found or period.following is not None)


def _is_regular(visits: _Visits, periods: Sequence[_Period]) -> bool:
    for label in {period.label for period in visits}:
        own = [(period, times) for period, times in visits.items() if period.label == label]
        delays = [times[0] - period.start for period, times in own if len(times) == 1]
        if len(delays) >= max(_MIN_PERIODS, _MOST * sum(period.label == label for period in periods)):
            usual = median(delays)
            if usual > 1 and _mostly(_is_usual(delay, [usual]) for delay in delays):
                return True
    return False


def _is_usual(length: float, seen: Sequence[float]) -> bool:
    return (1 - _TOLERANCE) * min(seen) <= length <= (1 + _TOLERANCE) * max(seen)


def _mostly(findings: Iterable[bool]) -> bool:
    findings = list(findings)
    return bool(findings) and sum(findings) >= _MOST * len(findings)
