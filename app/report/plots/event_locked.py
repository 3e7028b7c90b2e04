"""A quantity around each event, drawn with the events' onsets at time 0."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gaitloop.core.event_log import TimeSpan
from gaitloop.core.recording import Array
from gaitloop.report.colours import FAINT, INK
from gaitloop.report.task_record import TaskRecord, spread

MOST_LINES = 30
_POINTS = 120


def draw_event_locked(
    axes: Axes,
    times: Array,
    values: Array,
    onsets: Array,
    span: TimeSpan,
    colour: str,
    label: str = "",
    each: bool = True,
) -> None:
    """The mean over all events as a thick line, and with `each`, some of them as thin ones."""
    offsets = np.linspace(*span, _POINTS)
    curves = np.interp(onsets[:, None] + offsets, times, values, left=np.nan, right=np.nan)
    if each:
        lines = [np.column_stack([offsets, curve]) for curve in spread(curves, MOST_LINES)]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, alpha=0.3))
    axes.plot(offsets, np.ma.masked_invalid(curves).mean(axis=0), color=colour, linewidth=2.2, label=label)
    axes.set_xlim(span)


def mark_onset(axes: Axes, record: TaskRecord, shade: bool = False) -> None:
    """With `shade`, the span in which a command counts as a detection is grey."""
    axes.axvline(0, color=INK, linewidth=0.8)
    if shade and record.task.kind == "event" and not record.is_asked:
        axes.axvspan(*record.task.tolerance, color=FAINT, linewidth=0, zorder=0)
    axes.set_xlabel("seconds from onset")
