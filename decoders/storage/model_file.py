"""The model file: a zip archive of `model.json` and numeric `.npy` arrays."""

import json
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.atomic import atomic_write
from gaitloop.core.files.formats import VERSIONS, migrate
from gaitloop.core.files.text import existing_file
from gaitloop.decoders.storage.stored import decode, encode

_MAX_BYTES = 4_000_000_000
_MAX_JSON_BYTES = 50_000_000
_INDEX = "model.json"


def write(path: str | Path, content: Mapping[str, Any]) -> None:
    """The file appears whole or not at all, and the same model gives the same bytes."""
    path = Path(path).expanduser()
    arrays: list[np.ndarray] = []
    header = {"format": "gaitloop model", "format_version": VERSIONS["model"]}
    text = json.dumps(header | encode(content, arrays)["table"], indent=1)
    if sum(array.nbytes + 1000 for array in arrays) + len(text) > _MAX_BYTES:
        raise GaitloopError(
            f"The model would be over the limit of {_MAX_BYTES / 1e6:,.0f} MB. Calibrate on less data."
        )
    try:
        with atomic_write(path) as draft, zipfile.ZipFile(draft, "w") as file:
            file.writestr(zipfile.ZipInfo(_INDEX), text)
            for number, array in enumerate(arrays):
                with file.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                    npy.write_array(member, array, version=(1, 0), allow_pickle=False)
    except OSError as error:
        raise GaitloopError(
            f"Cannot write the model {path}: {error.strerror}. Choose another path."
        ) from None


@contextmanager
def reading(path: str | Path) -> Iterator[tuple[dict[str, Any], Callable[[], dict[str, Any]]]]:
    """The migrated index, and a function that decodes it. An error in the block is reported as damage."""
    path = existing_file(path, _MAX_BYTES)
    try:
        with zipfile.ZipFile(path) as file:
            index = _index(file, path)
            yield index, lambda: decode({"table": index}, _arrays(file))
    except GaitloopError:
        raise
    except PermissionError:
        raise GaitloopError(f"You may not read {path}. Change its permissions.") from None
    except Exception as error:
        raise GaitloopError(
            f"{path} is not a gaitloop model, or it is damaged ({type(error).__name__}: {str(error)[:200]}). "
            "Copy it again, or make a new one with `gaitloop.calibrate`."
        ) from None


def _index(file: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    unpacked = sum(member.file_size for member in file.infolist())
    if unpacked > _MAX_BYTES or file.getinfo(_INDEX).file_size > _MAX_JSON_BYTES:
        raise GaitloopError(
            f"{path} unpacks to {unpacked / 1e6:,.0f} MB, which is over the limit for a model "
            f"({_MAX_BYTES / 1e6:,.0f} MB, {_MAX_JSON_BYTES / 1e6:.0f} MB of it text). Calibrate again."
        )
    return migrate("model", json.loads(file.read(_INDEX)), path)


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
