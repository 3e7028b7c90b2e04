"""A recording from a device's text export, or from any plain CSV or TSV."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note
from gaitloop.core.recording import Event, Imu, Recording
from gaitloop.streams.channel_info import interpret
from gaitloop.streams.files.text.columns import Column, infer_columns, with_status
from gaitloop.streams.files.text.devices import DeviceLayout
from gaitloop.streams.files.text.parts import Part, read_parts, without_footer
from gaitloop.streams.files.text.tables import Table, read_table
from gaitloop.streams.files.text.unnamed_columns import check_unnamed_columns, checked_types
from gaitloop.streams.gaps import MAX_GAP, fill_gaps
from gaitloop.streams.imu_columns import find_sensors, place_in
from gaitloop.streams.overrides import Overrides


def read_text_export(path: Path, overrides: Overrides) -> Recording:
    table, origin = read_table(path), str(path)
    columns, device = infer_columns(table)
    table = without_footer(table, columns[0])
    check_unnamed_columns(table, columns, overrides, origin)
    is_named = overrides.channels is not None
    columns, overrides = _renamed(columns, overrides)
    columns = with_status(columns, device)
    signals = [column for column in columns if column.role == "signal"]
    names = [column.name if column.role == "inertial" else "" for column in columns]
    sensors = find_sensors(names, [column.unit for column in columns], device.place or place_in(path.stem))
    if not signals and not sensors:
        raise GaitloopError(
            f"{path} has neither EEG nor a complete IMU among its columns "
            f"({', '.join(column.name for column in columns[:16])}). Name the EEG with `channels`. "
            "An IMU needs Acc_X, Acc_Y, Acc_Z, Gyr_X, Gyr_Y and Gyr_Z, or the like."
        )
    parts = read_parts(table, columns, sensors, device, overrides, origin)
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
    types = info.types if is_named else checked_types(info, eeg, times.rate, origin)
    eeg *= np.where(np.equal(types, info.types)[:, None], info.scale, 1.0)
    eeg, gaps = fill_gaps(eeg, times.indices, times.rate, origin)
    return Recording(eeg, times.rate, info.names, types, events + gaps, imu, info.bads)


def _renamed(columns: list[Column], overrides: Overrides) -> tuple[list[Column], Overrides]:
    """`channels` with a name for every column also says which is the time or a marker."""
    if overrides.channels is None or len(overrides.channels) != len(columns):
        return columns, overrides
    columns = list(map(Column.renamed, columns, overrides.channels))
    return columns, replace(overrides, channels=[c.name for c in columns if c.role == "signal"])


def _note_reading(
    table: Table,
    columns: Sequence[Column],
    parts: Sequence[Part],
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
