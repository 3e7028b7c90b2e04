"""The file beside a recording with what its format cannot hold: IMUs, types, bad channels, exact events."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.channel_types import note_channels
from gaitloop.core.channels import standard_names
from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.formats import VERSIONS, check_version
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import ANNOTATIONS, Event, Recording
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
        # A FIF file has its own, which the user may change in MNE.
        "bads": () if as_stored.bads else recording.bads,
        "events": _event_rows(recording),
        "imu": [[place, float(sensor.rate), float(sensor.start)] for place, sensor in recording.imu.items()],
    }
    arrays = {f"imu_{index}": sensor_rows(sensor) for index, sensor in enumerate(recording.imu.values())}
    np.savez(sidecar_of(path), allow_pickle=False, facts=np.array(json.dumps(facts)), **arrays)


def with_sidecar(recording: Recording, path: Path, keep_types: bool = False) -> Recording | None:
    """The recording completed from its sidecar, or None if it has none that belongs to it."""
    sidecar = sidecar_of(path)
    if not sidecar.is_file():
        return None
    try:
        with np.load(sidecar, allow_pickle=False) as archive:
            facts = json.loads(str(archive["facts"]))
            check_version("sidecar", facts["format_version"], "it")
            names, *size = facts["stored"]
            if [list(standard_names(names)), *size] != _layout(recording):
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
    note(f"{'IMUs' if keep_types else 'IMUs and channel types'} come from {sidecar.name}.")
    marked = [
        name for name, own in zip(facts["channels"], recording.channels, strict=True) if own in recording.bads
    ]
    recording = replace(
        recording,
        eeg=recording.eeg[:, : facts["samples"]],
        channels=facts["channels"],
        channel_types=recording.channel_types if keep_types else facts["channel_types"],
        imu=imu,
        bads=[*marked, *facts.get("bads", ())],
    )
    note_channels(recording.channels, (), recording.bads)
    if facts["stored_events"] == _event_rows(recording):
        recording = replace(
            recording,
            events=[Event(onset, duration, label, ANNOTATIONS) for onset, duration, label in facts["events"]],
        )
    return recording


def _layout(recording: Recording) -> list:
    return [list(recording.channels), recording.samples, recording.rate]


def _event_rows(recording: Recording) -> list[list]:
    return [[float(event.onset), float(event.duration), event.label] for event in recording.events]
