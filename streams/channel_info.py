"""The name, type and scale of each channel of a file or stream."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.channels import EOG_CHANNELS, canonical
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import VOLTAGE_TYPES, Array
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import PLAUSIBLE_MICROVOLTS, microvolts_per, typical_amplitude

MAX_CHANNELS = 2048

_TYPES_BY_NAME = {
    "stim": r"^(status|sti[\s\d]*|stim\w*|trg|markers?[\s_]*(channel|\d*)|events?)$|trig",
    "eog": r"eog",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "misc": r"^-$|aux|^acc|^gyr|^mag|batt|counter|packet|validation|^resp"
    r"|^[xyz]_dir|^gsr|^temp|^ppg|^spo2|^time|^sample",
}
_DECLARED_TYPES = {"": "eeg", "exg": "eeg", "ref": "eeg", "ekg": "ecg", "heog": "eog", "veog": "eog"}
UNIT_HELP = "`unit`: uV, mV or V, or for integer counts the size of one, such as 0.02235uV"


@dataclass(frozen=True)
class ChannelInfo:
    names: tuple[str, ...]
    types: tuple[str, ...]
    scale: Array
    """(channels, 1): the factor from stored numbers to µV. It is 1 for a channel that is not a voltage."""


def interpret(
    labels: Sequence[str],
    units: Sequence[str],
    types: Sequence[str],
    overrides: Overrides,
    origin: str,
    trust_types: bool = False,
) -> ChannelInfo:
    """Infer each channel's name, type and scale from what a file or stream declares.

    An empty label, unit or type is one that was not declared.

    Notes
    -----
    These are gaitloop's own rules.

    1. A declared EOG, ECG, EMG or trigger type is kept. Many formats declare every channel as EEG, so the
       name then decides. With `trust_types`, all declared types are kept.
    2. The user's channel names replace the labels, and decide the types of those channels.
    3. The scale of a voltage channel comes from the user's unit, or else from the declared one. It is never
       guessed from the amplitude. A channel with no unit of voltage becomes ``misc``; if no channel has one,
       that is an error.
    4. Names become canonical 10-05 names, and unique.
    """
    check_width(len(labels), origin)
    names = [label.strip() or f"Ch{index + 1}" for index, label in enumerate(labels)]
    kinds = list(types) if trust_types else list(map(_channel_type, names, types))
    for row, name in _renamed(kinds, overrides, origin).items():
        names[row] = names[row] if name == "-" else name
        kinds[row] = _channel_type(name, "")
    scale = _scale(names, kinds, units, overrides, origin)
    return ChannelInfo(_unique(names), tuple(kinds), scale)


def is_electrode(name: str) -> bool:
    """Whether it is a 10-05 name. Only such a name has the same canonical form in any letter case."""
    return canonical(name.upper()) == canonical(name.lower()) and name.upper() != name.lower()


def check_width(channels: int, origin: str) -> None:
    if channels > MAX_CHANNELS:
        raise GaitloopError(
            f"{origin} has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Give it one column per channel and one row per sample."
        )


def check_amplitude(
    microvolts: Array, types: Sequence[str], rate: float, overrides: Overrides, origin: str
) -> None:
    """Refuse EEG whose amplitude shows that the declared unit is wrong. If the user gave the unit, only warn.

    The median of `typical_amplitude` over the EEG channels that are not flat must lie within
    `PLAUSIBLE_MICROVOLTS`. `microvolts` is (channels, samples).
    """
    rows = [row for row, kind in enumerate(types) if kind == "eeg"]
    sizes = [size for row in rows if (size := typical_amplitude(microvolts[row : row + 1], rate))]
    low, high = PLAUSIBLE_MICROVOLTS
    if not sizes or low <= (size := float(np.median(sizes))) <= high:
        return
    finding = f"the EEG of {origin} varies by {size:.3g} µV, where scalp EEG varies by about 5 to 100 µV"
    if overrides.microvolts is None:
        raise GaitloopError(f"In the unit that it declares, {finding}. Give {UNIT_HELP}.")
    warn(f"With `unit={overrides.unit!r}`, {finding}. Check the unit.")


def _channel_type(name: str, declared: str) -> str:
    declared = declared.strip().lower()
    declared = _DECLARED_TYPES.get(declared, declared)
    if declared in ("eog", "ecg", "emg"):
        return declared
    if re.search(_TYPES_BY_NAME["stim"], declared):
        return "stim"
    named = next((kind for kind, pattern in _TYPES_BY_NAME.items() if re.search(pattern, name.lower())), None)
    if declared != "eeg":
        return "stim" if named == "stim" else "misc"
    return named or ("eog" if canonical(name) in EOG_CHANNELS else "eeg")


def _renamed(kinds: Sequence[str], overrides: Overrides, origin: str) -> dict[int, str]:
    if overrides.channels is None:
        return {}
    signals = [row for row, kind in enumerate(kinds) if kind in VOLTAGE_TYPES]
    for rows in (range(len(kinds)), signals, [row for row in signals if kinds[row] == "eeg"]):
        if len(rows) == len(overrides.channels):
            return dict(zip(rows, overrides.channels, strict=True))
    raise GaitloopError(
        f"`channels` gives {len(overrides.channels)} names, and {origin} has {len(signals)} signal channels. "
        "Give one name for each, in order, with - for any that is not EEG."
    )


def _scale(
    names: Sequence[str], kinds: list[str], units: Sequence[str], overrides: Overrides, origin: str
) -> Array:
    """Also changes `kinds` to ``misc`` where a voltage channel has no unit of voltage."""
    signals = [row for row, kind in enumerate(kinds) if kind in VOLTAGE_TYPES]
    factors = {row: overrides.microvolts or microvolts_per(units[row]) for row in signals}
    if signals and not any(factors.values()):
        unit = units[signals[0]].strip()
        cause = f"gives its unit as {unit!r}, which is not a voltage" if unit else "does not give its unit"
        raise GaitloopError(f"{origin} {cause}. Give {UNIT_HELP}.")
    scale = np.ones((len(names), 1))
    for row, factor in factors.items():
        if factor is None:
            kinds[row] = "misc"
            note(f"{names[row]} has no unit of voltage, so it is not used as EEG.")
        else:
            scale[row] = factor
    return scale


def _unique(labels: Sequence[str]) -> tuple[str, ...]:
    """Canonical names, except where two would become the same. Identical labels get a number."""
    counts = Counter(map(canonical, labels))
    names = []
    for row, label in enumerate(labels):
        numbered = f"{label}-{labels[:row].count(label)}" if labels.count(label) > 1 else label
        names.append(canonical(label) if counts[canonical(label)] == 1 else numbered)
    return tuple(names)
