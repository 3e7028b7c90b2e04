"""Electrode names as labs write them, and their positions in the 10-05 system or on BioSemi's caps."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.cache import cached_arrays

if TYPE_CHECKING:
    import mne

MONTAGE = "colin27_1005"
EOG_CHANNELS = ("VU", "VD", "HL", "HR")
"""Above and below an eye, and at the left and right outer canthus."""

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(
    r"^(?:eeg|eog)[\s:_.-]+(?=[a-z])|\s*[-_:]\s*(?:ref|le|re|avg?|ar|car|[am][12]|a1a2)$|\.+$", re.IGNORECASE
)
_ROWS = "N|Fp|AFp|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|A|M"
_ELECTRODE = re.compile(rf"({_ROWS})(z|10|[1-9])(h?)", re.IGNORECASE)
_ELECTRODE_WORD = re.compile(rf"(?!A[3-9])({_ROWS}|CB)(z|1[0-2]|[1-9])[a-z]?", re.IGNORECASE)
"""Also the sites that some makers add, such as CB1 and FT11."""
_FILLER_WORD = re.compile(r"eeg|raw|ref|le|re|avg?|car|cms|gnd|org|[uµμm]?v|(ch|e)?\d+", re.IGNORECASE)

_CAP_LABEL = re.compile(r"(?:EEG[\s:_.-]+|1-)?([A-H])(3[0-2]|[12]\d|0?[1-9])", re.IGNORECASE)
_CAP_NAME = re.compile(r"(?:BioSemi(16|32|64|128|160|256)|Cap)-([A-H]\d\d?)", re.IGNORECASE)
_BANKS = "ABCDEFGH"
_BANK_SIZE = 32
_CAP_SIZES = (16, 32, 64, 128, 160, 256)
_WHOLE_CAP = 0.8
"""The share of a cap's electrodes that must be present, since the same label lies elsewhere on each size."""
_SAME_SITE = 0.012
"""Metres between a cap's electrode and the 10-05 site for which it can stand."""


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


def is_electrode(name: str) -> bool:
    """Whether it is a 10-05 name, or one of `EOG_CHANNELS`."""
    return bool(_ELECTRODE.fullmatch(canonical(name))) or canonical(name) in EOG_CHANNELS


