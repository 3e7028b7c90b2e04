"""Which channels are EEG, by their names. Most formats and streams declare every channel as EEG."""

import re
from collections.abc import Sequence

from gaitloop.core.channels import EOG_CHANNELS, canonical, cap_label, is_electrode, names_an_electrode
from gaitloop.core.notices import note

_MUSCLES = "tibialis|soleus|gastroc|vastus|rectus|femoris|peroneus|gluteus|semitend|hamstring|quadriceps"
_TYPES_BY_NAME = {
    "stim": r"^(status|sti[\s\d]*|stim\w*|trg|markers?[\s_]*(channel|\d*)|events?)$|trig(?!no|ht)"
    r"|marker.?(hardware|value)|hardware.?marker",
    "eog": r"eog|^([vh]eo[lru]?|[lr]oc|[lis]o[12])$",
    "ecg": r"e[ck]g",
    "emg": rf"emg|{_MUSCLES}|^([lr]|left|right)[\s_-]?(ta|sol)$|^(ta|sol)[\s_-]?([lr]|left|right)?$",
    "misc": r"^-$|aux|^acc|^gyr|^mag|batt|counter|packet|validation|^resp|^[xyz]_dir|^gsr|^temp|^ppg|^spo2"
    r"|^time|^sample|^(erg|plet|ana|aib|bip|sync)[\s_]*\d*$|interpolate|quality|^[ce]q[\s._]|raw.?cq",
}
_DECLARED_TYPES = {"": "eeg", "exg": "eeg", "ref": "eeg", "ekg": "ecg", "heog": "eog", "veog": "eog"}
_NUMBERED = re.compile(
    r"(?i)((eeg|exg(?=.?ch))[\s_.:-]*)?(e|el|elec|electrode|ch|chan|channel)?[\s_.:#-]*\d+"
)
_CODED = re.compile(r"(?i)[a-z]{1,3}\d{1,3}|\d{1,3}[a-z]{1,2}")
"""Such as 3LB or RR2 on an equidistant cap."""
_FEWEST_CODED = 16
"""Electrodes. A few such names are more likely those of muscles."""
_EARS = ("A1", "A2", "M1", "M2")


def declared_type(declared: str) -> str:
    """One of gaitloop's types for the word that a file or stream uses. No word means EEG."""
    declared = declared.strip().lower()
    declared = _DECLARED_TYPES.get(declared, declared)
    if declared in ("eeg", "eog", "ecg", "emg"):
        return declared
    return "stim" if re.search(_TYPES_BY_NAME["stim"], declared) else "misc"


def channel_type(name: str, declared: str = "") -> str:
    """The type of one channel. The name decides where the declared type is EEG or is absent."""
    kind = declared_type(declared)
    named = next((each for each, pattern in _TYPES_BY_NAME.items() if re.search(pattern, name.lower())), None)
    if kind == "eeg":
        return named or ("eog" if canonical(name) in EOG_CHANNELS else "eeg")
    return "stim" if (kind, named) == ("misc", "stim") else kind


def strangers(names: Sequence[str], types: Sequence[str]) -> list[int]:
    """The rows of type EEG whose names are no electrode's, among channels that have electrodes' names.

    Notes
    -----
    These are gaitloop's own rules. Names of the 10-05 system, derivations such as ``Fp1-F7``, and BioSemi's
    cap are electrodes. Numbered channels, such as ``E12`` or ``Ch3``, are a cap if they outnumber those, and
    are otherwise the amplifier's spare inputs. With neither kind of name, no channel is a stranger.
    """
    rows = [row for row, kind in enumerate(types) if kind == "eeg"]
    named = {row for row in rows if cap_label(names[row]) or names_an_electrode(names[row])}
    on_scalp = sum(canonical(names[row]) not in _EARS for row in named)
    numbered = {row for row in rows if _NUMBERED.fullmatch(names[row])}
    coded = {
        row
        for row in rows
        if _CODED.fullmatch(names[row]) and not is_electrode(names[row]) and names[row][:2].upper() != "EX"
    }
    if len(coded - numbered) >= _FEWEST_CODED:
        numbered |= coded
    cap = numbered if len(numbered) > on_scalp else set()
    return [row for row in rows if row not in named and row not in cap] if on_scalp or cap else []


def note_channels(names: Sequence[str], no_electrodes: Sequence[int], bads: Sequence[str]) -> None:
    """Say which rows were taken for no electrodes, which channels are bad, and which cap was recognised."""
    if no_electrodes:
        note(
            f"Not used as EEG, since no electrode is so named: {', '.join(names[n] for n in no_electrodes)}."
        )
    if bads:
        note(f"Marked bad, and left out of calibration: {', '.join(bads)}.")
    if name := next(filter(cap_label, names), None):
        note(
            f"The electrodes have the names of a cap such as BioSemi's, which are not 10-05 sites. So "
            f"{cap_label(name)} is called {name}, and the others likewise."
        )
