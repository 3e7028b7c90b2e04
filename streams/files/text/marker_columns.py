"""The events in a marker column of a text export."""

from itertools import groupby

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.markers import code_label

_MAX_PULSE = 0.5
"""Seconds. A marker that is held for longer is a state with a duration."""


def column_events(table: Table, column: Column, times: Array, rate: float) -> list[Event]:
    """An event for each run of one value. In a column of triggers, 0 is no event."""
    codes, words = table.values[column.index], table.words[column.index]
    is_state = column.name.lower().startswith(("label", "class", "condition"))
    marked = np.flatnonzero(np.isfinite(codes) & ((codes != 0) | is_state)).tolist()
    cells = sorted([*words.items(), *((row, code_label(codes[row])) for row in marked)])
    events = []
    for (label, _), run in groupby(enumerate(cells), lambda item: (item[1][1], item[1][0] - item[0])):
        rows = [row for _, (row, _) in run]
        onset = float(times[rows[0]])
        duration = float(times[rows[-1]]) - onset + 1 / rate
        events.append(Event(onset, duration if duration > max(_MAX_PULSE, 1.5 / rate) else 0.0, label))
    return events
