"""What tells one twin from another: the content of its file, and never its path."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from gaitloop.core.errors import GaitloopError
from gaitloop.synth.twin.twin_file import SUFFIX, read_twin


@dataclass(frozen=True)
class TwinCopy:
    """A twin's file as it was read, which can be sent to a process that has another disk."""

    name: str
    sha256: str
    content: bytes = field(repr=False)


def copy_of_twin(path: str | Path) -> TwinCopy:
    read_twin(path)  # for its messages
    file = Path(path).expanduser().resolve()
    status = file.stat()
    return _copy(file, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=4)
def _copy(path: Path, *_version: int) -> TwinCopy:
    content = path.read_bytes()
    return TwinCopy(path.name, hashlib.sha256(content).hexdigest(), content)


def twins_in(folder: Path) -> list[Path]:
    """By name. Other files, hidden files and subfolders are ignored."""
    try:
        names = [path for path in folder.iterdir() if path.suffix.lower() == SUFFIX and not path.is_dir()]
    except OSError as error:
        raise GaitloopError(f"{folder} cannot be read ({error.strerror}). Check its permissions.") from None
    return sorted(path for path in names if not path.name.startswith("."))
