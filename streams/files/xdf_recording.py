"""An XDF file as a recording: one EEG stream, with the markers and IMUs placed on its time axis."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Event, Imu, Recording
from gaitloop.streams.files.xdf import load_streams
from gaitloop.streams.gaps import bounded, fill_gaps
from gaitloop.streams.imu_columns import find_sensors, place_in, to_imu
from gaitloop.streams.lsl.player import END, SENT
from gaitloop.streams.markers import decode, marker_texts
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.stream_header import Header
from gaitloop.streams.timestamps import RATE_TOLERANCE, Axis, find_breaks, numbered, rate_warning

_STRAY_SECONDS = 60.0


@dataclass(frozen=True)
class _Stream:
    number: int
    header: Header
    values: Any
    stamps: Array


def read_xdf(path: Path, overrides: Overrides, choice: str | None) -> tuple[Recording, bool]:
    """The recording, and whether gaitloop itself sent its EEG. `choice` is a stream's name or number."""
    streams = [
        _Stream(
            found["info"]["stream_id"], Header.parse(found["xml"]), found["time_series"], found["time_stamps"]
        )
        for found in load_streams(path, synchronise=True)
    ]
    main = _main_stream(streams, choice, path)
    header, origin = main.header, f"{path} (stream {main.header.name!r})"
    rate = overrides.rate or header.rate
    if not rate:
        raise GaitloopError(f"{origin} does not give its sampling rate. Give it with --rate, in Hz.")
    note(f"The signals come from the stream {header}.")
    meaning = None if header.is_inertial else header.meaning(overrides, origin)
    stamp_rate = header.rate if header.is_ours else rate
    breaks = bounded(find_breaks(main.stamps, stamp_rate, exact=header.is_ours)[0], rate, origin)
    indices = numbered(len(main.stamps), breaks)
    axis = Axis.fit(main.stamps, indices / rate, breaks)
    _check_rate(main.stamps, indices, rate, overrides, origin)
    others = [stream for stream in streams if len(stream.stamps)]
    events = _events(_marker_streams(others, header), axis, path)
    imu = _sensors([stream for stream in others if stream.header.is_inertial], axis, overrides, path)
    if meaning is None:
        return Recording(np.empty((0, indices[-1] + 1)), rate, (), (), events, imu), header.is_ours
    eeg, gaps = fill_gaps(np.multiply(main.values.T, meaning.scale, order="C"), indices, rate, origin)
    return Recording(eeg, rate, meaning.channels, meaning.types, events + gaps, imu), header.is_ours


def _main_stream(streams: list[_Stream], choice: str | None, path: Path) -> _Stream:
    numeric = [
        s for s in streams if len(s.stamps) and s.header.format != "string" and not s.header.is_markers
    ]
    if choice is not None:
        numeric = [stream for stream in numeric if choice in (stream.header.name, str(stream.number))]
    inertial = [stream for stream in numeric if stream.header.is_inertial]
    unknown = [s for s in numeric if not s.header.is_inertial and (choice or not s.header.is_ours)]
    candidates = [stream for stream in numeric if stream.header.is_eeg] or inertial[:1] or unknown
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
    if span < 5 or np.diff(stamps).max() > 1 or overrides.rate:
        return
    true_rate = indices[-1] / span
    if abs(true_rate / rate - 1) > RATE_TOLERANCE:
        warn(rate_warning(origin, rate, true_rate))
    elif abs(true_rate / rate - 1) > 1e-5:
        note(f"By its time stamps the true rate is {true_rate:.3f} Hz. Events are placed by time stamp.")


def _marker_streams(streams: list[_Stream], eeg: Header) -> list[_Stream]:
    """Streams that say they hold markers, and any other program's streams of text."""
    named = {stream.header.name: stream for stream in streams if stream.header.is_ours}
    foreign = [stream for stream in streams if not stream.header.is_ours]
    own = named.get(f"{eeg.name}-control") or named.get(f"{eeg.name}-markers")
    ours = [own] if own else [stream for stream in named.values() if stream.header.is_markers]
    return ours + [s for s in foreign if s.header.is_markers or s.header.format == "string"]


