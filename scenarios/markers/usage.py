"""What became of each marker, so that a user can see a misreading."""

from collections.abc import Iterable, Sequence
from typing import Any

from gaitloop.core.notices import warn
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.markers.labels import ENDS, IGNORE, MarkerMap, without_role
from gaitloop.scenarios.markers.periods import periods_and_roles, with_durations
from gaitloop.scenarios.markers.roles import Choice
from gaitloop.streams.markers import GAP

MarkerRow = dict[str, Any]
"""``marker``, ``origin``, ``count``, ``label``, ``role``, ``basis`` and ``scored_s``, as in run.json."""

_MOST_NAMED = 5
"""Markers in one warning."""
_DOUBTS = {
    "timing": "is taken for the cue of another condition, and ends the period before it",
    "doubtful": "may end periods, but is ignored",
}


def marker_rows(
    recordings: Iterable[tuple[Sequence[Event], float]], marker_map: MarkerMap, tasks: Sequence[Task]
) -> list[MarkerRow]:
    """A row for each marker, with those that have a label first.

    `recordings` has the markers of each as they came, and its length in seconds.
    """
    rows: dict[tuple, MarkerRow] = {}
    for markers, end in recordings:
        markers = sorted(markers, key=lambda marker: marker.onset)
        events, roles = periods_and_roles(map(marker_map, markers), tasks, end)
        for marker, event in zip(markers, events, strict=True):
            if marker.label == GAP or marker.onset >= end:
                continue
            target = marker_map.target(marker)
            row: MarkerRow = {"marker": marker.label, "origin": marker.origin, "label": None, "role": "label"}
            if target in (ENDS, IGNORE):
                row |= {"role": target, "basis": "given", "marker": without_role(marker.label)}
            elif target:
                row |= {"label": target, "basis": "given"}
            else:
                choice = roles.get(event.label, Choice(IGNORE, "default"))
                row |= {"role": choice.role, "basis": choice.basis}
            row = rows.setdefault(tuple(row.values()), row | {"count": 0, "scored_s": 0.0})
            row["count"] += 1
            row["scored_s"] += max(_scored_seconds(event, task, end) for task in tasks)
    order = {label: place for place, label in enumerate(marker_map.labels)}
    return sorted(
        (row | {"scored_s": round(row["scored_s"], 3)} for row in rows.values()),
        key=lambda row: (order.get(row["label"], len(order)), row["role"] == IGNORE, -row["count"]),
    )


def warn_of_doubts(rows: Sequence[MarkerRow], marker_map: MarkerMap) -> None:
    """Name the markers that may be misspelt labels, and those whose role had to be guessed."""
    unmapped = [row for row in rows if row["basis"] not in ("given", "name")]
    near = [(row, match) for row in unmapped if (match := marker_map.near_match(row["marker"]))]
    for row, match in near[:_MOST_NAMED]:
        label = marker_map.target(Event(0.0, 0.0, match))
        warn(
            f"The marker {row['marker']!r} (count {row['count']}) is close to {match!r}, but is not scored. "
            f"If they are the same, add {row['marker']}={label} to `events`."
        )
    for basis, finding in _DOUBTS.items():
        if markers := [row["marker"] for row in unmapped if row["basis"] == basis]:
            warn(
                f"By its timing, {_listed(markers)} {finding}. To say which is right, add "
                f"{markers[0]}={ENDS} or {markers[0]}={IGNORE} to `events`."
            )


def warn_of_long_ending(
    markers: Sequence[Event], marker_map: MarkerMap, tasks: Sequence[Task], end: float
) -> None:
    """Recordings often go on after the last trial, and no marker says when that ended."""
    markers = sorted(markers, key=lambda marker: marker.onset)
    pairs = zip(markers, with_durations(map(marker_map, markers), tasks, end), strict=True)
    periods = [event for marker, event in pairs if event.duration > marker.duration]
    if not periods or (last := periods[-1]).end < end - 1e-6:
        return
    others = [period.duration for period in periods[:-1] if period.label == last.label]
    if len(others) > 1 and last.duration > 2 * max(others):
        warn(
            f"No marker ends the last period of {last.label}, so it is scored for {last.duration:.0f} s, "
            f"where the others last up to {max(others):.0f} s. If it ended earlier, cut the recording there."
        )


def _scored_seconds(event: Event, task: Task, end: float) -> float:
    """The signal from which its windows are taken, or for a lead-in, in which false commands are counted."""
    if event.label not in task.labels:
        return 0.0
    if task.kind == "state":
        seconds = min(event.end, end) - max(event.onset + task.settle, 0.0)
        return seconds if seconds >= task.window else 0.0
    if event.label == task.idle and task.idle_span is not None:
        return min(event.end, end) - max(event.onset, 0.0) if event.end > 0 else 0.0
    spans = filter(None, (task.active_span, task.idle_span))
    return sum(max(0.0, min(event.onset + b, end) - max(event.onset + a, 0.0)) for a, b in spans)


def _listed(markers: Sequence[str]) -> str:
    names = list(map(repr, dict.fromkeys(markers)))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return names[0] if len(names) == 1 else f"each of {', '.join(names[:_MOST_NAMED])}{more}"
