"""Read a recording in any supported format."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import existing_file
from gaitloop.core.notices import collected_notes, note
from gaitloop.core.recording import Recording
from gaitloop.streams.channel_info import check_amplitude
from gaitloop.streams.files.bci2000 import is_bci2000
from gaitloop.streams.files.bids_channels import channels_file_of, read_channels
from gaitloop.streams.files.bids_events import events_file_of
from gaitloop.streams.files.events import all_events
from gaitloop.streams.files.mne_formats import mne_readers, read_with_mne
from gaitloop.streams.files.sidecar import sidecar_of, with_sidecar
from gaitloop.streams.files.text.exports import read_text_export
from gaitloop.streams.files.xdf import MAX_BYTES
from gaitloop.streams.files.xdf_recording import read_xdf
from gaitloop.streams.gaps import fill_missing
from gaitloop.streams.markers import chosen_events
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides
from gaitloop.streams.replay import signal_info
from gaitloop.streams.unnamed_channels import check_unnamed

_XDF = (".xdf", ".xdfz", ".xdf.gz")
_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".asc")
_RECORDINGS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz", ".cnt", ".mff", *_XDF)
"""The usual extensions of recordings that have one file each, or one main file."""
_PARTS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".data": (".head",),
    ".dap": (".dat", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".eeg": (".21E", ".PNT", ".LOG"),
}
"""The other files of a recording, by the extension of its main file."""


def read_recording(
    path: str | Path | Recording, overrides: Overrides = NO_OVERRIDES, markers: str | None = None
) -> Recording:
    """A file's EEG in microvolts under canonical names, its events with the file's labels, and its IMUs.

    `FILE.xdf@STREAM` chooses among several EEG streams, and `markers` among the origins of events.
    A file of IMUs alone gives no channels.
    """
    if isinstance(path, Recording):
        return replace(path, events=chosen_events(path.events, markers, "the recording")) if markers else path
    path, choice = locate(path)
    try:
        return _read_whole(path, overrides, choice, markers)
    except MemoryError:
        raise GaitloopError(
            f"There is not enough memory to read {path}. Close other programs, split the recording, or save "
            "it with fewer channels or at a lower rate."
        ) from None


def _read_whole(path: Path, overrides: Overrides, choice: str | None, markers: str | None) -> Recording:
    if path.suffix.lower() == ".twin":
        raise GaitloopError(
            f"{path} is a twin, which holds no samples. `gaitloop.show({str(path)!r})` describes it. "
            "To use it, give it as `subject`."
        )
    suffix = _suffix(path)
    if suffix is None:
        raise GaitloopError(
            f"{path} has a file extension that gaitloop does not read. It reads "
            f"{', '.join((*_RECORDINGS[:-1], *_TEXT[:3]))}, and the others of MNE's read_raw. "
            "Export the recording as one of these."
        )
    try:
        if table := channels_file_of(path, suffix):
            note(f"The channels' types and status come from {table.name}.")
            overrides = replace(overrides, listed=read_channels(table))
        recording, by_gaitloop = _read(path, suffix, overrides, choice)
        # gaitloop's XDF files have all their events.
        listed = None if by_gaitloop and suffix in _XDF else events_file_of(path, suffix, _RECORDINGS)
    except OSError as error:
        raise GaitloopError(
            f"{path} could not be read ({error.strerror or error}). Check its permissions."
        ) from error
    if not recording.samples:
        raise GaitloopError(f"{path} holds no samples. Record or export it again.")
    gaps = fill_missing(recording.eeg, recording.rate, str(path))
    if not by_gaitloop and not _is_text(path, suffix):
        check_unnamed(recording.eeg, signal_info(recording), overrides, str(path))
    if not by_gaitloop or overrides.microvolts:
        check_amplitude(recording.eeg, recording.channel_types, recording.rate, overrides, str(path))
    events = all_events(recording, path, listed, has_triggers=not by_gaitloop, markers=markers)
    return replace(recording, events=events + gaps)


def _read(path: Path, suffix: str, overrides: Overrides, choice: str | None) -> tuple[Recording, bool]:
    """The recording, and whether gaitloop made it."""
    if suffix in _XDF:
        return read_xdf(path, overrides, choice)
    if _is_text(path, suffix):
        return read_text_export(path, overrides), False
    with collected_notes() as notes:
        recording = read_with_mne(path, suffix, overrides)
    keep_types = bool(overrides.channels or overrides.listed)
    completed = with_sidecar(recording, path, keep_types)
    # What was inferred of the channels is void where the sidecar has replaced it.
    for text in notes if keep_types or not completed else ():
        note(text)
    return completed or recording, completed is not None


def locate(name: str | Path) -> tuple[Path, str | None]:
    """The existing file or folder that a name stands for, and the stream that `FILE.xdf@STREAM` chooses."""
    path, choice = Path(name).expanduser(), None
    file, _, stream = str(path).rpartition("@")
    if file.lower().endswith(_XDF) and not path.exists():
        path, choice = Path(file), stream
    path = _main_file(path)
    is_folder_format = path.is_dir() and path.suffix.lower() in (".mff", ".mefd", ".ds")
    return path if is_folder_format else existing_file(path, MAX_BYTES), choice


def files_behind(name: str | Path) -> list[Path]:
    """The files that reading `name` depends on: itself, the other parts of its format, and its tables."""
    path, _ = locate(name)
    files: list[Path | None] = [path, sidecar_of(path), *(path.rglob("*") if path.is_dir() else ())]
    files += map(path.with_suffix, _PARTS.get(path.suffix.lower(), ()))
    if suffix := _suffix(path):
        files += [events_file_of(path, suffix, _RECORDINGS), channels_file_of(path, suffix)]
    return [file for file in files if file and file.is_file()]


def _main_file(path: Path) -> Path:
    """Any part of a recording stands for the whole."""
    for main, parts in _PARTS.items():
        for part in parts:
            if path.name.lower().endswith(part.lower()):
                file = path.with_name(path.name[: -len(part)] + main)
                if file.is_file():
                    return file
    return path


def _suffix(path: Path) -> str | None:
    def among(suffixes: Iterable[str]) -> str | None:
        return next((suffix for suffix in suffixes if path.name.lower().endswith(suffix)), None)

    # MNE is slow to import, so it is asked last.
    return among((*_RECORDINGS, *_TEXT)) or among(mne_readers())


def _is_text(path: Path, suffix: str) -> bool:
    return suffix in _TEXT and not is_bci2000(path)
