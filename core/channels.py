"""Electrode names as labs write them, matched to the 10-05 system."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError, unknown

MONTAGE = "colin27_1005"
EOG_CHANNELS = ("VU", "VD", "HL", "HR")
"""Above and below an eye, and at the left and right outer canthus."""

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(
    r"^(?:eeg|eog)[\s:_-]+(?=[a-z])|\s*[-_:]\s*(?:ref|le|re|avg?|ar|car|[am][12]|a1a2)$|\.+$", re.IGNORECASE
)
_ELECTRODE = re.compile(
    r"(N|Fp|AFp|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|A|M)"
    r"(z|10|[1-9])(h?)",
    re.IGNORECASE,
)


def canonical(name: str) -> str:
    """`CZ`, `Cz..` and `EEG Cz-REF` become `Cz`, and `T5` becomes `P7`. Other names are only trimmed."""
    bare = _DECORATION.sub("", name.strip())
    if bare.upper() in EOG_CHANNELS:
        return bare.upper()
    found = _ELECTRODE.fullmatch(bare)
    if not found:
        return name.strip()
    row = re.sub("FP$", "Fp", found[1].upper())
    electrode = row + found[2].lower() + found[3].lower()
    return _OLD_NAMES.get(electrode, electrode)


def match(wanted: Sequence[str], available: Sequence[str], origin: str) -> list[int]:
    """Where each wanted channel stands among those available, matched by name."""
    places: dict[str, list[int]] = {}
    for index, name in enumerate(available):
        places.setdefault(canonical(name).casefold(), []).append(index)
    keys = [canonical(name).casefold() for name in wanted]
    absent = [name for name, key in zip(wanted, keys, strict=True) if key not in places]
    if absent:
        raise GaitloopError(
            f"{origin} lacks {len(absent)} of the {len(wanted)} channels needed: {_listed(absent)}. "
            f"It has {_listed(available)}. Calibrate on a recording with these channels, "
            "or name them with `channels`."
        )
    twice = [name for name, key in zip(wanted, keys, strict=True) if len(places[key]) > 1]
    if twice:
        raise GaitloopError(
            f"{origin} has {_listed(twice)} more than once. Name its channels with `channels`."
        )
    return [places[key][0] for key in keys]


@cache
def electrodes() -> dict[str, NDArray[np.float64]]:
    """Every 10-05 electrode's position in MNE's head frame, in metres."""
    import mne

    montage = mne.channels.make_standard_montage(MONTAGE)
    montage.apply_trans(mne.channels.compute_native_head_t(montage, verbose="error"), verbose="error")
    return {canonical(name): place for name, place in reversed(montage.get_positions()["ch_pos"].items())}


def positions(names: Sequence[str]) -> NDArray[np.float64]:
    """The (channels, 3) positions of 10-05 electrodes."""
    known = electrodes()
    for name in names:
        if canonical(name) not in known:
            raise unknown("electrode", name, known)
    return np.array([known[canonical(name)] for name in names]).reshape(-1, 3)


def _listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more
