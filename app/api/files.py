"""Reading and writing recordings."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.core.recording import Recording
from gaitloop.streams import reading
from gaitloop.streams.hints import Hints
from gaitloop.streams.writing import write_recording

__all__ = ["read_recording", "write_recording"]


def read_recording(
    path: str | Path,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
) -> Recording:
    """Any supported file. `rate` (Hz), `unit` and `channels` supply what the file does not say."""
    return reading.read_recording(path, Hints(rate, unit, channels))
