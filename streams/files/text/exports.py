"""The text exports of OpenBCI, Unicorn, Muse and Xsens, and any plain CSV or TSV."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Recording
from gaitloop.streams.channel_info import UNIT_HELP, interpret
from gaitloop.streams.files.text.columns import Column, DeviceInfo, infer_columns, stated_rate
from gaitloop.streams.files.text.marker_columns import column_events
from gaitloop.streams.files.text.row_times import estimate_rate, number_rows, read_counter, read_stamps
from gaitloop.streams.files.text.tables import Table, read_table
from gaitloop.streams.gaps import check_count, fill_gaps
from gaitloop.streams.imu_columns import find_sensors, place_in
from gaitloop.streams.overrides import MAX_RATE, Overrides, missing_rate
from gaitloop.streams.timestamps import RATE_TOLERANCE, rate_warning


def read_text_export(path: Path, overrides: Overrides) -> Recording:
    full, origin = read_table(path), str(path)
    columns, device = infer_columns(full)
    columns, overrides = _renamed(columns, overrides)
    signals = [column for column in columns if column.role == "signal"]
    measured = [column for column in columns if column.role in ("signal", "inertial")]
    names = [column.name if column.role == "inertial" else "" for column in columns]
    sensors = find_sensors(names, [column.unit for column in columns], device.place or place_in(path.stem))
    if not signals and not sensors:
        raise GaitloopError(
            f"{path} has neither EEG nor a complete IMU among its columns "
            f"({', '.join(column.name for column in columns[:16])}). Name the EEG with `channels`. "
            "An IMU needs Acc_X, Acc_Y, Acc_Z, Gyr_X, Gyr_Y and Gyr_Z, or the like."
        )
    full = _without_footer(full, columns[0])
    kept = _sample_rows(full, columns, measured, origin)
    table = _select(full, kept)
    stated = overrides.rate or stated_rate(table.preamble)
    stamps, steps = read_stamps(table, columns, stated, origin), read_counter(table, columns)
    estimate = None if stamps is None else estimate_rate(stamps, steps)
    rate = stated or estimate or device.rate
    units = [column.unit or device.unit for column in signals]
    if rate is None or not 0 < rate <= MAX_RATE:
        if signals and not (overrides.microvolts or any(units)):
            raise GaitloopError(
                f"{origin} gives neither its sampling rate nor its unit. Give `rate` in Hz, and {UNIT_HELP}."
            )
        raise missing_rate(origin)
    _note_defaults(device, columns, overrides, is_timed=bool(stated or estimate))
    if estimate and not overrides.rate and abs(estimate / rate - 1) > RATE_TOLERANCE and len(kept) > 5 * rate:
        warn(rate_warning(origin, rate, estimate))
    if stamps is not None and estimate:
        stamps = stamps * (estimate / rate if abs(estimate / rate - 1) > 0.25 else 1.0)
    rows, indices = number_rows(len(kept), stamps, steps, rate, origin)
    check_count(len(measured), int(indices[-1]) + 1, origin)
    times = np.interp(np.arange(len(full.lines)), kept[rows], indices / rate)
    events = [e for c in columns if c.role == "marker" for e in column_events(full, c, times, rate)]
    imu = {}
    for sensor in sensors:
        try:
            values = sensor.rows(table.values)[:, rows]
            if found := sensor.to_imu(values, indices / rate, rate, overrides, origin, device.gyroscope):
                imu[sensor.place] = found
        except GaitloopError as error:
            if not signals:
                raise
            warn(f"{error} Continuing without that IMU.")
    if not signals:
        if lost := int(indices[-1]) + 1 - len(indices):
            note(f"{lost:,} of {indices[-1] + 1:,} packets are missing, and were interpolated linearly.")
        return Recording(np.empty((0, indices[-1] + 1)), rate, (), (), events, imu)
    info = interpret([column.name for column in signals], units, [""] * len(signals), overrides, origin)
    eeg = table.values[np.ix_(np.array([column.index for column in signals]), rows)]
    eeg *= info.scale
    eeg, gaps = fill_gaps(eeg, indices, rate, origin)
    return Recording(eeg, rate, info.names, info.types, events + gaps, imu)


def _renamed(columns: list[Column], overrides: Overrides) -> tuple[list[Column], Overrides]:
    """`channels` with a name for every column also says which is the time or a marker."""
    if overrides.channels is None or len(overrides.channels) != len(columns):
        return columns, overrides
    return list(map(Column.renamed, columns, overrides.channels)), replace(overrides, channels=None)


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


def _note_defaults(
    device: DeviceInfo, columns: Sequence[Column], overrides: Overrides, is_timed: bool
) -> None:
    assumed = [f"{device.rate:g} Hz"] if device.rate and not is_timed else []
    if device.unit and not overrides.microvolts and any(c.role == "signal" and not c.unit for c in columns):
        assumed.append("microvolts")
    if assumed:
        note(f"The columns are those of {device.name}'s export, so it is read as {' and '.join(assumed)}.")
    if unused := [column.name for column in columns if column.role == "other" and column.name]:
        note(f"Columns left out: {', '.join(dict.fromkeys(unused))}.")
