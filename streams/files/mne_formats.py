"""The formats that MNE reads, with the right reader and the right unit for each."""

import re
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.channels import is_electrode
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import VOLTAGE_TYPES, Array, Event, Recording, annotated_events, as_codes
from gaitloop.streams.channel_info import interpret
from gaitloop.streams.files import ant, bci2000
from gaitloop.streams.files.brainvision import clean_header
from gaitloop.streams.files.edf import declared_units, with_pauses
from gaitloop.streams.gaps import check_count
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import microvolts_per

_COMMON = {".edf": "edf", ".bdf": "bdf", ".fif": "fif", ".vhdr": "brainvision"}
"""Readers that are found without `mne_readers`, which imports all the others too."""
_OPTIONS: dict[str, dict[str, Any]] = {
    "bci2k": {"preload": True},
    "fieldtrip": {"info": None},
    "nicolet": {"ch_type": "eeg"},
}
"""What a reader needs besides the file."""
_REMEDIES = {
    "nihon": "If it is BrainVision's, keep its .vhdr file beside it.",
    "fieldtrip": "Of MATLAB files, only FieldTrip's with one trial in a variable `data` are read.",
}


@cache
def mne_readers() -> dict[str, dict[str, Callable]]:
    """MNE's readers of each file extension, by their names without ``read_raw_``."""
    from mne.io import read_raw_egi
    from mne.io._read_raw import _get_supported

    table = {".raw": {"EGI": read_raw_egi}} | _get_supported()
    return {
        suffix: {read.__name__.removeprefix("read_raw_"): read for read in readers.values()}
        for suffix, readers in table.items()
    }


def read_with_mne(path: Path, suffix: str, overrides: Overrides) -> Recording:
    reader = _reader_of(path, suffix)
    with tempfile.TemporaryDirectory() as folder:
        readable = clean_header(path, Path(folder)) if suffix == ".vhdr" else path
        raw, values = _load(path, suffix, reader, readable)
    labels, (units, applied) = raw.ch_names, _units(raw, path, reader)
    if reader == "bci2k":
        labels, units = bci2000.names_and_units(values, labels, path)
    types = _types(raw, reader, units)
    bad = [row for row, label in enumerate(raw.ch_names) if label in raw.info["bads"]]
    info = interpret(labels, units, types, overrides, str(path), bad_rows=bad)
    for row, (kind, was) in enumerate(zip(info.types, types, strict=True)):
        if kind in VOLTAGE_TYPES:
            values[row] *= info.scale[row, 0] / applied[row]
        elif was in VOLTAGE_TYPES:
            values[row] /= applied[row]
            if kind == "stim":
                values[row] = as_codes(values[row])
            else:
                # A voltage stays in µV, since the sidecar may know that it is EEG.
                values[row] *= microvolts_per(units[row]) or 1.0
    rate = overrides.rate or raw.info["sfreq"]
    ratio = raw.info["sfreq"] / rate
    events = annotated_events(raw, ratio)
    if reader == "brainvision":
        events = [_from_brainvision(event, rate) for event in events]
    recording = Recording(values, rate, info.names, info.types, events, bads=info.bads)
    return with_pauses(recording, path, ratio) if reader in ("edf", "bdf") else recording


def _reader_of(path: Path, suffix: str) -> str:
    """Where makers share an extension the content decides, so that the right reader reports a fault."""
    if suffix == ".cnt":
        return "ant" if ant.is_ant(path) else "cnt"
    if suffix == ".dat" and bci2000.is_bci2000(path):
        return "bci2k"
    return _COMMON.get(suffix) or next(iter(mne_readers()[suffix]))


