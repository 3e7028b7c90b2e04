"""Units as files and streams spell them, and the typical amplitude of a signal."""

import re

import numpy as np

from gaitloop.core.recording import Array

GRAVITY = 9.80665
PLAUSIBLE_MICROVOLTS = (0.2, 5000.0)
"""The standard deviation of a second of scalp EEG lies well inside this, even from dry electrodes."""

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_VOLTAGE = re.compile(
    r"(\d*\.?\d+(?:e[-+]?\d+)?)?\*?(|m|milli|u|micro|n|nano)v(?:olts?)?(?:/(?:count|bit|lsb))?"
)
_POWERS_OF_TEN = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # as MNE-LSL writes volts
_ANGULAR = {
    r"(rad|radians?)(/|per)?(s|sec|second)(-1)?": 1.0,
    r"dps|(°|º|deg|degrees?)(/|per)?(s|sec|second)(-1)?": np.pi / 180,
}
_ACCELERATION = {
    r"(m|meters?|metres?)(/|per)?(s|sec|second)(\^?-?2|²|/s|squared)": 1.0,
    "g": GRAVITY,
    "mg": GRAVITY / 1000,
}


def microvolts_per(unit: str) -> float | None:
    """Microvolts in one of this unit, such as `mV` or `0.02235uV`, or None if it is not a voltage."""
    text = _plain(unit)
    found = _VOLTAGE.fullmatch(text)
    if found:
        return float(found[1] or 1) * _PREFIXES[found[2]] or None
    return _POWERS_OF_TEN.get(text)


def radians_per_second_per(unit: str) -> float | None:
    return _look_up(unit, _ANGULAR)


def metres_per_second_squared_per(unit: str) -> float | None:
    return _look_up(unit, _ACCELERATION)


def typical_amplitude(signals: Array, rate: float) -> float:
    """The median standard deviation of one-second segments of (channels, samples), in the signals' unit.

    Up to 30 evenly spaced segments of each channel are used. Flat ones are left out; if all are, it is 0.
    """
    length = min(signals.shape[1], max(2, round(rate)))
    if length < 2 or not len(signals):
        return 0.0
    starts = np.unique(np.linspace(0, signals.shape[1] - length, 30).astype(int))
    seconds = np.stack([signals[:, start : start + length] for start in starts])
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = (seconds - seconds[..., :1]).std(axis=-1)
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) if sizes.size else 0.0


def _look_up(unit: str, factors: dict[str, float]) -> float | None:
    return next((factor for pattern, factor in factors.items() if re.fullmatch(pattern, _plain(unit))), None)


def _plain(unit: str) -> str:
    # Case folding turns the micro sign into a small mu. UTF-8 that was read as Latin-1 puts an Â before it.
    return re.sub(r"[\s_â()]", "", unit.casefold()).replace("\u03bc", "u").replace(",", ".")
