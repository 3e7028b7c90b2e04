"""The types, units and status of a recording's channels, from a BIDS `channels.tsv`."""

import re
from pathlib import Path
from unicodedata import normalize

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.text import read_text
from gaitloop.core.notices import warn
from gaitloop.streams.files.text.tables import filled_lines, is_comment, split
from gaitloop.streams.overrides import ListedChannel

_MAX_BYTES = 5_000_000
_ENDING = "channels.tsv"
_BIDS_FOLDER = re.compile(r"eeg|(sub|ses)-\w+", re.IGNORECASE)
_COLUMNS = {
    "name": r"(channel_?)?(name|label)s?|channels?",
    "type": r"(channel_?)?types?",
    "unit": r"units?",
    "status": r"status",
}
_TYPES = re.compile(
    r"(?i)|eeg|[hv]?eog|e[ck]g|emg|trig\w*|stim|misc|audio|eyegaze|gsr|ppg|pupil|ref|resp|sysclock|temp|other"
    r"|accel|gyro|magn|ornt|pos|adc|dac|ecog|seeg|dbs|meg\w*"
)
_NO_VALUE = ("", "n/a", "na", "nan", "#n/a", "none", "null", "-")


def channels_file_of(path: Path, suffix: str) -> Path | None:
    """`X_channels.tsv` for `X_eeg.edf` or `X.edf`, or else the table that the recording inherits.

    By BIDS's inheritance principle, a table applies if the recording's name has all the parts of the table's,
    such as ``task-walk``. The nearest folder wins, and there the table with the most parts.
    """
    stem = path.name[: -len(suffix)].lower()
    short = re.sub("_(eeg|raw)$", "", stem)
    folder = path.absolute().parent
    tables = _tables_in(folder)
    if own := tables.get(short) or tables.get(stem):
        return own
    if not (stem.startswith("sub-") and stem.endswith("_eeg")):
        return None
    parts = set(short.split("_"))
    while True:
        fitting = [name for name in _tables_in(folder) if set(filter(None, name.split("_"))) <= parts]
        if fitting:
            return _tables_in(folder)[max(fitting, key=lambda name: (name.count("-"), name))]
        if not _BIDS_FOLDER.fullmatch(folder.name) or (folder / "dataset_description.json").exists():
            return None
        folder = folder.parent


def read_channels(path: Path) -> tuple[ListedChannel, ...]:
    lines = list(filled_lines(read_text(path, _MAX_BYTES)))
    first, separator, columns = _header(lines, path)
    channels = []
    for number, line in lines[first + 1 :]:
        if is_comment(line) or line == lines[first][1]:
            continue
        cells = dict(enumerate(cell.strip() for cell in split(line, separator)))
        row = {key: cells.get(place, "") for key, place in columns.items()}
        words = (normalize("NFKC", row.get(key, "")).rstrip(".") for key in ("type", "unit", "status"))
        kind, unit, status = ("" if word.lower() in _NO_VALUE else word for word in words)
        if not _TYPES.fullmatch(kind):
            warn(f"Line {number} of {path} has the unknown type {kind[:40]!r}, which is not taken for EEG.")
        if status.lower() not in ("", "good", "bad"):
            raise GaitloopError(
                f"Line {number} of {path} has the status {status[:40]!r}. Give good, bad or n/a."
            )
        # In BIDS this is the reference itself. On LSL it is an input that is measured against one.
        kind = "misc" if kind.lower() == "ref" else kind
        if row["name"]:
            channels.append(ListedChannel(row["name"], kind, unit, status.lower() == "bad"))
    if not channels:
        raise GaitloopError(f"{path} lists no channel. Give one row for each, or remove the file.")
    return tuple(channels)


def _tables_in(folder: Path) -> dict[str, Path]:
    """By the lower-case name before `_channels.tsv`."""
    names = {file: file.name.lower() for file in folder.iterdir()}
    return {
        name.removesuffix(_ENDING).rstrip("_"): file for file, name in names.items() if name.endswith(_ENDING)
    }


def _header(lines: list[tuple[int, str]], path: Path) -> tuple[int, str, dict[str, int]]:
    """The header's place among the lines, the separator, and the place of each known column."""
    for first, (_, line) in enumerate(lines[:100]):
        for separator in ("\t", ";", ",", "|", " "):
            names = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in split(line, separator)]
            columns = {
                key: place
                for key, pattern in _COLUMNS.items()
                for place, name in reversed(list(enumerate(names)))
                if re.fullmatch(pattern, name)
            }
            if "name" in columns and len(columns) > 1:
                return first, separator, columns
    raise GaitloopError(f"{path} needs the columns name, type and units. Name them in its first row.")
