"""The samples, events and IMUs of the columns of a text export that share a clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Event, Imu
from gaitloop.streams.channel_info import UNIT_HELP
from gaitloop.streams.files.text.columns import Column
from gaitloop.streams.files.text.devices import DeviceLayout
from gaitloop.streams.files.text.listed_events import interpolated_gaps, listed_events
from gaitloop.streams.files.text.marker_columns import column_events
from gaitloop.streams.files.text.row_times import RowTimes, time_rows
from gaitloop.streams.files.text.tables import Table
from gaitloop.streams.gaps import check_count
from gaitloop.streams.imu_columns import ImuLayout, optional_imu
from gaitloop.streams.overrides import Overrides, missing_rate


@dataclass(frozen=True)
class Part:
    """The columns that share a clock, and what they hold."""

    samples: Table
    times: RowTimes
    events: list[Event]
    imu: dict[str, Imu]
    used: set[int]


def read_parts(
    table: Table,
    columns: list[Column],
    sensors: Sequence[ImuLayout],
    device: DeviceLayout,
    overrides: Overrides,
    origin: str,
) -> list[Part]:
    """One part for each clock, the earliest first."""
    groups = _by_clock(columns, sensors, device)
    parts = [_read_part(table, group, sensors, device, overrides, origin) for group in groups]
    return sorted(parts, key=lambda part: part.times.start)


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
) -> Part:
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
        with optional_imu(bool(signals)):
            values = sensor.rows(samples.values)[:, times.rows]
            if found := sensor.to_imu(values, seconds, rate, overrides, origin, device.gyroscope):
                imu[sensor.place] = found
                used |= {index for index in sensor.columns if index is not None}
    return Part(samples, times, events, imu, used)


def without_footer(table: Table, first: Column) -> Table:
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
