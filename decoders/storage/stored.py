"""What a decoder has learnt, as JSON values and plain arrays.

A stored class lists what it keeps as annotations. Names that begin with an underscore belong to the stream,
and `reset` makes them anew. Renaming a class or a kept name changes the model format.
"""

from collections.abc import Mapping
from functools import cache
from inspect import get_annotations
from typing import Any, ClassVar

import numpy as np

from gaitloop.core.settings import Settings
from gaitloop.core.task import Task


class Stored:
    """Base of the only classes that a model file can name."""

    _kinds: ClassVar[dict[str, type]] = {"Task": Task}

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("gaitloop.decoders."):
            Stored._kinds[cls.__name__] = cls


class StoredSettings(Settings):
    """Settings that a model file can name."""

    def __init_subclass__(cls) -> None:
        Stored._kinds[cls.__name__] = cls


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` as JSON values. Its arrays are appended to `arrays` and referred to by number."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return [encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"table": {key: encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, Settings):
        return {"kind": type(value).__name__, "settings": value.model_dump(mode="json")}
    if isinstance(value, Stored):
        kind: type = type(value)
        kept = {name: encode(getattr(value, name), arrays) for name in _kept(kind)}
        return {"kind": kind.__name__, "kept": kept}
    return value


def decode(value: Any, arrays: Mapping[int, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "table" in value:
        return {key: decode(item, arrays) for key, item in value["table"].items()}
    kind: Any = Stored._kinds[value["kind"]]
    if issubclass(kind, Settings):
        return kind.parse(value["settings"])
    made = object.__new__(kind)
    for name in _kept(kind):
        setattr(made, name, decode(value["kept"][name], arrays))
    return made


@cache
def _kept(kind: type) -> list[str]:
    names = {name for base in kind.__mro__ for name in get_annotations(base)}
    return sorted(name for name in names if not name.startswith("_"))
