"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, read by MNE."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import VOLTAGE_TYPES, Array, Event, Recording
from gaitloop.streams.channel_info import interpret
from gaitloop.streams.files.brainvision import clean_header
from gaitloop.streams.files.edf import declared_units, with_pauses
from gaitloop.streams.gaps import check_count
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import microvolts_per

READERS = {
    ".edf": "read_raw_edf",
    ".bdf": "read_raw_bdf",
    ".gdf": "read_raw_gdf",
    ".vhdr": "read_raw_brainvision",
    ".set": "read_raw_eeglab",
    ".fif": "read_raw_fif",
    ".fif.gz": "read_raw_fif",
}


def read_with_mne(path: Path, suffix: str, overrides: Overrides) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        raw, values = _load(path, suffix, clean_header(path, Path(folder)) if suffix == ".vhdr" else path)
    types = raw.get_channel_types()
    units, applied = _units(raw, path, suffix)
    if suffix == ".vhdr":
        # The format has no types. MNE calls a channel misc if it has no position, as an EOG has none.
        types = ["eeg" if microvolts_per(unit) else kind for unit, kind in zip(units, types, strict=True)]
    info = interpret(raw.ch_names, units, types, overrides, str(path))
    for row, (kind, was) in enumerate(zip(info.types, types, strict=True)):
        if kind in VOLTAGE_TYPES:
            values[row] *= info.scale[row, 0] / applied[row]
        elif was in VOLTAGE_TYPES:
            values[row] /= applied[row]
            if kind == "stim":
                values[row] = values[row].round(6)
    rate = overrides.rate or raw.info["sfreq"]
    ratio, notes = raw.info["sfreq"] / rate, raw.annotations
    events = [
        Event(float(onset - raw.first_time) * ratio, float(duration) * ratio, str(label))
        for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]
    if suffix == ".vhdr":
        events = [_from_brainvision(event, rate) for event in events]
    recording = Recording(values, rate, info.names, info.types, events)
    return with_pauses(recording, path, ratio) if suffix in (".edf", ".bdf") else recording


def _load(path: Path, suffix: str, readable: Path) -> tuple[Any, Array]:
    import mne

    read = getattr(mne.io, READERS[suffix])
    try:
        with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging(verbose="warning"):
            warnings.simplefilter("always")
            try:
                raw = read(readable)
            except Exception as error:
                if suffix not in (".edf", ".bdf") or "latin1" not in str(error):
                    raise
                raw = read(readable, encoding="latin1")
            check_count(len(raw.ch_names), raw.n_times, str(path))
            values = raw.get_data(picks=np.arange(len(raw.ch_names)))
    except GaitloopError:
        raise
    except FileNotFoundError as error:
        raise GaitloopError(
            f"{path} needs a file that is missing ({error}). "
            "Keep its data file beside it, under the name that it had when it was recorded."
        ) from error
    except Exception as error:  # damaged bytes can cause any exception
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise GaitloopError(
            f"{path} cannot be read as a continuous {suffix} recording ({cause}). "
            "Check its extension, or export it again."
        ) from error
    if any("does not match the file size" in str(warning.message) for warning in caught):
        warn(f"{path} is cut off, or was not closed properly. Its intact part was read.")
    return raw, values


def _units(raw: Any, path: Path, suffix: str) -> tuple[list[str], Array]:
    """The unit of each channel's stored numbers, and the factor by which MNE has multiplied them."""
    count = len(raw.ch_names)
    if suffix in (".edf", ".bdf"):
        # MNE reads any unknown unit as volts, so the header is read directly.
        extras = raw._raw_extras[0]
        declared = declared_units(path)
        return [declared[index] for index in extras["sel"]], np.asarray(extras["units"], dtype=float)
    if suffix == ".gdf":
        applied = np.asarray(raw._raw_extras[0]["units"], dtype=float)
        units = [{1e-6: "uV", 1e-3: "mV"}.get(factor, "V") for factor in applied]
        return units, np.where(applied, applied, 1.0)
    if suffix == ".vhdr":
        units = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return units, np.array([(microvolts_per(unit) or 1e6) / 1e6 for unit in units])
    if suffix == ".set":
        return ["uV"] * count, np.full(count, 1e-6)
    return ["V"] * count, np.ones(count)


def _from_brainvision(event: Event, rate: float) -> Event:
    """In this format an instant lasts one sample, and free text has the type `Comment`."""
    duration = 0.0 if event.duration < 1.5 / rate else event.duration
    return Event(event.onset, duration, event.label.removeprefix("Comment/"))