def _load(path: Path, suffix: str, reader: str, readable: Path) -> tuple[Any, Array]:
    import mne

    if suffix in _COMMON:
        read: Callable = getattr(mne.io, f"read_raw_{reader}")
    else:
        read = ant.read_raw_ant if reader == "ant" else mne_readers()[suffix][reader]
    try:
        with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging(verbose="warning"):
            warnings.simplefilter("always")
            try:
                raw = read(readable, **_OPTIONS.get(reader, {}))
            except Exception as error:
                if reader not in ("edf", "bdf") or "latin1" not in str(error):
                    raise
                raw = read(readable, encoding="latin1")
            if reader == "egi":
                # MNE gives each event twice: as an annotation, and on a channel of its own with another code.
                raw.drop_channels(raw._raw_extras[0]["event_codes"])
            check_count(len(raw.ch_names), raw.n_times, str(path))
            values = raw.get_data(picks=np.arange(len(raw.ch_names)))
    except (GaitloopError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise GaitloopError(
            f"{path} needs a file that is missing ({error}). "
            "Keep its data file beside it, under the name that it had when it was recorded."
        ) from error
    except Exception as error:  # damaged bytes can cause any exception
        if package := _missing_package(error):
            raise GaitloopError(
                f"Reading {path} needs the package {package}. Run: pip install --upgrade {package}"
            ) from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise GaitloopError(
            f"{path} cannot be read as a continuous {suffix} recording ({cause}). "
            + _REMEDIES.get(reader, "Check its extension, or export it again.")
        ) from error
    if any(re.search("does not match the file size|likely truncated", str(w.message)) for w in caught):
        warn(f"{path} is cut off, or was not closed properly. Its intact part was read.")
    return raw, values


def _missing_package(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name:
        return error.name.partition(".")[0]
    if "HDF reader" in str(error):
        return "pymatreader"
    found = re.search(r"pip install ([\w-]+)", str(error))
    return found[1] if found else ""


def _types(raw: Any, reader: str, units: list[str]) -> list[str]:
    """MNE's types, without the guesses that make an electrode ``misc``."""
    types = raw.get_channel_types()
    if reader == "brainvision":
        # The format has no types. MNE calls a channel misc if it has no position, as an EOG has none.
        return ["eeg" if microvolts_per(unit) else kind for unit, kind in zip(units, types, strict=True)]
    if reader == "nihon":
        # MNE calls any name with a Z misc, and so CZ too.
        return ["eeg" if is_electrode(name) else kind for name, kind in zip(raw.ch_names, types, strict=True)]
    if reader == "fieldtrip":
        return ["eeg" if kind == "misc" else kind for kind in types]
    return types


def _units(raw: Any, path: Path, reader: str) -> tuple[list[str], Array]:
    """The unit of each channel's stored numbers, and the factor by which MNE has multiplied them."""
    count, extras = len(raw.ch_names), raw._raw_extras[0]
    if reader in ("edf", "bdf"):
        # MNE reads any unknown unit as volts, so the header is read directly.
        declared = declared_units(path)
        return [declared[index] for index in extras["sel"]], np.asarray(extras["units"], dtype=float)
    if reader == "gdf":
        applied = np.asarray(extras["units"], dtype=float)
        units = [{1e-6: "uV", 1e-3: "mV"}.get(factor, "V") for factor in applied]
        return units, np.where(applied, applied, 1.0)
    if reader == "brainvision":
        units = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return units, np.array([(microvolts_per(unit) or 1e6) / 1e6 for unit in units])
    if reader == "ant":
        return raw.info["temp"], np.ones(count)
    if reader == "curry":
        # MNE converts µV, and leaves any other unit as it is.
        units = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return units, np.array([1e-6 if microvolts_per(unit) == 1 else 1.0 for unit in units])
    if reader == "eeglab":
        return ["uV"] * count, np.full(count, 1e-6)
    if reader == "eximia" or (
        reader == "egi" and path.is_file() and extras["bits"] and extras["value_range"]
    ):
        # MNE turns these formats' counts into µV, and calls them volts.
        return ["uV"] * count, np.ones(count)
    return ["" if reader == "fieldtrip" else "V"] * count, np.ones(count)


def _from_brainvision(event: Event, rate: float) -> Event:
    """In this format an instant lasts one sample, and free text has the type `Comment`."""
    duration = 0.0 if event.duration < 1.5 / rate else event.duration
    return replace(event, duration=duration, label=event.label.removeprefix("Comment/"))
