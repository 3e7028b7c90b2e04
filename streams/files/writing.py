"""Write a recording in a format that other tools open."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.channels import has_position, positions
from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.atomic import atomic_write
from gaitloop.core.notices import warn
from gaitloop.core.recording import VOLTAGE_TYPES, Recording
from gaitloop.streams.files.mne_formats import read_with_mne
from gaitloop.streams.files.sidecar import sidecar_of, write_sidecar
from gaitloop.streams.files.xdf import XdfWriter
from gaitloop.streams.markers import GAP, encode
from gaitloop.streams.overrides import NO_OVERRIDES
from gaitloop.streams.replay import intact_spans, sensor_rows, signal_info
from gaitloop.streams.stream_spec import MAKER, control_spec, eeg_spec, imu_spec, marker_spec

_MAX_EDF_STEP = 0.5
"""µV."""
_XDF_CHUNK = 4096


def check_output_file(path: str | Path, overwrite: bool = False) -> Path:
    """Refuse a path that `write_recording` would refuse, before the recording is made."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in _WRITERS:
        raise GaitloopError(f"{path} has no file extension that can be written. Use {', '.join(_WRITERS)}.")
    others = (".eeg", ".vmrk") if path.suffix.lower() == ".vhdr" else ()
    for part in (path, *map(path.with_suffix, others)):
        if part.is_dir() or (part.exists() and not overwrite):
            raise GaitloopError(f"{part} already exists. Choose another name, or add `overwrite=True`.")
    return path


def write_recording(recording: Recording, path: str | Path, overwrite: bool = False) -> Path:
    """Write .fif, .vhdr, .edf or .xdf, by the file extension. Files are renamed into place once complete."""
    path = check_output_file(path, overwrite)
    suffix = path.suffix.lower()
    if not recording.samples or (not recording.channels and suffix != ".xdf"):
        raise GaitloopError(
            f"The recording has no EEG to write to {path}. IMUs alone can go in an .xdf file."
        )
    try:
        with atomic_write(path) as draft:
            _WRITERS[suffix](recording, draft)
            if suffix != ".xdf":
                stored = read_with_mne(draft, suffix, NO_OVERRIDES)
                write_sidecar(recording, stored, draft.with_name(path.name))
            sidecar_of(path).unlink(missing_ok=True)
    except OSError as error:
        raise GaitloopError(
            f"{path} could not be written ({error.strerror or error}). Choose another place."
        ) from error
    return path


def _write_fif(recording: Recording, path: Path) -> None:
    recording.to_mne().save(path, fmt="double", verbose="error")


def _write_brainvision(recording: Recording, path: Path) -> None:
    import pybv

    is_voltage = np.isin(recording.channel_types, VOLTAGE_TYPES)
    events = []
    for event in recording.events:
        onset = min(max(0, round(event.onset * recording.rate)), recording.samples - 1)
        duration = min(max(1, round(event.duration * recording.rate)), recording.samples - onset)
        label = _one_line(event.label).replace(",", r"\1")
        events.append({"onset": onset, "duration": duration, "description": label, "type": "Comment"})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported")
        pybv.write_brainvision(
            data=recording.eeg * np.where(is_voltage, 1e-6, 1.0)[:, None],
            sfreq=recording.rate,
            ch_names=list(recording.channels),
            fname_base=path.stem,
            folder_out=path.parent,
            events=events or None,
            resolution=1.0,
            unit=["µV" if voltage else "n/a" for voltage in is_voltage],
        )
    # If there are positions, MNE reads a channel without one as misc.
    named = zip(recording.channels, recording.channel_types, strict=True)
    if all(has_position(name) for name, kind in named if kind == "eeg"):
        _add_coordinates(recording, path)


