"""Reading and writing recordings."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.core.recording import Recording
from gaitloop.streams.files import reading, writing
from gaitloop.streams.overrides import Overrides

__all__ = ["read_recording", "write_recording"]


def read_recording(
    path: str | Path,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
) -> Recording:
    """Any supported file. `rate` (Hz), `unit` and `channels` supply what the file does not say."""
    return reading.read_recording(path, Overrides(rate, unit, channels))


def write_recording(recording: RecordingLike, path: str | Path, overwrite: bool = False) -> Path:
    """Write .fif, .vhdr, .edf or .xdf, by the ending."""
    return writing.write_recording(as_recording(recording), path, overwrite)
