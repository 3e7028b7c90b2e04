"""From a file's or a stream's markers to a task's labels."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.recording import Event
from gaitloop.core.task import Task

UNSCORED = ("baseline", "free")
"""Labels of time that is not scored."""
_SHORTEST_STATE = 0.1


class MarkerMap:
    """Turns markers into labels, whatever their case, spaces or BrainVision prefix. Others are kept."""

    def __init__(self, mapping: str | Mapping[str, str] | None, tasks: Sequence[Task]) -> None:
        self.labels = list(dict.fromkeys(label for task in tasks for label in task.labels))
        known = {_key(label): label for label in (*self.labels, *UNSCORED)}
        self._asked = _parse(mapping) if isinstance(mapping, str) else dict(mapping or {})
        for label in self._asked.values():
            if _key(label) not in known:
                raise unknown("label in `events`", label, self.labels)
        self.seen: set[str] = set()
        """The markers so far, as they came."""
        self._names = known | {_key(str(marker)): known[_key(label)] for marker, label in self._asked.items()}

    def __call__(self, marker: Event) -> Event:
        self.seen.add(marker.label)
        label = next((self._names[key] for key in _keys(marker.label) if key in self._names), marker.label)
        return replace(marker, label=label)

    def require_markers(self, markers: Iterable[str], origin: str) -> None:
        """Refuse a mapping that names a marker which is not there."""
        present = sorted(set(markers))
        keys = {key for label in present for key in _keys(label)}
        for marker in map(str, self._asked):
            if _key(marker) not in keys:
                raise unknown(f"marker (in {origin})", marker, present)


def with_durations(events: Iterable[Event], tasks: Sequence[Task], end: float) -> list[Event]:
    """The events in order, where a state that was marked as a moment lasts until the next marker.

    A `free` marker, such as that of a pause, ends any state.
    """
    states = {label for task in tasks if task.kind == "state" for label in task.labels}
    completed: list[Event] = []
    following = latest = end
    freed = math.inf
    for event in sorted(events, key=lambda event: event.onset, reverse=True):
        if event.onset < latest:
            following, latest = latest, event.onset
        if event.label in states and event.duration < _SHORTEST_STATE:
            event = replace(event, duration=max(0.0, following - event.onset))
        if event.label in states and event.onset < freed < event.end:
            event = replace(event, duration=freed - event.onset)
        freed = event.onset if event.label == "free" else freed
        completed.append(event)
    return completed[::-1]


def _key(marker: str) -> str:
    return re.sub(r"\s+", "", marker).casefold()


def _keys(marker: str) -> tuple[str, str]:
    return _key(marker), _key(marker.rpartition("/")[2])


def _parse(text: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for pair in filter(str.strip, re.split(r"[,;]", text)):
        marker, _, label = (part.strip() for part in pair.rpartition("="))
        if not marker or not label:
            raise GaitloopError(
                f"{pair.strip()!r} in `events` is not MARKER=LABEL. Write T0=rest,T2=imagery."
            )
        if mapping.setdefault(marker, label) != label:
            raise GaitloopError(f"`events` gives the marker {marker!r} two labels. Keep one.")
    return mapping
