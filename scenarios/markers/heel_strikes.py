"""Markers of heel strikes. They are no cues and end no period; a twin's gait artifact is fitted to them."""

import re

HEEL_STRIKES = ("left_heel_strike", "right_heel_strike", "heel_strike")
"""Their labels."""

_MARKER = re.compile(r"(l|r|left|right)?[ _/-]?(?:hs|heel[ _-]?strike)[ _/-]?(l|r|left|right)?", re.I)


def heel_strike_label(marker: str) -> str | None:
    """One of `HEEL_STRIKES` for a marker such as ``LHS``, ``Heel strike`` or ``Comment/HS_right``."""
    found = _MARKER.fullmatch(marker.strip()) or _MARKER.fullmatch(marker.rpartition("/")[2].strip())
    if not found:
        return None
    side = (found[1] or found[2] or "heel")[0].lower()
    return next(label for label in HEEL_STRIKES if label[0] == side)
