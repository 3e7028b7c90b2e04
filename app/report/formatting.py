"""Numbers, scores and names as text."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from gaitloop.scenarios.scoring.confidence_intervals import Score

UNKNOWN = "n/a"


def number(value: Any, unit: str = "") -> str:
    """A count in full, and any other number to three significant digits. Text stays as it is."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return UNKNOWN if value is None else str(value)
    if not math.isfinite(value):
        return UNKNOWN
    size = float(value) + 0.0
    digits = f"{size:,.0f}" if isinstance(value, Integral) or abs(size) >= 999.5 else f"{size:.3g}"
    return f"{digits}\u00a0{unit}" if unit else digits


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return UNKNOWN
    # Rounding must not turn a few errors into none.
    return f"{100 * share:.{1 if 0 < share < 0.01 or 0.99 < share < 1 else 0}f}\u00a0%"


def interval(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{number(low)} to {number(high)}"


def rounded(value: float | None) -> str:
    return number(None if value is None else round(value, 2))


def score_value(key: str, value: float | None) -> str:
    """A rate as a number, and any other score as a percentage."""
    return rounded(value) if key.endswith("_per_min") else percent(value)


def score_interval(key: str, score: Score) -> str:
    return f"{score_value(key, score['low']).rstrip('%').rstrip()} to {score_value(key, score['high'])}"


def interval_and_chance(key: str, score: Score) -> str:
    chance = "" if score["chance"] is None else f"; chance\u00a0{score_value(key, score['chance'])}"
    return score_interval(key, score) + chance


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}\u00a0min {rest}\u00a0s" if minutes >= 2 else number(seconds, "s")


def in_words(key: str) -> str:
    """`artifact_directions` becomes `Artifact directions`."""
    return key[:1].upper() + key[1:].replace("_", " ")


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def dotted_settings(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested settings as text, under their dotted keys. Empty ones are left out."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= dotted_settings(value, f"{prefix}{key}.")
        elif text := setting_text(value):
            flat[prefix + key] = text
    return flat


def setting_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{key}={setting_text(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list | tuple):
        return ", ".join(map(setting_text, value))
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
