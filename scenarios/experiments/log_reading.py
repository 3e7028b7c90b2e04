"""Reading the table of `log:FILE`, and the cues that it is scored against."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import collected_notes, note, warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.task import Task
from gaitloop.scenarios.experiments.calibration import File, name_of_file, read_with_markers
from gaitloop.scenarios.experiments.experiment import LONGEST_RUN, Experiment, InputOptions
from gaitloop.scenarios.loop.log_decoder import DecisionLog, readings
from gaitloop.scenarios.markers.labels import IGNORE, MarkerMap
from gaitloop.streams.files.bids_events import read_events
from gaitloop.streams.lsl.liblsl import stream_name

_LEAST_OVERLAP = 0.02
"""Seconds. Less comes from rounding."""
_MOST_NAMED = 12


def with_log(experiment: Experiment, source: File | None, inputs: InputOptions) -> Experiment:
    """The experiment with its log read, if its decoder is one. `source` then gives only the cues."""
    if not (path := experiment.log_file):
        return experiment
    scenario = experiment.scenario
    unused = {
        "`faults`": scenario.faults,
        "`background`": experiment.background is not None,
        "`components`": experiment.components,
        "settings in [decoder]": scenario.decoder_settings,
        "a live `source`": stream_name(source),
    }
    if names := [name for name, given in unused.items() if given]:
        raise GaitloopError(f"A log is replayed with no EEG, and has no use for {names[0]}. Leave that out.")
    with collected_notes() as notes:
        log = _read_log(Path(path), scenario.tasks(), source, inputs)
    return replace(experiment, log=replace(log, notes=tuple(notes)))


def _read_log(path: Path, tasks: Sequence[Task], source: File | None, inputs: InputOptions) -> DecisionLog:
    marker_map = MarkerMap(inputs.events, tasks)
    table = sorted(read_events(path), key=lambda row: row.onset)
    cues, cue_file = ([], "") if source is None else _read_cues(source, inputs, marker_map)
    targets = {label: marker_map.target(row) for label, row in {row.label: row for row in table}.items()}
    labels = {label: target for label, target in targets.items() if target in marker_map.labels}
    if not labels:
        found = f"Its rows are: {', '.join(sorted(targets)[:_MOST_NAMED])}" if table else "It has no rows"
        example = ",".join(f"ROW={label}" for label in marker_map.labels)
        raise GaitloopError(f"{path} has no decision of this task. {found}. Use `events={example!r}`.")
    try:
        marker_map.require_markers([*table, *cues], " and ".join(filter(None, (path.name, cue_file))))
    except GaitloopError as error:
        # A decoder may never give one of its answers. Among unmapped rows, a misspelling is more likely.
        first = next(row.onset for row in table if row.label in labels)
        if any(row.onset > first and not targets[row.label] for row in table):
            raise
        warn(f"{error} The log is replayed without it.")
    hop = max(task.hop for task in tasks)
    duration = round(max(row.end if row.duration else row.onset + hop for row in table), 6)
    if not 0 < duration <= LONGEST_RUN:
        raise GaitloopError(
            f"{path} ends at {duration:,.0f} s, and a run lasts from 0 to {LONGEST_RUN:,.0f} s. "
            "Give onset and duration in seconds from the start of the session."
        )
    rows = [replace(row, label=labels.get(row.label, "")) for row in table if targets[row.label] != IGNORE]
    _describe(path.name, table, labels, marker_map)
    _check_reading(path.name, rows, tasks, duration, bool(cues))
    events = inputs.events if inputs.events is None or isinstance(inputs.events, str) else dict(inputs.events)
    return DecisionLog(path.name, tuple(rows), duration, tuple(cues), cue_file, events)


def _read_cues(source: File, inputs: InputOptions, marker_map: MarkerMap) -> tuple[list[Event], str]:
    name = name_of_file(source)
    if not isinstance(source, Recording) and Path(source).suffix.lower() == ".tsv":
        cues = read_events(Path(source))
    else:
        cues = list(read_with_markers(source, inputs, marker_map, name).events)
    if not any(marker_map.target(cue) in marker_map.labels for cue in cues):
        seen = ", ".join(sorted({cue.label for cue in cues})[:_MOST_NAMED]) or "none"
        raise GaitloopError(
            f"{name} has no cue for {' or '.join(marker_map.labels)}. Its markers are: {seen}. "
            "Map them to labels with `events`, or leave out `source`."
        )
    return sorted(cues, key=lambda cue: cue.onset), name


def _describe(name: str, table: Sequence[Event], labels: dict[str, str], marker_map: MarkerMap) -> None:
    counts = Counter(labels.get(row.label) for row in table)
    unmapped = sorted({row.label for row in table} - labels.keys())
    parts = [f"{counts[label]:,} of {label}" for label in marker_map.labels if counts[label]]
    if unmapped:
        parts.append(f"{counts[None]:,} with no decision ({', '.join(unmapped[:_MOST_NAMED])})")
    note(f"The rows of {name}: {', '.join(parts)}.")
    for row in unmapped[:_MOST_NAMED]:
        if not marker_map.target(Event(0.0, 0.0, row)) and (match := marker_map.near_match(row)):
            warn(f"{row!r} in {name} is close to {match!r}, but gives no decision. Map it with `events`.")


def _check_reading(
    name: str, rows: Sequence[Event], tasks: Sequence[Task], duration: float, has_cues: bool
) -> None:
    if not has_cues and all(task.answers_when_asked for task in tasks):
        raise GaitloopError(
            f"{tasks[0].name} reads a decision only at a junction. Give a table of their times as `source`."
        )
    decided = 0
    for task in tasks:
        own = [row for row in rows if row.label in task.labels]
        changes = [(first, second) for first, second in pairwise(own) if first.label != second.label]
        if both := next((pair for pair in changes if pair[0].end - pair[1].onset > _LEAST_OVERLAP), None):
            warn(
                f"At {both[1].onset:g} s, {name} has both {both[0].label} and {both[1].label}. The row that "
                "began last counts. If one is a cue, put the cues in a table of their own, as `source`."
            )
        read = [label for _, label in readings(rows, task, duration)]
        decided += len(read)
        if (missed := len(changes) - sum(a != b for a, b in pairwise(read))) > 0:
            note(
                f"Read every {task.hop:g} s, {missed:,} of its {len(changes):,} changes are not seen. "
                "Set task.hop to the time between the logged decisions."
            )
    if not decided:
        raise GaitloopError(
            f"{name} has no decision at any multiple of task.hop, which is {tasks[0].hop:g} s. Set task.hop "
            "to the time between the logged decisions, or give each row the duration for which it holds."
        )
