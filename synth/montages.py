"""The channels of the five studies and of common caps."""

from collections.abc import Sequence

from gaitloop.core.channels import EOG_CHANNELS, canonical, electrodes
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.settings import normalize_name

_CAP32 = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FT9 FC5 FC1 FC2 FC6 FT10 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 "
    "P7 P3 Pz P4 P8 O1 Oz O2"
)
_LISTS = {
    "imagery": "Fz FC5 FC1 FCz FC2 FC6 C3 Cz C4 CP5 CP1 CP2 CP6 P3 Pz P4 PO7 PO3 PO4 PO8 FC3 FC4 C5 C1 C2 C6 "
    "CP3 CPz CP4 P1 P2",
    "turn": "F3 Fz FC1 FCz C1 Cz CP1 CPz FC5 FC3 C5 C3 CP5 CP3 P3 Pz F4 FC2 FC4 FC6 C2 C4 CP2 CP4 C6 CP6 P4 "
    "VU VD HL HR",
    "turn90": "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6 "
    "FT9 FT10 TP9 TP10",
    "obstacle": "FCz FC5 FC3 FC1 FC6 FC4 FC2 Cz C5 C3 C1 C6 C4 C2 CPz CP5 CP3 CP1 CP6 CP4 CP2 Pz P3 P1 P4 P2 "
    "POz PO7 PO3 PO8 PO4",
    "slip": "Fp1 Fp2 F3 Fz F4 T7 C3 Cz C4 T8 P3 Pz P4 PO7 PO8 Oz",
    "cap8": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "cap16": "Fz FC3 FC1 FCz FC2 FC4 C3 C1 Cz C2 C4 CP3 CP1 CPz CP2 CP4",
    "cap32": _CAP32,
    "cap64": f"{_CAP32} AF7 AF3 AFz AF4 AF8 F5 F1 F2 F6 FT7 FC3 FCz FC4 FT8 C5 C1 C2 C6 TP7 CP3 CPz CP4 TP8 "
    "P5 P1 P2 P6 PO7 PO3 POz PO4 PO8",
}
MONTAGES = {name: tuple(channels.split()) for name, channels in _LISTS.items()}
"""The channel names of each built-in montage, by its name."""
STUDY_MONTAGES = tuple(name for name in _LISTS if not name.startswith("cap"))


def montage(channels: str | Sequence[str]) -> tuple[str, ...]:
    """The channels of a named montage, or a list of 10-05 and EOG names, checked and in standard spelling."""
    if isinstance(channels, str):
        if normalize_name(channels) in MONTAGES:
            return MONTAGES[normalize_name(channels)]
        words = channels.replace(",", " ").replace(";", " ").split()
        if len(words) == 1 and canonical(words[0]) not in electrodes():
            raise unknown("montage", channels, MONTAGES)
        channels = words
    names = tuple(canonical(name) for name in channels)
    known = (*electrodes(), *EOG_CHANNELS)
    for index, name in enumerate(names):
        if name not in known:
            raise unknown("electrode", name, known)
        if name in names[:index]:
            raise GaitloopError(f"The montage has {name} more than once. Name each electrode once.")
    if set(names) <= set(EOG_CHANNELS):
        raise GaitloopError(f"The montage has no EEG electrode. Name some, or one of: {', '.join(MONTAGES)}.")
    return names
