"""Intent, probability, commands and speed on one time axis."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitloop.core.event_log import TimeSpan
from gaitloop.report.colours import FAINT, GREEN, GREY, INK, MUTED, ORANGE, PINK, RED, SKY
from gaitloop.report.figures import legend_above, shortened
from gaitloop.report.page import Section
from gaitloop.report.plots.timeline_row import TimelineRow
from gaitloop.report.sections.device import phase_spans
from gaitloop.report.task_record import TaskRecord, gaps
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring import spans

_DETAIL = 60.0
# Heights and margins are in inches, which are also the axes' units.
_STRIP, _TRACE, _TASK, _BETWEEN = 0.26, 0.8, 0.46, 0.14
_LEFT, _RIGHT, _BELOW = 0.95, 0.32, 0.48
_LEGEND_COLUMN, _LEGEND_ROW = 1.45, 0.22
_PHASES = {"waiting": (GREY, 0.8), "starting": (SKY, 0.9), "walking": (INK, 0.8), "stopping": (PINK, 0.9)}


def add_timeline(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    length = session.event_log.duration
    if length <= 0:
        return
    caption = "Commands count only while they are enabled."
    if any(record.task.kind == "event" for record in records):
        caption += " An event is drawn as the span in which a command detects it."
    if len(records) > 1:
        caption += " Each task's row shows the intent in colour, its probability, and the commands."
    if any(len(record.task.active) > 1 for record in records):
        caption += " With three labels or more, the line is a lower bound while an active label is decoded."
    if "folds" in session.metrics:
        caption += " Dotted lines separate the cross-validation folds."
    section.wide_figure("The whole session", caption, partial(_draw, session, records, (0.0, length)))
    onsets = np.concatenate([record.onsets() for record in records])
    has_events = any(record.task.kind == "event" for record in records)
    if len(onsets) and length > (2.5 if has_events else 6) * _DETAIL:
        start = float(np.clip(onsets.min() - 10.0, 0.0, length - _DETAIL))
        caption = "The minute that begins just before the first event, whether it went well or not."
        section.wide_figure("Detail", caption, partial(_draw, session, records, (start, start + _DETAIL)))


def _draw(session: Session, records: Sequence[TaskRecord], shown: TimeSpan, figure: Figure) -> None:
    heights = [_STRIP, _TRACE, _STRIP] if len(records) == 1 else [_TASK] * len(records)
    phases = phase_spans(session.event_log)
    heights += [_STRIP] if phases and session.body else []
    heights += [_TRACE * 0.8] if session.body else []
    *bottoms, top = _BETWEEN + np.cumsum([0.0, *(height + _BETWEEN for height in heights[::-1])])
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=shown, ylim=(0, top), yticks=[], xlabel="seconds")
    axes.spines["left"].set_visible(False)
    rows = [TimelineRow(axes, shown, *place) for place in zip(bottoms[::-1], heights, strict=True)]
    if len(records) == 1:
        _draw_task(records[0], *rows[:3])
        _draw_lapses(session, rows[0])
        rows[0].name("Events" if records[0].task.is_evoked else "Intended")
        rows[1].name(f"Probability:\n{shortened(records[0].active_name, 13)}", ("0", "1"))
        rows[2].name("Commands")
    else:
        for record, row in zip(records, rows, strict=False):
            _draw_task(record, row, row, row)
            row.name(shortened(record.task.name, 12), ("0", "1"))
    if session.body:
        _draw_body(session, rows[-1])
        if phases:
            rows[-2].name("Device")
            for phase, (colour, alpha) in _PHASES.items():
                rows[-2].bands(phases.get(phase, ()), colour, phase, alpha)
    TimelineRow(axes, shown, 0, top).bands(gaps(session), RED, "samples lost", 0.25)
    borders = [fold["start_s"] for fold in session.metrics.get("folds", ())[1:]]
    axes.vlines(borders, 0, top, colors=MUTED, linestyles=":", linewidths=0.8)
    width = figure.get_figwidth()
    height = _BELOW + top + _legend(axes, int((width - _LEFT) / _LEGEND_COLUMN)) * _LEGEND_ROW + 0.1
    figure.set_figheight(height)
    axes.set_position((_LEFT / width, _BELOW / height, 1 - (_LEFT + _RIGHT) / width, top / height))


def _draw_task(
    record: TaskRecord, intended: TimelineRow, probability: TimelineRow, commands: TimelineRow
) -> None:
    task, is_shared = record.task, intended is commands
    commands.bands(spans.without([commands.shown], record.listening), FAINT, "commands disabled", 0.7)
    for label in task.labels if record.is_asked or (task.kind == "state" and not is_shared) else task.active:
        early, late = task.tolerance
        events = [event for event in record.events if event.label == label]
        periods = [
            (e.onset, e.end) if task.kind == "state" else (e.onset + early, e.onset + late) for e in events
        ]
        name = "intended" if is_shared and len(task.labels) == 2 else shortened(label, 14)
        intended.bands(periods, record.colour(label), name, 0.45 if is_shared else 0.9)
        if label != task.idle and not is_shared:
            probability.bands(periods, record.colour(label), alpha=0.16)
    probability.line(record.times, record.probability, INK)

    issued, level = record.commands, 1.0 if is_shared else 0.5
    if task.kind == "state" and not is_shared:
        ends = [*(c.time for c in issued[1:]), commands.shown[1]]
        walking = [(c.time, end) for c, end in zip(issued, ends, strict=False) if c.label != task.idle]
        commands.bands(walking, GREEN, "walk command", 0.45)
    false = set(record.metrics["false_positive_times"])
    given = [c.time for c in issued if c.label != task.idle and c.time not in false]
    commands.marks(given, "v", GREEN, "command", level)
    commands.marks(false, "X", RED, "false positive", level)


def _draw_lapses(session: Session, row: TimelineRow) -> None:
    entries = session.event_log.messages_of("intent")
    edges = pairwise([*(entry.time for entry in entries), session.event_log.duration])
    lapses = [span for entry, span in zip(entries, edges, strict=True) if entry.name == "lapse"]
    row.bands(lapses, ORANGE, "attention lapse")


def _draw_body(session: Session, row: TimelineRow) -> None:
    assert session.body
    event_log, speed = session.event_log, np.nan_to_num(session.body["speed"], posinf=0, neginf=0)
    top = max(0.5, float(np.ceil(speed.max() * 10.5)) / 10)
    row.name("Speed\n(m/s)", ("0", f"{top:g}"))
    row.line(session.body.times, speed / top, MUTED)
    for kind, marker, colour in (("collision", "s", ORANGE), ("fall", "D", PINK)):
        row.marks((e.time for e in event_log.body_events if e.kind == kind), marker, colour, kind, 0.9)
    results = event_log.command_results
    stops = [result.command.time for result in results if result.command.origin == "watchdog"]
    row.marks(stops, "P", INK, "watchdog stop", 0.9)
    row.marks((r.command.time for r in results if not r.accepted), "^", GREY, "refused", 0.15)


def _legend(axes: Axes, columns: int) -> int:
    """Draw the legend, and return its number of rows."""
    entries = {str(artist.get_label()): artist for artist in (*axes.patches, *axes.lines)}
    entries = {label: artist for label, artist in entries.items() if label and not label.startswith("_")}
    if entries:
        legend_above(axes, columns, handles=list(entries.values()))
    return -(-len(entries) // columns)
