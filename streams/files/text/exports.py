"""The text exports of OpenBCI, Unicorn, Muse and Xsens, and any plain CSV or TSV."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Event, Imu, Recording
from gaitloop.streams.channel_info import UNIT_REMEDY, interpret
from gaitloop.streams.files.text.columns import Column, Device, stated_rate, understand
from gaitloop.streams.files.text.row_times import number_rows, rate_of, read_counter, read_stamps
from gaitloop.streams.files.text.tables import Table, read_table
from gaitloop.streams.gaps import check_count, fill_gaps
from gaitloop.streams.imu_columns import find_sensors, place_in, to_imu
from gaitloop.streams.markers import code_label
from gaitloop.streams.overrides import MOST_RATE, Overrides
from gaitloop.streams.timestamps import RATE_TOLERANCE, rate_warning

_LONGEST_PULSE = 0.5
"""Seconds. A marker that is held for longer is a state with a duration."""


def read_text_export(path: Path, overrides: Overrides) -> Recording:
    whole, origin = read_table(path), str(path)
    columns, device = understand(whole)
    columns, overrides = _renamed(columns, overrides)
    signals = [column for column in columns if column.role == "signal"]
    measured = [column for column in columns if column.role in ("signal", "inertial")]
    if not signals and not find_sensors([column.name for column in measured], ""):
        raise GaitloopError(
            f"{path} has neither EEG nor a whole IMU among its columns "
            f"({', '.join(column.name for column in columns[:16])}). Name the EEG with --channels. "
            "An IMU needs Acc_X, Acc_Y, Acc_Z, Gyr_X, Gyr_Y and Gyr_Z, or the like."
        )
    whole = _without_footer(whole, columns[0])
    kept = _sample_rows(whole, columns, measured, origin)
    table = _only(whole, kept)
    stated = overrides.rate or stated_rate(table.preamble)
    stamps, steps = read_stamps(table, columns, stated, origin), read_counter(table, columns)
    shown = None if stamps is None else rate_of(stamps, steps)
    rate = stated or shown or device.rate
    _require(rate, signals, device, overrides, origin)
    assert rate is not None
    _tell(device, columns, overrides, is_timed=bool(stated or shown))
    if shown and not overrides.rate and abs(shown / rate - 1) > RATE_TOLERANCE and len(kept) > 5 * rate:
        warn(rate_warning(origin, rate, shown))
    if stamps is not None and shown:
        stamps = stamps * (shown / rate if abs(shown / rate - 1) > 0.25 else 1.0)
    rows, indices = number_rows(len(kept), stamps, steps, rate, origin)
    check_count(len(measured), int(indices[-1]) + 1, origin)
    times = np.interp(np.arange(len(whole.lines)), kept[rows], indices / rate)
    events = [e for c in columns if c.role == "marker" for e in _events(whole, c, times, rate)]
    imu = _sensors(table.values, rows, indices, columns, rate, device, overrides, path)
    if not signals:
        if lost := int(indices[-1]) + 1 - len(indices):
            note(f"{lost:,} of {indices[-1] + 1:,} packets are missing, and were bridged by straight lines.")
        return Recording(np.empty((0, indices[-1] + 1)), rate, (), (), events, imu)
    units = [column.unit or device.unit for column in signals]
    meaning = interpret([column.name for column in signals], units, [""] * len(signals), overrides, origin)
    eeg = table.values[np.ix_(np.array([column.index for column in signals]), rows)]
    eeg *= meaning.scale
    eeg, gaps = fill_gaps(eeg, indices, rate, origin)
    return Recording(eeg, rate, meaning.channels, meaning.types, events + gaps, imu)


def _renamed(columns: list[Column], overrides: Overrides) -> tuple[list[Column], Overrides]:
    """`--channels` with a name for every column also says which is the time or a marker."""
    if overrides.channels is None or len(overrides.channels) != len(columns):
        return columns, overrides
    return [column.called(name) for column, name in zip(columns, overrides.channels, strict=True)], replace(
        overrides, channels=None
    )


def _without_footer(table: Table, first: Column) -> Table:
    """Totals and closing remarks begin with words where the other rows have a number."""
    count = len(table.lines)
    if first.role not in ("marker", "other"):
        while table.words[0].get(count - 1, "").replace(" ", "").rstrip(":").isalpha():
            count -= 1
    return _only(table, np.arange(count))


def _sample_rows(table: Table, columns: Sequence[Column], measured: Sequence[Column], origin: str) -> NDArray:
    """The rows that are samples, and not remarks or markers on a line of their own."""
    is_sample = np.zeros(len(table.lines), dtype=bool)
    for column in measured:
        is_sample |= ~np.isnan(table.values[column.index])
    for column in measured:
        for row, word in table.words[column.index].items():
            if is_sample[row]:
                raise GaitloopError(
                    f"Line {table.lines[row]} of {origin} has {word[:40]!r} in the column {column.name}, "
                    "where a number belongs. Correct it, or leave the cell empty."
                )
    if not any(column.role in ("time", "counter") for column in columns):
        # Nothing else would keep the place of a row of NaN.
        has_words = np.zeros_like(is_sample)
        has_words[[row for words in table.words for row in words]] = True
        is_sample |= ~has_words
    if not is_sample.any():
        raise GaitloopError(f"{origin} holds no samples. Record or export it again.")
    return np.flatnonzero(is_sample)


def _only(table: Table, rows: NDArray) -> Table:
    if len(rows) == len(table.lines):
        return table
    places = {row: place for place, row in enumerate(rows.tolist())}
    words = [{places[row]: word for row, word in own.items() if row in places} for own in table.words]
    return replace(table, values=table.values[:, rows], words=words, lines=table.lines[rows])


def _require(
    rate: float | None, signals: Sequence[Column], device: Device, overrides: Overrides, origin: str
) -> None:
    """Ask for all that is missing at once. A unit alone is asked for where it is for every format."""
    if rate is not None and 0 < rate <= MOST_RATE:
        return
    if signals and not (overrides.microvolts or device.unit or any(column.unit for column in signals)):
        raise GaitloopError(
            f"{origin} gives neither its sampling rate nor its unit. "
            f"Give them with --rate, in Hz, and {UNIT_REMEDY}."
        )
    raise GaitloopError(f"{origin} does not give its sampling rate. Give it with --rate, in Hz.")


def _tell(device: Device, columns: Sequence[Column], overrides: Overrides, is_timed: bool) -> None:
    taken = [f"{device.rate:g} Hz"] if device.rate and not is_timed else []
    if device.unit and not overrides.microvolts and any(c.role == "signal" and not c.unit for c in columns):
        taken.append("microvolts")
    if taken:
        note(f"The columns are those of {device.name}'s export, so it is read as {' and '.join(taken)}.")
    if unused := [column.name for column in columns if column.role == "other" and column.name]:
        note(f"Columns left out: {', '.join(dict.fromkeys(unused))}.")


def _events(table: Table, column: Column, times: Array, rate: float) -> list[Event]:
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
        events.append(Event(onset, duration if duration > max(_LONGEST_PULSE, 1.5 / rate) else 0.0, label))
    return events


def _sensors(
    values: Array,
    rows: NDArray,
    indices: NDArray,
    columns: Sequence[Column],
    rate: float,
    device: Device,
    overrides: Overrides,
    path: Path,
) -> dict[str, Imu]:
    names = [column.name if column.role == "inertial" else "" for column in columns]
    sensors = {}
    for sensor in find_sensors(names, device.place or place_in(path.stem)):
        units = sensor.units([column.unit for column in columns])
        try:
            imu = to_imu(
                sensor.rows(values)[:, rows],
                indices / rate,
                rate,
                units,
                overrides,
                str(path),
                device.gyroscope,
            )
        except GaitloopError as error:
            if not any(column.role == "signal" for column in columns):
                raise
            warn(f"{error} Going on without that IMU.")
            continue
        if imu is not None:
            sensors[sensor.place] = imu
    return sensors
