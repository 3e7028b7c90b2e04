"""Numbers and names as a reader wants them."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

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
