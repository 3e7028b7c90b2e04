"""The file beside a recording that holds what its format cannot: IMUs, channel types and exact events."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.formats import VERSIONS, check_version
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Event, Recording
from gaitloop.core.signals import imu_from_rows
from gaitloop.streams.replay import sensor_rows


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.gaitloop.npz")


def write_sidecar(recording: Recording, as_stored: Recording, path: Path) -> None:
    """`as_stored` is what the main file gives alone. It shows later whether that file was edited."""
    facts = {
        "format_version": VERSIONS["sidecar"],
        "stored": _layout(as_stored),
        "stored_events": _event_rows(as_stored),
        "samples": recording.samples,
        "channels": recording.channels,
        "channel_types": recording.channel_types,
        "events": _event_rows(recording),
        "imu": [[place, float(sensor.rate), float(sensor.start)] for place, sensor in recording.imu.items()],
    }
    arrays = {f"imu_{index}": sensor_rows(sensor) for index, sensor in enumerate(recording.imu.values())}
    np.savez(sidecar_of(path), allow_pickle=False, facts=np.array(json.dumps(facts)), **arrays)


def with_sidecar(recording: Recording, path: Path) -> Recording | None:
    """The recording completed from its sidecar, or None if it has none that belongs to it."""
    sidecar = sidecar_of(path)
    if not sidecar.is_file():
        return None
    try:
        with np.load(sidecar, allow_pickle=False) as archive:
            facts = json.loads(str(archive["facts"]))
            check_version("sidecar", facts["format_version"], "it")
            if facts["stored"] != _layout(recording):
                warn(
                    f"{path} has changed since {sidecar.name} was written, or has been given other names or "
                    "another rate. That file and its IMUs are ignored."
                )
                return None
            imu = {}
            for index, (place, rate, start) in enumerate(facts["imu"]):
                imu[place] = imu_from_rows(archive[f"imu_{index}"], rate, start)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise GaitloopError(
            f"{sidecar} cannot be read ({error}). Remove it to open {path.name} alone."
        ) from error
    note(f"IMUs and channel types come from {sidecar.name}.")
    names = {key: facts[key] for key in ("channels", "channel_types")}
    recording = replace(recording, eeg=recording.eeg[:, : facts["samples"]], imu=imu, **names)
    if facts["stored_events"] == _event_rows(recording):
        recording = replace(recording, events=[Event(*event) for event in facts["events"]])
    return recording


def _layout(recording: Recording) -> list:
    return [list(recording.channels), recording.samples, recording.rate]


def _event_rows(recording: Recording) -> list[list]:
    return [[float(event.onset), float(event.duration), event.label] for event in recording.events]
