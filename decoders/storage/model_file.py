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

MOST_BYTES = 4_000_000_000
_MOST_JSON_BYTES = 50_000_000
_INDEX = "model.json"


def write(path: str | Path, content: Mapping[str, Any]) -> None:
    """The file appears whole or not at all, and the same model gives the same bytes."""
    path = Path(path).expanduser()
    arrays: list[np.ndarray] = []
    index = {
        "format": "gaitloop model",
        "format_version": VERSIONS["model"],
        **encode(content, arrays)["table"],
    }
    text = json.dumps(index, indent=1)
    if sum(array.nbytes + 1000 for array in arrays) + len(text) > MOST_BYTES:
        raise GaitloopError(
            f"The model would be over the limit of {MOST_BYTES / 1e6:,.0f} MB. Calibrate on less data."
        )
    try:
        with atomic_write(path) as draft, zipfile.ZipFile(draft, "w") as file:
            file.writestr(zipfile.ZipInfo(_INDEX), text)
            for number, array in enumerate(arrays):
                with file.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                    npy.write_array(member, array, version=(1, 0), allow_pickle=False)
    except OSError as error:
        raise GaitloopError(
            f"Cannot write the model to {path}: {error.strerror}. Choose another place."
        ) from None


@contextmanager
def reading(path: str | Path) -> Iterator[tuple[dict[str, Any], Callable[[], dict[str, Any]]]]:
    """The plain index, and a function that decodes all of it. Any fault inside the block means damage."""
    path = existing_file(path, MOST_BYTES)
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
            "Copy it again, or make a new one with gaitloop calibrate."
        ) from None


def _index(file: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    unpacked = sum(member.file_size for member in file.infolist())
    if unpacked > MOST_BYTES or file.getinfo(_INDEX).file_size > _MOST_JSON_BYTES:
        raise GaitloopError(
            f"{path} unpacks to {unpacked / 1e6:,.0f} MB, which is over the limit for a model "
            f"({MOST_BYTES / 1e6:,.0f} MB, {_MOST_JSON_BYTES / 1e6:.0f} MB of it text). Calibrate again."
        )
    return migrate("model", json.loads(file.read(_INDEX)), path)


def _arrays(file: zipfile.ZipFile) -> dict[int, np.ndarray]:
    arrays = {}
    for entry in file.infolist():
        if entry.filename.endswith(".npy"):
            with file.open(entry) as member:
                npy.read_magic(member)
                shape, _, kind = npy.read_array_header_1_0(member)
                if (
                    kind.kind not in "biuf"
                    or math.prod(shape) * kind.itemsize != entry.file_size - member.tell()
                ):
                    raise ValueError(f"{entry.filename} is not the array of numbers that it says it is")
                member.seek(0)
                arrays[int(Path(entry.filename).stem)] = npy.read_array(member, allow_pickle=False)
    return arrays
