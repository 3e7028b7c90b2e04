"""ANT Neuro's CNT. MNE's reader also asks antio for the date of birth, which crashes it if there is none."""

from pathlib import Path
from typing import Any

_STARTS = (b"RIFF", b"RF64")


def is_ant(path: Path) -> bool:
    """Neuroscan's files have the same extension."""
    with path.open("rb") as file:
        return file.read(4) in _STARTS


def read_raw_ant(path: Path) -> Any:
    """An MNE Raw of the stored numbers, whose units are in ``info["temp"]``."""
    import antio.parser
    import mne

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
