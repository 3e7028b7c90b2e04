"""How long each period of a state lasts, when its marker has no duration."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES
from gaitloop.scenarios.markers.labels import ENDS, UNSCORED, role_of
from gaitloop.scenarios.markers.roles import MIN_PERIOD, Choice, choose_roles

_MIN_DURATION = 0.1
"""Seconds. A shorter duration is that of a trigger pulse."""


def with_durations(events: Iterable[Event], tasks: Sequence[Task], end: float) -> list[Event]:
    """The events in order, where each state lasts as long as it was meant to. `end` is the signal's."""
    return periods_and_roles(events, tasks, end)[0]


def periods_and_roles(
    events: Iterable[Event], tasks: Sequence[Task], end: float
) -> tuple[list[Event], dict[str, Choice]]:
    """The events in order with their durations, and what was chosen for each marker with no mapping.

    Notes
    -----
    A state that was marked as a moment lasts until the next state, `free`, `baseline`, or marker that ends
    periods. `choose_roles` says which markers with no mapping do. A state that has its own duration is cut
    short only by `free`, such as that of a pause, and by a marker that is mapped to ``ends``.
    """
    events = sorted(events, key=lambda event: event.onset)
    states = {label for task in tasks if task.kind == "state" for label in task.labels}
    cues = [event for event in events if event.label in (*states, *UNSCORED) or role_of(event.label) == ENDS]
    is_open = [event.label in states and event.duration < _MIN_DURATION for event in cues]
    roles: dict[str, Choice] = {}
    if any(is_open):
        mapped = {*UNSCORED, *HEEL_STRIKES, *(label for task in tasks for label in task.labels)}
        others = [event for event in events if event.label not in mapped and not role_of(event.label)]
        roles = choose_roles(cues, is_open, others, end)
    states_begin = _onsets(events, (*states, *UNSCORED))
    told = [event.onset for event in cues if role_of(event.label) == ENDS]
    chosen = _onsets(events, {label for label, choice in roles.items() if choice.role == ENDS})
    freed = _onsets(events, ("free",))

    def completed(state: Event) -> Event:
        # The marker that ends one period is often sent just after the cue of the next.
        stop = min(_after(freed, state.onset), _after(told, state.onset + MIN_PERIOD))
        if state.duration >= _MIN_DURATION:
            return replace(state, duration=stop - state.onset) if stop < state.end else state
        stop = min(stop, _after(states_begin, state.onset), _after(chosen, state.onset + MIN_PERIOD), end)
        return replace(state, duration=max(0.0, stop - state.onset))

    return [completed(event) if event.label in states else event for event in events], roles


def _onsets(events: Sequence[Event], labels: Collection[str]) -> list[float]:
    return [event.onset for event in events if event.label in labels]


def _after(onsets: Sequence[float], time: float) -> float:
    index = bisect_right(onsets, time)
    return onsets[index] if index < len(onsets) else math.inf
