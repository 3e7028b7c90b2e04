"""Read a recording in any supported format."""

from dataclasses import replace
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import existing_file
from gaitloop.core.recording import Recording
from gaitloop.streams.channel_info import check_amplitude
from gaitloop.streams.files.bids_events import events_file_of
from gaitloop.streams.files.events import all_events
from gaitloop.streams.files.mne_formats import READERS, read_with_mne
from gaitloop.streams.files.sidecar import with_sidecar
from gaitloop.streams.files.text.exports import read_text_export
from gaitloop.streams.files.xdf import MAX_BYTES
from gaitloop.streams.files.xdf_recording import read_xdf
from gaitloop.streams.gaps import fill_missing
from gaitloop.streams.markers import chosen_events
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides

_XDF = (".xdf", ".xdfz", ".xdf.gz")
_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".asc")
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_recording(
    path: str | Path | Recording, overrides: Overrides = NO_OVERRIDES, markers: str | None = None
) -> Recording:
    """A file's EEG in microvolts under canonical names, its events with the file's labels, and its IMUs.

    `FILE.xdf@STREAM` chooses among several EEG streams, and `markers` among the origins of events.
    A file of IMUs alone gives no channels.
    """
    if isinstance(path, Recording):
        return (
            path
            if markers is None
            else replace(path, events=chosen_events(path.events, markers, "the recording"))
        )
    path, choice = locate(path)
    suffix = _suffix(path)
    if suffix is None:
        raise GaitloopError(
            f"{path} has a file extension that gaitloop does not read. It reads "
            f"{', '.join((*READERS, *_XDF[:2], *_TEXT[:3]))}. Export the recording as one of these."
        )
    try:
        recording, by_gaitloop = _read(path, suffix, overrides, choice)
        # gaitloop's XDF files have all their events.
        listed = None if by_gaitloop and suffix in _XDF else events_file_of(path, suffix, (*READERS, *_XDF))
    except OSError as error:
        raise GaitloopError(
            f"{path} could not be read ({error.strerror or error}). Check its permissions."
        ) from error
    if not recording.samples:
        raise GaitloopError(f"{path} holds no samples. Record or export it again.")
    gaps = fill_missing(recording.eeg, recording.rate, str(path))
    if not by_gaitloop or overrides.microvolts:
        check_amplitude(recording.eeg, recording.channel_types, recording.rate, overrides, str(path))
    events = all_events(recording, path, listed, has_triggers=not by_gaitloop, markers=markers)
    return replace(recording, events=events + gaps)


def _read(path: Path, suffix: str, overrides: Overrides, choice: str | None) -> tuple[Recording, bool]:
    """The recording, and whether gaitloop made it."""
    if suffix in _XDF:
        return read_xdf(path, overrides, choice)
    if suffix in _TEXT:
        return read_text_export(path, overrides), False
    recording = read_with_mne(path, suffix, overrides)
    completed = with_sidecar(recording, path)
    return completed or recording, completed is not None


def locate(name: str | Path) -> tuple[Path, str | None]:
    """The existing file that a name stands for, and the stream that `FILE.xdf@STREAM` chooses."""
    path, choice = Path(name).expanduser(), None
    file, _, stream = str(path).rpartition("@")
    if file.lower().endswith(_XDF) and not path.exists():
        path, choice = Path(file), stream
    header = _HEADERS.get(path.suffix.lower())
    if header and path.with_suffix(header).is_file():
        path = path.with_suffix(header)
    return existing_file(path, MAX_BYTES), choice


def files_behind(name: str | Path) -> list[Path]:
    """The files that reading `name` depends on: itself, the other parts of its format, and its events."""
    path, _ = locate(name)
    parts = [path.with_suffix(part) for part, header in _HEADERS.items() if header == path.suffix.lower()]
    suffix = _suffix(path)
    listed = suffix and events_file_of(path, suffix, (*READERS, *_XDF))
    return [file for file in (path, *parts, listed) if file and file.is_file()]


def _suffix(path: Path) -> str | None:
    return next((e for e in (*READERS, *_XDF, *_TEXT) if path.name.lower().endswith(e)), None)
