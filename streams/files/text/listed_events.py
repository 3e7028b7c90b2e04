"""Events that an export lists one by one, with their dates, durations or ends in the columns beside them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import stretches
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.numerals import decimal_mark, to_number
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.markers import GAP, code_label


def listed_events(table: Table, columns: Sequence[Column], times: Array, origin: str) -> list[Event]:
    """The events of the column with the role ``event``. `times` is each row's, in seconds."""
    by_role = {column.role: column for column in reversed(columns)}
    if "event" not in by_role:
        return []
    codes = by_role["event"]
    blank = np.full(len(times), np.nan)
    clock, numbers, kinds = (
        table.values[by_role[role].index] if role in by_role else blank
        for role in ("time", "event number", "event kind")
    )
    is_marked = (np.nan_to_num(table.values[codes.index]) != 0) | (np.nan_to_num(numbers) != 0)
    events: list[Event] = []
    begun: dict[float, tuple[int, int]] = {}
    for row in sorted({*np.flatnonzero(is_marked).tolist(), *table.words[codes.index]}):
        # Emotiv marks an interval's end with the number of its start.
        place, first = begun.get(abs(numbers[row]), (-1, row))
        if first < row and (numbers[row] < 0 or abs(kinds[row] - kinds[first]) > 0):
            events[place] = replace(events[place], duration=float(times[row] - times[first]))
            continue
        labels = _parts(table, codes, row)
        if labels:
            begun[abs(numbers[row])] = len(events), row
        dates, durations = (
            _seconds(table, by_role.get(role), row, len(labels), origin)
            for role in ("event date", "event duration")
        )
        for label, date, duration in zip(labels, dates, durations, strict=True):
            onset = times[row] + np.nan_to_num(date - clock[row])
            events.append(Event(float(onset), 0.0 if math.isnan(duration) else duration, label, codes.name))
    return events


def interpolated_gaps(flags: Array, times: Array, rate: float, origin: str) -> list[Event]:
    """A `GAP` event for each run of rows that the device's program made up."""
    is_lost = flags > 0
    gaps = [
        Event(float(times[start]), float(times[stop - 1] - times[start]) + 1 / rate, GAP)
        for start, stop in stretches(is_lost)
    ]
    if gaps:
        warn(
            f"{origin} marks {is_lost.sum():,} samples as lost and interpolated, the first at "
            f"{gaps[0].onset:.2f} s. They are kept, under an event {GAP}."
        )
    return gaps


def _parts(table: Table, column: Column, row: int) -> list[str]:
    """OpenViBE joins the events of one sample by colons."""
    if row in table.words[column.index]:
        return [part.strip() for part in table.words[column.index][row].split(":")]
    value = table.values[column.index, row]
    return [] if math.isnan(value) else [code_label(value)]


def _seconds(table: Table, column: Column | None, row: int, count: int, origin: str) -> list[float]:
    if column is None or not count or not (parts := _parts(table, column, row)):
        return [math.nan] * count
    mark = decimal_mark(parts)
    seconds = [value for part in parts if (value := to_number(part, mark)) is not None and 0 <= value < 1e12]
    if not len(seconds) == len(parts) == count:
        raise GaitloopError(
            f"Line {table.lines[row]} of {origin} has {count} event(s), and {':'.join(parts)[:40]!r} in the "
            f"column {column.name}. Give one number of seconds for each, joined by colons."
        )
    return seconds
