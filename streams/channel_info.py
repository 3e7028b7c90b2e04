"""What each channel of a file or stream is: its name, its type and its size in microvolts."""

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
from gaitloop.streams.units import PLAUSIBLE_MICROVOLTS, microvolts_per, typical_size

MOST_CHANNELS = 2048

_TYPES_BY_NAME = {
    "stim": r"^(status|sti[\s\d]*|stim\w*|trg|markers?[\s_]*(channel|\d*)|events?)$|trig",
    "eog": r"eog",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "misc": r"^-$|aux|^acc|^gyr|^mag|batt|counter|packet|validation|^resp"
    r"|^[xyz]_dir|^gsr|^temp|^ppg|^spo2|^time|^sample",
}
_DECLARED_TYPES = {"": "eeg", "exg": "eeg", "ref": "eeg", "ekg": "ecg", "heog": "eog", "veog": "eog"}
UNIT_REMEDY = "--unit uV, mV or V, or for integer counts the size of one, such as --unit 0.02235uV"


@dataclass(frozen=True)
class Meaning:
    channels: tuple[str, ...]
    types: tuple[str, ...]
    scale: Array
    """(channels, 1): what turns the stored numbers into microvolts. It is 1 for other quantities."""


def interpret(
    labels: Sequence[str],
    units: Sequence[str],
    types: Sequence[str],
    overrides: Overrides,
    origin: str,
    *,
    trust_types: bool = False,
) -> Meaning:
    """Make sense of channels as declared. An empty label, unit or type is one that was not given."""
    check_width(len(labels), origin)
    names = [label.strip() or f"Ch{index + 1}" for index, label in enumerate(labels)]
    kinds = list(types) if trust_types else list(map(_channel_type, names, types))
    for row, name in _renamed(kinds, overrides, origin).items():
        names[row] = names[row] if name == "-" else name
        kinds[row] = _channel_type(name, "")
    scale = _scale(names, kinds, units, overrides, origin)
    return Meaning(_distinct(names), tuple(kinds), scale)


def is_electrode(name: str) -> bool:
    """Whether it is a 10-05 name. Only such a name has the same canonical form in any letter case."""
    return canonical(name.upper()) == canonical(name.lower()) and name.upper() != name.lower()


def check_width(channels: int, origin: str) -> None:
    if channels > MOST_CHANNELS:
        raise GaitloopError(
            f"{origin} has {channels:,} channels, and the limit is {MOST_CHANNELS:,}. "
            "Give it one column a channel and one row a sample."
        )


def check_size(
    microvolts: Array, types: Sequence[str], rate: float, overrides: Overrides, origin: str
) -> None:
    """Refuse EEG whose size shows that its declared unit is wrong. The user's unit only draws a warning."""
    rows = [row for row, kind in enumerate(types) if kind == "eeg"]
    sizes = [size for row in rows if (size := typical_size(microvolts[row : row + 1], rate))]
    low, high = PLAUSIBLE_MICROVOLTS
    if not sizes or low <= (size := float(np.median(sizes))) <= high:
        return
    finding = f"the EEG of {origin} varies by {size:.3g} µV, where scalp EEG varies by about 5 to 100 µV"
    if overrides.microvolts is None:
        raise GaitloopError(
            f"In the unit that it declares, {finding}. Give the true unit with {UNIT_REMEDY}."
        )
    warn(f"With --unit {overrides.unit}, {finding}. Check the unit.")


def _channel_type(name: str, declared: str) -> str:
    declared = declared.strip().lower()
    declared = _DECLARED_TYPES.get(declared, declared)
    if declared in ("eog", "ecg", "emg"):
        return declared
    if re.search(_TYPES_BY_NAME["stim"], declared):
        return "stim"
    # Many formats call every channel EEG, so the name has the last word.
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
        f"--channels gives {len(overrides.channels)} names, and {origin} has {len(signals)} signal channels. "
        "Give one name for each, in order, with - for any that is not EEG."
    )


def _scale(
    names: Sequence[str], kinds: list[str], units: Sequence[str], overrides: Overrides, origin: str
) -> Array:
    """Also turns into `misc` any supposed voltage that has another unit than its neighbours' voltages."""
    signals = [row for row, kind in enumerate(kinds) if kind in VOLTAGE_TYPES]
    factors = {row: overrides.microvolts or microvolts_per(units[row]) for row in signals}
    if signals and not any(factors.values()):
        declared = units[signals[0]].strip()
        said = (
            f"gives its unit as {declared!r}, which is no voltage" if declared else "does not give its unit"
        )
        raise GaitloopError(f"{origin} {said}. Give it with {UNIT_REMEDY}.")
    scale = np.ones((len(names), 1))
    for row, factor in factors.items():
        if factor is None:
            kinds[row] = "misc"
            note(f"{names[row]} has no unit of voltage, so it is not taken for EEG.")
        else:
            scale[row] = factor
    return scale


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Canonical names, except where two would become one. Labels that are the same get a number."""
    plain = [canonical(name) for name in names]
    counts, own_counts, seen = Counter(plain), Counter(names), Counter[str]()
    distinct = []
    for name, own in zip(plain, names, strict=True):
        numbered = f"{own}-{seen[own]}" if own_counts[own] > 1 else own
        distinct.append(name if counts[name] == 1 else numbered)
        seen[own] += 1
    return tuple(distinct)
