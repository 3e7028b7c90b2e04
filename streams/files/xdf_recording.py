"""An XDF file as a recording: one EEG stream, with the markers and IMUs placed on its time axis."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Event, Imu, Recording
from gaitloop.streams.files.xdf import load_streams
from gaitloop.streams.gaps import fill_gaps, limit_gaps
from gaitloop.streams.imu_columns import find_sensors, optional_imu
from gaitloop.streams.marker_streams import MarkerReader
from gaitloop.streams.markers import END, SENT
from gaitloop.streams.overrides import Overrides, missing_rate
from gaitloop.streams.stream_header import StreamHeader
from gaitloop.streams.timestamps import RATE_TOLERANCE, ClockMap, find_breaks, numbered, rate_warning

_MARGIN = 60.0
"""Seconds before and after the EEG. A stream that lies wholly outside is on another clock."""


@dataclass(frozen=True)
class _LoadedStream:
    number: int
    header: StreamHeader
    values: Any
    stamps: Array


def read_xdf(path: Path, overrides: Overrides, choice: str | None) -> tuple[Recording, bool]:
    """The recording, and whether gaitloop itself sent its EEG. `choice` is a stream's name or number."""
    streams = [
        _LoadedStream(
            s["info"]["stream_id"], StreamHeader.parse(s["xml"]), s["time_series"], s["time_stamps"]
        )
        for s in load_streams(path, synchronise=True)
    ]
    main = _main_stream(streams, choice, path)
    header, origin = main.header, f"{path} (stream {main.header.name!r})"
    if not (rate := overrides.rate or header.rate):
        raise missing_rate(origin)
    note(f"The signals come from the stream {header}.")
    info = None if header.is_inertial else header.channel_info(overrides, origin)
    stamp_rate = header.rate if header.by_gaitloop else rate
    breaks = limit_gaps(find_breaks(main.stamps, stamp_rate, exact=header.by_gaitloop)[0], rate, origin)
    indices = numbered(len(main.stamps), breaks)
    clock = ClockMap.fit(main.stamps, indices / rate, breaks)
    _check_rate(main.stamps, indices, rate, overrides, origin)
    others = [stream for stream in streams if len(stream.stamps)]
    events = _events(_marker_streams(others, header), clock, path)
    inertial = [stream for stream in others if stream.header.is_inertial]
    imu = _sensors(inertial, clock, overrides, path, has_eeg=info is not None)
    if info is None:
        return Recording(np.empty((0, indices[-1] + 1)), rate, (), (), events, imu), header.by_gaitloop
    eeg, gaps = fill_gaps(np.multiply(main.values.T, info.scale, order="C"), indices, rate, origin)
    for sensor in [] if imu else header.imus_beside_eeg(info):
        with optional_imu():
            if found := sensor.to_imu(sensor.rows(main.values.T), indices / rate, rate, overrides, origin):
                imu[sensor.place] = found
    return Recording(eeg, rate, info.names, info.types, events + gaps, imu, info.bads), header.by_gaitloop


def _main_stream(streams: list[_LoadedStream], choice: str | None, path: Path) -> _LoadedStream:
    numeric = [
        s for s in streams if len(s.stamps) and s.header.format != "string" and not s.header.is_markers
    ]
    if choice is not None:
        numeric = [stream for stream in numeric if choice in (stream.header.name, str(stream.number))]
    inertial = [stream for stream in numeric if stream.header.is_inertial]
    unknown = [s for s in numeric if not s.header.is_inertial and (choice or not s.header.by_gaitloop)]
    unicorns = [stream for stream in unknown if stream.header.is_like_unicorn]
    candidates = [stream for stream in numeric if stream.header.is_eeg] or unicorns or inertial[:1] or unknown
    if len(candidates) == 1:
        return candidates[0]
    listed = "; ".join(
        f"{s.number}: {s.header} with {len(s.stamps):,} samples" for s in candidates or streams
    )
    if candidates:
        raise GaitloopError(
            f"{path} has {len(candidates)} streams that could be the EEG: {listed}. "
            f"Choose by name or number, as in {path.name}@{candidates[0].number}."
        )
    lacking = "no EEG or IMU samples" if choice is None else f"no signal stream {choice!r}"
    raise GaitloopError(
        f"{path} has {lacking}. Its streams: {listed or 'none'}. Choose another stream or file."
    )


