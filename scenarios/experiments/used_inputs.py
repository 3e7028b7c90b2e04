"""The channels and markers that a calibration, an evaluation or a run used, as stored and as printed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gaitloop.scenarios.markers.heel_strikes import HEEL_STRIKES
from gaitloop.scenarios.markers.labels import ENDS, IGNORE, UNSCORED
from gaitloop.scenarios.markers.usage import MarkerRow

UsedInputs = dict[str, Any]

MARKER_COLUMNS = ("Marker", "From", "Count", "Used as", "Scored (s)")

_MOST_UNUSED = 12
"""Markers that are listed one by one though they have no label. Some programs number each of theirs."""
_ROLES = {ENDS: "ends a period", IGNORE: "ignored"}
_BASES = {
    "given": "",
    "default": "",
    "name": " (chosen by its name)",
    "timing": " (chosen by its timing)",
    "doubtful": " (but may end a period)",
}


def used_inputs(
    channels: Sequence[str], left_out: Mapping[str, str], markers: Sequence[MarkerRow], notes: Iterable[str]
) -> UsedInputs:
    """`left_out` has the reason for each channel, and `notes` says how the files or streams were read."""
    labelled = [row for row in markers if row["label"]]
    unused = [row for row in markers if not row["label"]]
    return {
        "channels": list(channels),
        "left_out": dict(left_out),
        "markers": labelled + unused[:_MOST_UNUSED] + _merged(unused[_MOST_UNUSED:]),
        "notes": list(dict.fromkeys(notes)),
    }


def channel_lines(used: UsedInputs) -> dict[str, str]:
    reasons: dict[str, list[str]] = {}
    for name, reason in used["left_out"].items():
        reasons.setdefault(reason, []).append(name)
    left_out = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in reasons.items())
    return {
        f"Channels used ({len(used['channels'])})": ", ".join(used["channels"]),
        f"Channels left out ({len(used['left_out'])})": left_out or "none",
    }


def marker_table(used: UsedInputs) -> list[tuple[str, ...]]:
    """Rows for `MARKER_COLUMNS`."""
    return [
        (
            row["marker"],
            row["origin"] or "-",
            str(row["count"]),
            row["label"] or _ROLES[row["role"]] + _BASES[row["basis"]],
            f"{row['scored_s']:.1f}" if row["label"] not in (None, *UNSCORED, *HEEL_STRIKES) else "-",
        )
        for row in used["markers"]
    ]


def _merged(rows: Sequence[MarkerRow]) -> list[MarkerRow]:
    groups = ([row for row in rows if row["role"] == role] for role in _ROLES)
    return [
        group[0]
        if len(group) == 1
        else group[0]
        | {
            "marker": f"{len(group)} others",
            "origin": "",
            "basis": "default",
            "count": sum(row["count"] for row in group),
        }
        for group in groups
        if group
    ]