def _events(streams: list[_Stream], axis: Axis, path: Path) -> list[Event]:
    events = []
    for stream in streams:
        onsets = axis.time_of(stream.stamps).round(9)
        near = (onsets > -_STRAY_SECONDS) & (onsets < axis.times[-1] + _STRAY_SECONDS)
        if not near.any():
            warn(
                f"The markers of {stream.header.name!r} in {path} lie {onsets[0]:,.0f} s from the "
                "start of the EEG, so they are on another clock and were left out. Record with clock "
                "offsets, as LabRecorder does."
            )
            continue
        note(f"Events come from the stream {stream.header}.")
        for onset, sample in zip(onsets, stream.values, strict=True):
            texts = marker_texts(sample, stream.header.marker_labels)
            events += [decode(text, onset + 0.0) for text in texts if text not in (SENT, END)]
    return events


def _sensors(streams: list[_Stream], axis: Axis, overrides: Overrides, path: Path) -> dict[str, Imu]:
    sensors = {}
    for group in _devices(streams):
        header = group[0].header
        times = [axis.time_of(_smoothed(stream)) for stream in group]
        if times[0][0] > axis.times[-1] + _STRAY_SECONDS or times[0][-1] < -_STRAY_SECONDS:
            warn(f"The IMU stream {header.name!r} in {path} is on another clock, and was left out.")
            continue
        columns = [
            np.interp(times[0], own, row)
            for s, own in zip(group[1:], times[1:], strict=True)
            for row in s.values.T
        ]
        values = np.vstack([group[0].values.T, *columns])
        labels = [label for stream in group for label in _imu_labels(stream.header)]
        units = [unit for stream in group for unit in stream.header.units]
        rate = header.rate or (len(times[0]) - 1) / max(np.ptp(times[0]), 1e-3)
        found = find_sensors(
            labels, "head" if header.name.lower().startswith("muse") else place_in(header.name)
        )
        if not found:
            note(f"The stream {header} lacks a labelled accelerometer or gyroscope, and was left out.")
        for sensor in found:
            origin = f"{path} (stream {header.name!r})"
            near = (times[0] > -_STRAY_SECONDS) & (times[0] < axis.times[-1] + _STRAY_SECONDS)
            imu = to_imu(
                sensor.rows(values)[:, near],
                times[0][near].round(9),
                rate,
                sensor.units(units),
                overrides,
                origin,
            )
            if imu is not None:
                sensors[f"{sensor.place}_{group[0].number}" if sensor.place in sensors else sensor.place] = (
                    imu
                )
    return sensors


def _devices(streams: list[_Stream]) -> list[list[_Stream]]:
    """Each whole IMU stream alone, and an accelerometer's stream together with its gyroscope's."""
    whole = [stream for stream in streams if len(stream.header.labels) != 3]
    halves: dict[str, list[_Stream]] = {}
    parts = [stream for stream in streams if len(stream.header.labels) == 3]
    for stream in parts:
        halves.setdefault("" if len(parts) == 2 else stream.header.name, []).append(stream)
    return [[stream] for stream in whole] + list(halves.values())


def _imu_labels(header: Header) -> list[str]:
    kind = header.type.lower()[:3]
    if len(header.labels) == 3 and kind in ("acc", "gyr"):
        return [f"{kind}_{axis}" for axis in "xyz"]
    return list(header.labels)


def _smoothed(stream: _Stream) -> Array:
    rate = stream.header.rate
    if stream.header.is_ours or not rate:
        return stream.stamps
    breaks = find_breaks(stream.stamps, rate, exact=False)[0]
    times = numbered(len(stream.stamps), breaks) / rate
    return Axis.fit(stream.stamps, times, breaks).stamp_of(times)
