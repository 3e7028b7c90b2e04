"""What the public functions take as a recording: a file's name, a `Recording` or an MNE `Raw`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Recording
from gaitloop.scenarios.user_parts.source import is_user_source
from gaitloop.streams.files.events import with_triggers
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides

if TYPE_CHECKING:
    from mne.io import BaseRaw

RecordingLike = Union[str, Path, Recording, "BaseRaw"]


def as_file(given: RecordingLike) -> str | Path | Recording:
    if isinstance(given, str | Recording):
        return given
    if isinstance(given, os.PathLike):
        return Path(given)
    if hasattr(given, "get_channel_types"):
        return with_triggers(Recording.from_mne(given))
    raise GaitloopError(
        f"A {type(given).__name__} is no recording. Give a file's name, an MNE Raw, or "
        "gaitloop.Recording(microvolts, rate, channels, events=...)."
    )


def as_source(given: Any) -> Any:
    """A run's source: None, a user's object, or as `as_file` gives it."""
    return given if given is None or is_user_source(given) else as_file(given)


def as_files(given: RecordingLike | Iterable[RecordingLike]) -> list[str | Path | Recording]:
    if isinstance(given, str) or not isinstance(given, Iterable) or hasattr(given, "shape"):
        return [as_file(given)]
    files = [as_file(each) for each in ([given] if hasattr(given, "get_channel_types") else given)]
    # The default is the empty tuple. Anything else that is empty is likely a search that found nothing.
    if not files and not isinstance(given, tuple):
        warn("The list of files is empty, so the synthetic subject is used. Check its folder and pattern.")
    return files


def as_recording(
    given: RecordingLike, overrides: Overrides = NO_OVERRIDES, markers: str | None = None
) -> Recording:
    return read_recording(as_file(given), overrides, markers)