def _check_rate(stamps: Array, indices: np.ndarray, rate: float, overrides: Overrides, origin: str) -> None:
    span = stamps[-1] - stamps[0]
    if span < 5 or np.abs(np.diff(stamps)).max() > 1 or overrides.rate:
        return
    true_rate = indices[-1] / span
    if abs(true_rate / rate - 1) > RATE_TOLERANCE:
        warn(rate_warning(origin, rate, true_rate))
    elif abs(true_rate / rate - 1) > 1e-5:
        note(f"By its time stamps the true rate is {true_rate:.3f} Hz. Events are placed by time stamp.")


def _marker_streams(streams: list[_LoadedStream], eeg: StreamHeader) -> list[_LoadedStream]:
    """Streams that say they hold markers, and any other program's streams of text."""
    named = {stream.header.name: stream for stream in streams if stream.header.by_gaitloop}
    foreign = [stream for stream in streams if not stream.header.by_gaitloop]
    paired = named.get(f"{eeg.name}-control") or named.get(f"{eeg.name}-markers")
    markers = [paired] if paired else [stream for stream in named.values() if stream.header.is_markers]
    return markers + [s for s in foreign if s.header.is_markers or s.header.format == "string"]


def _events(streams: list[_LoadedStream], clock: ClockMap, path: Path) -> list[Event]:
    events, names = [], [stream.header.name for stream in streams]
    for stream in streams:
        onsets, header = clock.times_in_order(stream.stamps).round(9) + 0.0, stream.header
        if not _is_near(onsets, clock).any():
            warn(
                f"The markers of {header.name!r} in {path} lie {onsets[0]:,.0f} s from the "
                "start of the EEG, so they are on another clock and were left out. Record with clock "
                "offsets, as LabRecorder does."
            )
            continue
        if names.count(header.name) > 1:
            header = replace(header, name=f"{header.name}@{stream.number}")
        events += [e for e in MarkerReader(header).read(onsets, stream.values) if e.label not in (SENT, END)]
    return events


def _sensors(
    streams: list[_LoadedStream], clock: ClockMap, overrides: Overrides, path: Path, has_eeg: bool
) -> dict[str, Imu]:
    sensors = {}
    for group in _devices(streams):
        header = group[0].header
        times = [clock.times_in_order(_dejittered(stream)) for stream in group]
        if times[0][0] > clock.times[-1] + _MARGIN or times[0][-1] < -_MARGIN:
            warn(f"The IMU stream {header.name!r} in {path} is on another clock, and was left out.")
            continue
        columns = [
            np.interp(times[0], times[n], row) for n in range(1, len(group)) for row in group[n].values.T
        ]
        values = np.vstack([group[0].values.T, *columns])
        labels = [label for stream in group for label in _imu_labels(stream.header)]
        units = [unit for stream in group for unit in stream.header.units]
        rate = header.rate or (len(times[0]) - 1) / max(np.ptp(times[0]), 1e-3)
        found = find_sensors(labels, units, header.imu_place)
        if not found:
            note(f"The stream {header} lacks a labelled accelerometer or gyroscope, and was left out.")
        origin, near = f"{path} (stream {header.name!r})", _is_near(times[0], clock)
        for sensor in found:
            name = f"{sensor.place}_{group[0].number}" if sensor.place in sensors else sensor.place
            rows = sensor.rows(values)[:, near]
            with optional_imu(has_eeg):
                if imu := sensor.to_imu(rows, times[0][near].round(9), rate, overrides, origin):
                    sensors[name] = imu
    return sensors


def _is_near(times: Array, clock: ClockMap) -> np.ndarray:
    return (times > -_MARGIN) & (times < clock.times[-1] + _MARGIN)


def _devices(streams: list[_LoadedStream]) -> list[list[_LoadedStream]]:
    """Each complete IMU stream alone, and an accelerometer's stream together with its gyroscope's."""
    whole = [stream for stream in streams if len(stream.header.labels) != 3]
    halves: dict[str, list[_LoadedStream]] = {}
    parts = [stream for stream in streams if len(stream.header.labels) == 3]
    for stream in parts:
        halves.setdefault("" if len(parts) == 2 else stream.header.name, []).append(stream)
    return [[stream] for stream in whole] + list(halves.values())


def _imu_labels(header: StreamHeader) -> list[str]:
    kind = header.type.lower()[:3]
    if len(header.labels) == 3 and kind in ("acc", "gyr"):
        return [f"{kind}_{axis}" for axis in "xyz"]
    return list(header.labels)


def _dejittered(stream: _LoadedStream) -> Array:
    rate = stream.header.rate
    if stream.header.by_gaitloop or not rate:
        return stream.stamps
    breaks = find_breaks(stream.stamps, rate, exact=False)[0]
    times = numbered(len(stream.stamps), breaks) / rate
    return ClockMap.fit(stream.stamps, times, breaks).stamp_of(times)
