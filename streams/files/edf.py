"""What MNE ignores in EDF and BDF files: units that it does not know, and pauses between records."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import ANNOTATIONS, Event, Recording
from gaitloop.streams.gaps import fill_gaps, limit_gaps
from gaitloop.streams.timestamps import Break, numbered

_HEADER = 256
"""Bytes of the fixed header, and of each signal's."""
_FIELDS = {"label": (0, 16), "unit": (96, 8), "samples": (216, 8)}
"""Where each starts within a signal's part of the header, and its width."""
_KIND = slice(192, 197)
_RECORD_ONSET = re.compile(rb"[-+]\d+\.?\d*")


def declared_units(path: Path) -> list[str]:
    """Of every signal. The micro sign comes in UTF-8, Shift JIS and Latin-1, though only ASCII is allowed."""
    fields = _fields(path, "unit")
    return [re.sub(b"\xc2\xb5|\xce\xbc|\x83\xca|\xb5", b"u", field).decode("latin1") for field in fields]


def with_pauses(recording: Recording, path: Path, ratio: float) -> Recording:
    """Put a discontinuous file's records at their times. `ratio` is the file's rate over the one used."""
    import edfio

    with path.open("rb") as file:
        kind = file.read(_HEADER)[_KIND]
    if kind not in (b"EDF+D", b"BDF+D"):
        return recording
    try:
        onsets = _record_onsets(path, 2 if kind == b"EDF+D" else 3) * ratio
        annotations = (edfio.read_edf if kind == b"EDF+D" else edfio.read_bdf)(path).annotations
    except (ValueError, IndexError) as error:
        raise GaitloopError(f"{path} has pauses, and their times are damaged. Export it again.") from error
    length, rate = recording.samples // len(onsets), recording.rate
    lost = np.rint(np.diff(onsets) * rate).astype(int) - length
    breaks = [Break(int(at + 1) * length, int(lost[at])) for at in np.flatnonzero(lost > 0)]
    indices = numbered(recording.samples, limit_gaps(breaks, rate, str(path)))
    true_times = numbered(recording.samples, breaks) / rate
    eeg, gaps = fill_gaps(recording.eeg, indices, rate, str(path))
    times = indices / rate
    events = [
        Event(
            float(np.interp(onset * ratio, true_times, times)), (duration or 0.0) * ratio, text, ANNOTATIONS
        )
        for onset, duration, text in annotations
    ]
    return replace(recording, eeg=eeg, events=events + gaps)


def _fields(path: Path, name: str) -> list[bytes]:
    start, width = _FIELDS[name]
    with path.open("rb") as file:
        count = int(file.read(_HEADER)[-4:].strip(b"\x00 "))
        file.seek(_HEADER + count * start)
        return [file.read(width).strip(b"\x00 ") for _ in range(count)]


def _record_onsets(path: Path, sample_bytes: int) -> np.ndarray:
    sizes = [int(field) * sample_bytes for field in _fields(path, "samples")]
    signal = [label.endswith(b"DF Annotations") for label in _fields(path, "label")].index(True)
    first, onsets = _HEADER * (1 + len(sizes)), []
    with path.open("rb") as file:
        for record in range((path.stat().st_size - first) // sum(sizes)):
            file.seek(first + record * sum(sizes) + sum(sizes[:signal]))
            onsets.append(float(_RECORD_ONSET.findall(file.read(sizes[signal]))[0]))
    return np.array(onsets)
