"""Repair BrainVision's header and marker files for MNE, after they were edited or renamed."""

import re
from pathlib import Path

from gaitloop.core.files.text import read_text
from gaitloop.core.notices import note, warn

_MAX_BYTES = 50_000_000
_KEYWORDS = r"(?im)^((?:DataFormat|DataOrientation|BinaryFormat)\s*=)(.*)"


def clean_header(path: Path, folder: Path) -> Path:
    """A copy in `folder`, in UTF-8, that points to the original data file and to a copy of the markers."""
    header = _cleaned(path)
    data = _linked_file(header, "DataFile", ".eeg", path)
    markers = _linked_file(header, "MarkerFile", ".vmrk", path)
    copy = folder / "markers.vmrk"
    if markers.is_file() and markers.stat().st_size:
        copy.write_text(_cleaned(markers), encoding="utf-8")
    else:
        if _value(header, "MarkerFile"):
            warn(f"{markers} is missing or empty, so {path.name} has no events.")
        copy.write_text("BrainVision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
    header = re.sub(r"(?im)^(DataFile|MarkerFile|Codepage)\s*=.*\n", "", header)
    entries = f"Codepage=UTF-8\nDataFile={data.absolute()}\nMarkerFile={copy.name}\n"
    header = re.sub(r"(?im)^\[Common Infos\]\n", lambda found: found[0] + entries, header, count=1)
    (folder / "header.vhdr").write_text(header, encoding="utf-8")
    return folder / "header.vhdr"


def _cleaned(path: Path) -> str:
    lines = [line.strip() for line in read_text(path, _MAX_BYTES).replace("\u00a0", " ").strip().split("\n")]
    first = next((at for at, line in enumerate(lines) if re.match(r"(?i)brain ?vision", line)), 0)
    text = re.sub(_KEYWORDS, lambda found: found[1] + found[2].upper(), "\n".join(lines[first:]))
    return re.sub(r"(?im)^Codepage\s*=.*", "Codepage=UTF-8", text) + "\n"


def _value(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}[ \t]*=[ \t]*(.*)", header)
    return found[1] if found else ""


def _linked_file(header: str, key: str, suffix: str, path: Path) -> Path:
    """The file that the header names, or else the one that was renamed along with the header."""
    name = re.split(r"[\\/]", _value(header, key))[-1].replace("$b", path.stem)
    named = path.with_name(name) if name.strip(".") else path.with_suffix(suffix)
    renamed = path.with_suffix(named.suffix or suffix)
    if named.is_file() or not renamed.is_file():
        return named
    note(f"{path.name} names {named.name}, which is not there, so {renamed.name} was read.")
    return renamed
