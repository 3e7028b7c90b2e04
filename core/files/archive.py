"""The container of model and twin files: a zip archive of one JSON index and numeric `.npy` arrays."""

import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.atomic import atomic_write
from gaitloop.core.files.formats import VERSIONS, migrate
from gaitloop.core.files.text import existing_file

_MAX_JSON_BYTES = 50_000_000
_KEYWORDS = {"model": "model", "twin": "subject"}
"""The argument that takes each kind of archive."""


@dataclass(frozen=True)
class ArchiveFormat:
    kind: str
    """Its key in `VERSIONS`. The index is called ``KIND.json``."""
    maker: str
    """The public function that makes such a file."""
    most_bytes: int

    def write(self, path: str | Path, index: Mapping[str, Any], arrays: Sequence[np.ndarray]) -> None:
        """The file appears whole or not at all, and the same content gives the same bytes."""
        path, kind = Path(path).expanduser(), self.kind
        header = {"format": f"gaitloop {kind}", "format_version": VERSIONS[kind]}
        text = json.dumps(header | dict(index), indent=1)
        if len(text) > _MAX_JSON_BYTES:
            raise GaitloopError(
                f"The {kind} would have over {_MAX_JSON_BYTES / 1e6:.0f} MB of text, which is the limit. "
                "Keep long lists of numbers as NumPy arrays."
            )
        if sum(array.nbytes + 1000 for array in arrays) + len(text) > self.most_bytes:
            raise GaitloopError(
                f"The {kind} would be over the limit of {self.most_bytes / 1e6:,.0f} MB. "
                f"Give `{self.maker}` less data."
            )
        try:
            with atomic_write(path) as draft, zipfile.ZipFile(draft, "w") as file:
                file.writestr(zipfile.ZipInfo(f"{kind}.json"), text)
                for number, array in enumerate(arrays):
                    with file.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                        npy.write_array(member, array, version=(1, 0), allow_pickle=False)
        except OSError as error:
            raise GaitloopError(
                f"Cannot write the {kind} {path}: {error.strerror}. Choose another path."
            ) from None

    @contextmanager
    def reading(
        self, path: str | Path
    ) -> Iterator[tuple[dict[str, Any], Callable[[], dict[int, np.ndarray]]]]:
        """The migrated index, and a function that reads the arrays. An error in the block is damage."""
        path = existing_file(path, self.most_bytes)
        if (kind := archive_kind(path)) and kind != self.kind:
            raise GaitloopError(
                f"{path} is a gaitloop {kind}, and not a {self.kind}. Give it as `{_KEYWORDS[kind]}`, with "
                f"the file extension .{kind}, or make a {self.kind} with `{self.maker}`."
            )
        try:
            with zipfile.ZipFile(path) as file:
                yield self._index(file, path), lambda: _arrays(file)
        except GaitloopError:
            raise
        except PermissionError:
            raise GaitloopError(f"You may not read {path}. Change its permissions.") from None
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise GaitloopError(
                f"{path} is not a gaitloop {self.kind}, or it is damaged ({cause}). "
                f"Copy it again, or make a new one with `{self.maker}`."
            ) from None

    def _index(self, file: zipfile.ZipFile, path: Path) -> dict[str, Any]:
        unpacked, name = sum(member.file_size for member in file.infolist()), f"{self.kind}.json"
        if unpacked > self.most_bytes or file.getinfo(name).file_size > _MAX_JSON_BYTES:
            raise GaitloopError(
                f"{path} unpacks to {unpacked / 1e6:,.0f} MB, which is over the limit for a {self.kind} "
                f"({self.most_bytes / 1e6:,.0f} MB, {_MAX_JSON_BYTES / 1e6:.0f} MB of it text). "
                f"Make a new one with `{self.maker}`."
            )
        return migrate(self.kind, json.loads(file.read(name)), path)


def archive_kind(path: Path) -> str | None:
    """`model` or `twin`, by the file's content, or None for any other file."""
    with suppress(Exception):
        if path.is_file():
            with zipfile.ZipFile(path) as file:
                return next(kind for kind in _KEYWORDS if f"{kind}.json" in file.namelist())
    return None


def _arrays(file: zipfile.ZipFile) -> dict[int, np.ndarray]:
    arrays = {}
    for entry in file.infolist():
        if entry.filename.endswith(".npy"):
            with file.open(entry) as member:
                npy.read_magic(member)
                shape, _, dtype = npy.read_array_header_1_0(member)
                size = entry.file_size - member.tell()
                if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize != size:
                    raise ValueError(f"{entry.filename} is not the array of numbers that it says it is")
                member.seek(0)
                arrays[int(Path(entry.filename).stem)] = npy.read_array(member, allow_pickle=False)
    return arrays
