"""What MNE ignores in a BCI2000 file: the channels' names, offsets and gains."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from gaitloop.core.recording import Array

_START = re.compile(rb"(?:BCI2000V=\s*\S+\s+)?HeaderLen=\s*(\d+)\s+SourceCh=\s*(\d+)")
_FIRST_LINE = 200
"""Bytes."""


def is_bci2000(path: Path) -> bool:
    return bool(_start(path))


def names_and_units(values: Array, labels: Sequence[str], path: Path) -> tuple[list[str], list[str]]:
    """Each row's name, and the size of one count, such as 0.1uV. The offsets are subtracted in place."""
    start = _start(path)
    assert start is not None
    with path.open("rb") as file:
        header, count = file.read(int(start[1])).decode("latin1"), int(start[2])
    names, units = list(labels), [""] * len(labels)
    for row, name in enumerate(_entries(header, "ChannelNames")[:count]):
        names[row] = name
    for row, offset in enumerate(_entries(header, "SourceChOffset")[:count]):
        values[row] -= float(offset) if re.fullmatch(r"-?\d+\.?\d*", offset) else 0.0
    for row, gain in enumerate(_entries(header, "SourceChGain")[:count]):
        # A gain with no unit is in µV.
        units[row] = gain.replace("muV", "uV") if gain.endswith("V") else f"{gain}uV"
    return names, units


def _start(path: Path) -> re.Match[bytes] | None:
    with path.open("rb") as file:
        return _START.match(file.read(_FIRST_LINE))


def _entries(header: str, parameter: str) -> list[str]:
    """Of a list parameter, whose first number is its length."""
    found = re.search(rf"list {parameter}= *(\d+) (.*)", header)
    return [unquote(entry) for entry in found[2].split()[: int(found[1])]] if found else []
