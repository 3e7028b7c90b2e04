"""The events in a marker column of a text export."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.markers import code_label
from gaitloop.streams.triggers import MAX_PULSE, recorded_triggers


def column_events(table: Table, column: Column, times: Array, rate: float) -> list[Event]:
    """An event for each run of one value. Numbers are triggers, but in a column of classes 0 counts too."""
    codes, cells = table.values[column.index], dict(table.words[column.index])
    events = []
    if column.name.lower().startswith(("label", "class", "condition")):
        cells |= {row: code_label(codes[row]) for row in np.flatnonzero(np.isfinite(codes)).tolist()}
    else:
        events = recorded_triggers(column.name, times, codes, float(times[-1]) + 1 / rate)
    for (label, _), run in groupby(enumerate(sorted(cells.items())), lambda at: (at[1][1], at[1][0] - at[0])):
        rows = [row for _, (row, _) in run]
        onset = float(times[rows[0]])
        events.append(Event(onset, float(times[rows[-1]]) - onset + 1 / rate, label, column.name))
    shortest = max(MAX_PULSE, 1.5 / rate)
    return [event if event.duration > shortest else replace(event, duration=0.0) for event in events]
