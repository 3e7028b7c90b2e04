"""Reading and writing recordings."""

from collections.abc import Sequence
from pathlib import Path

from gaitloop.api.inputs import RecordingLike, as_recording
from gaitloop.core.parameters import fill_doc
from gaitloop.core.recording import Recording
from gaitloop.streams.files import reading, writing
from gaitloop.streams.overrides import Overrides


@fill_doc
def read_recording(
    path: str | Path,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    markers: str | None = None,
) -> Recording:
    """Read a recording from a file.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Recording
        Voltages in µV, with the file's markers as events and any IMU signals.

    Examples
    --------
    >>> import gaitloop
    >>> path = gaitloop.write_recording(gaitloop.synthesize("imagery", duration=5, rate=128), "short.xdf")
    >>> gaitloop.read_recording(path).rate
    128.0
    """
    return reading.read_recording(path, Overrides(rate, unit, channels), markers)


@fill_doc
def write_recording(recording: RecordingLike, path: str | Path, overwrite: bool = False) -> Path:
    """Write a recording in a format that other programs open.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    Path
        The file. What its format cannot hold, such as IMU signals, goes into a file beside it.

    Examples
    --------
    >>> import gaitloop
    >>> recording = gaitloop.synthesize("imagery", duration=5, rate=128)
    >>> gaitloop.write_recording(recording, "short_raw.fif").name
    'short_raw.fif'
    """
    return writing.write_recording(as_recording(recording), path, overwrite)
