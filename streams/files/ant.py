"""ANT Neuro's CNT. MNE's reader also asks antio for the date of birth, which crashes it if there is none."""

from pathlib import Path
from typing import Any

from gaitloop.core.errors import GaitloopError

_SIZE_BYTES = {b"RIFF": 4, b"RF64": 8}
"""How each variant starts, and the width of the length that follows."""


def is_ant(path: Path) -> bool:
    """Neuroscan's files have the same extension."""
    with path.open("rb") as file:
        return file.read(4) in _SIZE_BYTES


def read_raw_ant(path: Path) -> Any:
    """An MNE Raw of the stored numbers, whose units are in ``info["temp"]``."""
    import antio.parser
    import mne

    _check_length(path)
    file = antio.read_cnt(path)
    names, units, *_ = antio.parser.read_info(file)
    rate = file.get_sample_frequency()
    raw = mne.io.RawArray(antio.parser.read_data(file), mne.create_info(names, rate, "eeg"))
    raw.info["temp"] = units
    onsets, lengths, labels, _, disconnected = antio.parser.read_triggers(file)
    for start in disconnected["start"]:
        stop = min((stop for stop in disconnected["stop"] if stop >= start), default=raw.n_times)
        onsets, lengths, labels = [*onsets, start], [*lengths, stop - start], [*labels, "BAD_disconnection"]
    seconds = ([samples / rate for samples in each] for each in (onsets, lengths))
    return raw.set_annotations(mne.Annotations(*seconds, labels))


def _check_length(path: Path) -> None:
    """antio may never return from a file that is cut off."""
    with path.open("rb") as file:
        width = _SIZE_BYTES[file.read(4)]
        length = 4 + width + int.from_bytes(file.read(width), "little")
    if path.stat().st_size < length:
        raise GaitloopError(f"{path} is cut off, and its header lies at its end. Copy or export it again.")