def names_an_electrode(name: str) -> bool:
    """Also true of `Fp1-F7`, `Ch3 Cz` and `C3'`, but not of `CQ_AF3` or `Cz alpha`."""
    words = [word for word in re.findall(r"[^\W_]+", name) if not _FILLER_WORD.fullmatch(word)]
    return is_electrode(name) or (bool(words) and all(map(_ELECTRODE_WORD.fullmatch, words)))


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Canonical names, except where two would become the same. Identical labels get a number."""
    labels = with_cap(tuple(labels))
    counts = Counter(map(canonical, labels))
    names = []
    for row, label in enumerate(labels):
        numbered = f"{label}-{labels[:row].count(label)}" if labels.count(label) > 1 else label
        names.append(canonical(label) if counts[canonical(label)] == 1 else numbered)
    return tuple(names)


@lru_cache(maxsize=64)
def with_cap(names: tuple[str, ...]) -> tuple[str, ...]:
    """The names, with the cap's before each if they are BioSemi's labels: `C3` becomes `BioSemi128-C3`.

    BioSemi numbers its electrodes in banks of 32, so that A1, C3 and F7 look like 10-05 sites and are not.
    Only the whole list shows this, and the new name keeps it known when channels are picked.
    If too few are present to tell the cap's size, `C3` becomes `Cap-C3`, which has no position.
    """
    labels = {name: label for name in names if (label := _bank_label(name))}
    only_cap = list(filter(_is_only_on_cap, names))
    only_10_05 = [name for name in names if name not in labels and is_electrode(name)]
    if len(only_cap) < 2 or len(only_cap) <= len(only_10_05):
        return names
    last = max(map(_number_on_cap, labels.values()))
    size = next(size for size in _CAP_SIZES if last <= size)
    cap = f"BioSemi{size}" if len(labels) >= _WHOLE_CAP * size else "Cap"
    return tuple(f"{cap}-{labels[name]}" if name in labels else name for name in names)


def cap_label(name: str) -> str:
    """`C3` for `BioSemi128-C3`, and nothing for a name that `with_cap` did not make."""
    found = _CAP_NAME.fullmatch(name)
    return found[2].upper() if found else ""


def find(wanted: Sequence[str], available: Sequence[str]) -> list[list[int]]:
    """For each wanted name, the places of the available channels that have it.

    A cap's electrode is also found by its label alone, unless all the wanted labels could be 10-05 sites.
    """
    places: dict[str, list[int]] = {}
    means_cap = any(map(_is_only_on_cap, wanted))
    for index, name in enumerate(available):
        label = cap_label(name) if means_cap else ""
        for key in filter(None, (canonical(name), label)):
            places.setdefault(key.casefold(), []).append(index)
    return [places.get(canonical(name).casefold(), []) for name in wanted]


def match(wanted: Sequence[str], available: Sequence[str], origin: str) -> list[int]:
    """Where each wanted channel stands among those available, matched by name."""
    places = find(wanted, available)
    absent = [name for name, rows in zip(wanted, places, strict=True) if not rows]
    if absent:
        raise GaitloopError(
            f"{origin} lacks {len(absent)} of the {len(wanted)} channels needed: {_listed(absent)}. "
            f"It has {_listed(available)}. Calibrate on a recording with these channels, "
            "or name them with `channels`."
        )
    twice = [name for name, rows in zip(wanted, places, strict=True) if len(rows) > 1]
    if twice:
        raise GaitloopError(
            f"{origin} has {_listed(twice)} more than once. Name its channels with `channels`."
        )
    return [rows[0] for rows in places]


@cache
def electrodes() -> dict[str, NDArray[np.float64]]:
    """Every 10-05 electrode's position in MNE's head frame, in metres."""
    stored = cached_arrays("electrodes-1.npz", f"{MONTAGE} {version('mne')}", _read_electrodes)
    return dict(zip(stored["names"].tolist(), stored["places"], strict=True))


def _read_electrodes() -> dict[str, NDArray]:
    import mne

    montage = mne.channels.make_standard_montage(MONTAGE)
    montage.apply_trans(mne.channels.compute_native_head_t(montage, verbose="error"), verbose="error")
    places = {canonical(name): place for name, place in reversed(montage.get_positions()["ch_pos"].items())}
    return {"names": np.array(list(places)), "places": np.array(list(places.values()))}


def has_position(name: str) -> bool:
    return canonical(name) in _known_with(name)


def positions(names: Sequence[str]) -> NDArray[np.float64]:
    """The (channels, 3) positions of 10-05 electrodes, or of those of a BioSemi cap on the same head."""
    for name in names:
        if not has_position(name):
            raise unknown("electrode", name, electrodes())
    return np.array([_known_with(name)[canonical(name)] for name in names]).reshape(-1, 3)


def site_of(name: str) -> str:
    """The canonical name, or for a BioSemi electrode the 10-05 site on which it lies, if it lies on one."""
    size = _cap_size(name)
    return _cap_sites(size).get(name, name) if size else canonical(name)


def mne_montage(names: Sequence[str]) -> "mne.channels.DigMontage":
    """MNE's montage of the cap to which these channels belong, under gaitloop's names."""
    import mne

    if not (size := max(map(_cap_size, names), default=0)):
        return mne.channels.make_standard_montage(MONTAGE)
    montage = mne.channels.make_standard_montage(f"biosemi{size}")
    montage.rename_channels(dict(zip(montage.ch_names, _cap_positions(size), strict=True)))
    return montage


def _bank_label(name: str) -> str:
    found = _CAP_LABEL.fullmatch(name.strip())
    return f"{found[1].upper()}{int(found[2])}" if found else ""


def _is_only_on_cap(name: str) -> bool:
    """C3 is also a 10-05 site, and E3 is also EGI's."""
    label = _bank_label(name)
    return bool(label) and not is_electrode(label) and label[0] != "E"


def _number_on_cap(label: str) -> int:
    return _BANKS.index(label[0]) * _BANK_SIZE + int(label[1:])


def _cap_size(name: str) -> int:
    found = _CAP_NAME.fullmatch(name)
    return int(found[1] or 0) if found else 0


def _known_with(name: str) -> dict[str, NDArray[np.float64]]:
    size = _cap_size(name)
    return _cap_positions(size) if size else electrodes()


@cache
def _on_sphere(size: int) -> tuple[list[str], NDArray[np.float64]]:
    """The names and positions in MNE's BioSemi montage, in the amplifier's order."""
    import mne

    places = mne.channels.make_standard_montage(f"biosemi{size}").get_positions()["ch_pos"]
    return list(places), np.array(list(places.values()))


@cache
def _cap_positions(size: int) -> dict[str, NDArray[np.float64]]:
    """MNE has these caps on a sphere. The affine map that best fits the cap of 64 puts them on our head."""
    sites, places = _on_sphere(64)
    onto_head = np.linalg.lstsq(np.c_[places, np.ones(len(sites))], positions(sites))[0]
    names = (f"BioSemi{size}-{_BANKS[row // _BANK_SIZE]}{row % _BANK_SIZE + 1}" for row in range(size))
    return dict(zip(names, np.c_[_on_sphere(size)[1], np.ones(size)] @ onto_head, strict=True))


@cache
def _cap_sites(size: int) -> dict[str, str]:
    sites, places = _on_sphere(64)
    distances = np.linalg.norm(places[:, None] - _on_sphere(size)[1], axis=2)
    names = list(_cap_positions(size))
    near = zip(sites, distances, strict=True)
    return {names[row.argmin()]: site for site, row in near if row.min() < _SAME_SITE}


def _listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more
