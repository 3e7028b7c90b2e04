"""A recording from a device's text export, or from any plain CSV or TSV."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Event, Imu, Recording
from gaitloop.streams.channel_info import UNIT_HELP, interpret
from gaitloop.streams.files.text.columns import Column, infer_columns
from gaitloop.streams.files.text.devices import DeviceLayout
from gaitloop.streams.files.text.listed_events import interpolated_gaps, listed_events
from gaitloop.streams.files.text.marker_columns import column_events
from gaitloop.streams.files.text.row_times import RowTimes, time_rows
from gaitloop.streams.files.text.tables import Table, read_table
from gaitloop.streams.files.text.unnamed_columns import checked_types, require_names
from gaitloop.streams.gaps import MAX_GAP, check_count, fill_gaps
from gaitloop.streams.imu_columns import ImuLayout, find_sensors, place_in
from gaitloop.streams.overrides import Overrides, missing_rate


@dataclass(frozen=True)
class _Part:
    """The columns that share a clock, and what they hold."""

    samples: Table
    times: RowTimes
    events: list[Event]
    imu: dict[str, Imu]
    used: set[int]


def read_text_export(path: Path, overrides: Overrides) -> Recording:
    table, origin = read_table(path), str(path)
    columns, device = infer_columns(table)
    table = _without_footer(table, columns[0])
    require_names(table, columns, overrides.channels, origin)
    is_named = overrides.channels is not None
    columns, overrides = _renamed(columns, overrides)
    signals = [column for column in columns if column.role == "signal"]
    names = [column.name if column.role == "inertial" else "" for column in columns]
    sensors = find_sensors(names, [column.unit for column in columns], device.place or place_in(path.stem))
    if not signals and not sensors:
        raise GaitloopError(
            f"{path} has neither EEG nor a complete IMU among its columns "
            f"({', '.join(column.name for column in columns[:16])}). Name the EEG with `channels`. "
            "An IMU needs Acc_X, Acc_Y, Acc_Z, Gyr_X, Gyr_Y and Gyr_Z, or the like."
        )
    parts = [
        _read_part(table, group, sensors, device, overrides, origin)
        for group in _by_clock(columns, sensors, device)
    ]
    parts.sort(key=lambda part: part.times.start)
    samples, times = parts[0].samples, parts[0].times
    _note_reading(table, columns, parts, device, overrides)
    events: list[Event] = []
    imu: dict[str, Imu] = {}
    end = 0.0
    for part in parts:
        delay = part.times.start - times.start
        if delay > end + MAX_GAP:
            raise GaitloopError(
                f"The sensors of {origin} did not record at the same time: one starts {delay:,.0f} s after "
                "another. Synchronise their clocks, or export each to a file of its own."
            )
        events += [replace(event, onset=event.onset + delay) for event in part.events]
        imu |= {place: replace(sensor, start=sensor.start + delay) for place, sensor in part.imu.items()}
        end = max(end, delay + part.times.indices[-1] / part.times.rate)
    if not signals:
        total = sum(int(part.times.indices[-1]) + 1 for part in parts)
        if lost := total - sum(len(part.times.indices) for part in parts):
            note(f"{lost:,} of {total:,} packets are missing, and were interpolated linearly.")
        return Recording(np.empty((0, round(end * times.rate) + 1)), times.rate, (), (), events, imu)
    units = [column.unit or device.unit for column in signals]
    info = interpret([column.name for column in signals], units, [""] * len(signals), overrides, origin)
    eeg = samples.values[np.ix_(np.array([column.index for column in signals]), times.rows)]
    types = info.types if is_named else checked_types(info, eeg, origin)
    eeg *= np.where(np.equal(types, info.types)[:, None], info.scale, 1.0)
    eeg, gaps = fill_gaps(eeg, times.indices, times.rate, origin)
    return Recording(eeg, times.rate, info.names, types, events + gaps, imu, info.bads)


def _by_clock(
    columns: list[Column], sensors: Sequence[ImuLayout], device: DeviceLayout
) -> list[list[Column]]:
    """All the columns together, or those of each IMU if each has time stamps of its own."""
    names = [column.name for column in columns if column.role == "time" and device.sensor]
    owners = {found[1] for name in names if (found := re.match(device.sensor, name, re.IGNORECASE))}
    groups: dict[str, list[Column]] = {}
    for column in columns:
        owner = max((owner for owner in owners if column.name.startswith(owner)), key=len, default="")
        groups.setdefault(owner, []).append(column)
    timed = [group for owner, group in groups.items() if owner and _sensors_among(group, sensors)]
    is_split = len(timed) == len(sensors) and all(column.role != "signal" for column in columns)
    return timed if is_split else [columns]


def _sensors_among(columns: Sequence[Column], sensors: Sequence[ImuLayout]) -> list[ImuLayout]:
    return [sensor for sensor in sensors if any(column.index in sensor.columns for column in columns)]


def _read_part(
    table: Table,
    columns: Sequence[Column],
    sensors: Sequence[ImuLayout],
    device: DeviceLayout,
    overrides: Overrides,
    origin: str,
) -> _Part:
    signals = [column for column in columns if column.role == "signal"]
    measured = [column for column in columns if column.role in ("signal", "inertial")]
    kept = _sample_rows(table, columns, measured, origin)
    samples = _select(table, kept)
    times = time_rows(samples, columns, device, overrides.rate, origin)
    if times is None:
        if signals and not (overrides.microvolts or device.unit or any(column.unit for column in signals)):
            raise GaitloopError(
                f"{origin} gives neither its sampling rate nor its unit. Give `rate` in Hz, and {UNIT_HELP}."
            )
        raise missing_rate(origin)
    check_count(len(measured), int(times.indices[-1]) + 1, origin)
    rate, seconds = times.rate, times.indices / times.rate
    row_seconds = np.interp(np.arange(len(table.lines)), kept[times.rows], seconds)
    events = listed_events(table, columns, row_seconds, origin)
    for column in columns:
        if column.role == "marker":
            events += column_events(table, column, row_seconds, rate)
        elif column.role == "interpolated":
            events += interpolated_gaps(table.values[column.index], row_seconds, rate, origin)
    unsure = ("other", "inertial", "time", "counter", "rate")
    used = {column.index for column in columns if column.role not in unsure or column in times.columns}
    imu = {}
    for sensor in _sensors_among(columns, sensors):
        try:
            values = sensor.rows(samples.values)[:, times.rows]
            if found := sensor.to_imu(values, seconds, rate, overrides, origin, device.gyroscope):
                imu[sensor.place] = found
                used |= {index for index in sensor.columns if index is not None}
        except GaitloopError as error:
            if not signals:
                raise
            warn(f"{error} Continuing without that IMU.")
    return _Part(samples, times, events, imu, used)


def _renamed(columns: list[Column], overrides: Overrides) -> tuple[list[Column], Overrides]:
    """`channels` with a name for every column also says which is the time or a marker."""
    if overrides.channels is None or len(overrides.channels) != len(columns):
        return columns, overrides
    columns = list(map(Column.renamed, columns, overrides.channels))
    return columns, replace(overrides, channels=[c.name for c in columns if c.role == "signal"])


def _without_footer(table: Table, first: Column) -> Table:
    """Totals and closing remarks begin with words where the other rows have a number."""
    count = len(table.lines)
    if first.role not in ("marker", "other"):
        while table.words[0].get(count - 1, "").replace(" ", "").rstrip(":").isalpha():
            count -= 1
    return _select(table, np.arange(count))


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
        # With no times, a row of NaN must count as a sample.
        has_words = np.zeros_like(is_sample)
        has_words[[row for words in table.words for row in words]] = True
        is_sample |= ~has_words
    if not is_sample.any():
        raise GaitloopError(f"{origin} holds no samples. Record or export it again.")
    return np.flatnonzero(is_sample)


def _select(table: Table, rows: NDArray) -> Table:
    if len(rows) == len(table.lines):
        return table
    places = {row: place for place, row in enumerate(rows.tolist())}
    words = [{places[row]: word for row, word in cells.items() if row in places} for cells in table.words]
    return replace(table, values=table.values[:, rows], words=words, lines=table.lines[rows])


def _note_reading(
    table: Table,
    columns: Sequence[Column],
    parts: Sequence[_Part],
    device: DeviceLayout,
    overrides: Overrides,
) -> None:
    assumed = [f"{device.rate:g} Hz"] if parts[0].times.is_assumed else []
    if device.unit and not overrides.microvolts and any(c.role == "signal" and not c.unit for c in columns):
        assumed.append("microvolts" if device.unit == "uV" else f"counts of {device.unit}")
    if device.name:
        reading = f", so it is read as {' and '.join(assumed)}" if assumed else ""
        note(f"The columns are those of {device.name}{reading}.")
    elif not any(table.labels) and columns[0] in parts[0].times.columns:
        note(f"The first column is read as the {columns[0].role}.")
    used = {index for part in parts for index in part.used}
    unused = [
        table.labels[column.index] or column.name or f"column {column.index + 1}"
        for column in columns
        if column.index not in used and (column.name or not _is_blank(table, column))
    ]
    if unused:
        note(f"Columns left out: {', '.join(dict.fromkeys(unused))}.")


def _is_blank(table: Table, column: Column) -> bool:
    return not table.words[column.index] and bool(np.isnan(table.values[column.index]).all())