def _add_coordinates(recording: Recording, path: Path) -> None:
    """Radius in mm; theta from the vertex (negative on the left) and phi from the ears' axis, in degrees."""
    lines = ["[Coordinates]"]
    for number, name in enumerate(recording.channels, 1):
        x, y, z = positions([name])[0] if has_position(name) else np.zeros(3)
        side = -1 if x < 0 else 1
        theta, phi = side * math.atan2(math.hypot(x, y), z), math.atan2(side * y, abs(x))
        lines.append(
            f"Ch{number}={1000 * math.hypot(x, y, z):.3f},{math.degrees(theta):.3f},{math.degrees(phi):.3f}"
        )
    head, mark, comment = path.read_text(encoding="utf-8").partition("[Comment]")
    path.write_text(head + "\n".join(lines) + "\n\n" + mark + comment, encoding="utf-8")


def _write_edf(recording: Recording, path: Path) -> None:
    import edfio

    seconds = next(
        (n for n in range(1, 101) if math.isclose(n * recording.rate, round(n * recording.rate))), None
    )
    if seconds is None or not np.isfinite(recording.eeg).all():
        raise GaitloopError(
            f"EDF cannot hold missing values, or a rate of {recording.rate} Hz. Write .fif instead."
        )
    padding = -recording.samples % round(seconds * recording.rate)
    signals, step = [], 0.0
    for name, kind, row in zip(recording.channels, recording.channel_types, recording.eeg, strict=True):
        low, high = math.floor(row.min()), math.floor(row.max()) + 1
        if kind == "stim" and high <= 2**16 and low >= 0:
            low, high = 0, 2**16 - 1
        if kind in VOLTAGE_TYPES:
            step = max(step, (high - low) / 2**16)
        signals.append(
            edfio.EdfSignal(
                np.pad(row, (0, padding), mode="edge"),
                recording.rate,
                label=_one_line(name).encode("ascii", "replace").decode()[:16],
                physical_dimension="uV" if kind in VOLTAGE_TYPES else "",
                physical_range=(low, high),
            )
        )
    if step > _MAX_EDF_STEP:
        warn(f"EDF has 16 bits, so this range leaves steps of {step:.2g} µV. FIF and XDF keep more.")
    notes = [edfio.EdfAnnotation(e.onset, e.duration or None, _one_line(e.label)) for e in recording.events]
    if padding:
        notes.append(edfio.EdfAnnotation(recording.duration, padding / recording.rate, "BAD_ACQ_SKIP"))
    edfio.Edf(signals, data_record_duration=seconds, annotations=notes).write(path)


def _write_xdf(recording: Recording, path: Path) -> None:
    info = signal_info(recording)
    with closing(XdfWriter(path)) as writer:
        if recording.channels:
            eeg = writer.add(eeg_spec(MAKER, info))
            for first, last in intact_spans(recording):
                for start in range(first, last, _XDF_CHUNK):
                    stop = min(start + _XDF_CHUNK, last)
                    writer.write(eeg, recording.eeg[:, start:stop], np.arange(start, stop) / recording.rate)
        events = [event for event in recording.events if event.label != GAP]
        onsets = [event.onset for event in events]
        writer.write(writer.add(marker_spec(f"{MAKER}-markers")), [event.label for event in events], onsets)
        writer.write(writer.add(control_spec(MAKER)), [encode(event) for event in events], onsets)
        grids: dict[tuple[float, float, int], list[str]] = {}
        for place, sensor in recording.imu.items():
            grids.setdefault((sensor.rate, sensor.start, sensor.acceleration.shape[1]), []).append(place)
        for number, ((rate, start_time, count), places) in enumerate(grids.items()):
            name = f"{MAKER}-imu{number + 1 if number else ''}"
            imu = writer.add(imu_spec(name, replace(info, imu_places=tuple(places), imu_rate=rate)))
            rows = np.vstack([sensor_rows(recording.imu[place]) for place in places])
            writer.write(imu, rows, start_time + np.arange(count) / rate)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text)


_WRITERS: dict[str, Callable[[Recording, Path], None]] = {
    ".fif": _write_fif,
    ".vhdr": _write_brainvision,
    ".edf": _write_edf,
    ".xdf": _write_xdf,
}
