"""The file beside a recording that holds what its format cannot: IMUs, channel types and exact events."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.formats import VERSIONS, check_version
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Event, Imu, Recording
from gaitloop.streams.replay import sensor_rows


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.gaitloop.npz")


def write_sidecar(recording: Recording, as_stored: Recording, path: Path) -> None:
    """`as_stored` is what the main file gives alone. It shows later whether that file was edited."""
    facts = {
        "format_version": VERSIONS["sidecar"],
        "stored": _outline(as_stored),
        "stored_events": _listed(as_stored),
        "samples": recording.samples,
        "channels": recording.channels,
        "channel_types": recording.channel_types,
        "events": _listed(recording),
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
            if facts["stored"] != _outline(recording):
                warn(
                    f"{path} has changed since {sidecar.name} was written, or has been given other names or "
                    "another rate. That file and its IMUs are ignored."
                )
                return None
            imu = {}
            for index, (place, rate, start) in enumerate(facts["imu"]):
                rows = archive[f"imu_{index}"]
                imu[place] = Imu(
                    rate, rows[:3], rows[3:6], None if np.isnan(rows[6:]).all() else rows[6:], start
                )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise GaitloopError(
            f"{sidecar} cannot be read ({error}). Remove it to open {path.name} without."
        ) from error
    note(f"IMUs and channel types come from {sidecar.name}.")
    names = {key: facts[key] for key in ("channels", "channel_types")}
    recording = replace(recording, eeg=recording.eeg[:, : facts["samples"]], imu=imu, **names)
    if facts["stored_events"] == _listed(recording):
        recording = replace(recording, events=[Event(*event) for event in facts["events"]])
    return recording


def _outline(recording: Recording) -> list:
    return [list(recording.channels), recording.samples, recording.rate]


def _listed(recording: Recording) -> list[list]:
    return [[float(event.onset), float(event.duration), event.label] for event in recording.events]
