"""The model file: a zip archive of `model.json` and numeric `.npy` arrays."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.core.files.archive import ArchiveFormat
from gaitloop.decoders.storage.stored import decode, encode

_FORMAT = ArchiveFormat("model", "gaitloop.calibrate", 4_000_000_000)


def write(path: str | Path, content: Mapping[str, Any]) -> None:
    arrays: list[np.ndarray] = []
    _FORMAT.write(path, encode(content, arrays)["table"], arrays)


@contextmanager
def reading(path: str | Path) -> Iterator[tuple[dict[str, Any], Callable[[], dict[str, Any]]]]:
    """The migrated index, and a function that decodes it. An error in the block is reported as damage."""
    with _FORMAT.reading(path) as (index, arrays):
        yield index, lambda: decode({"table": index}, arrays())
