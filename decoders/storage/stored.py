"""Fitted objects as JSON values and plain arrays.

A stored class declares a fixed tag, and lists its stored attributes as annotations::

    class Mdm(Stored, tag="Mdm"):
        whiteners_: list[Array]

A file names the class by its tag, so the class can be renamed or moved freely. It names an attribute without
the trailing underscore of a fitted value. Attributes that begin with an underscore hold the state of a
stream. They are not stored, and `reset` creates them.

A new tag for a class, or a change to its attributes, needs a migration in `gaitloop.core.files.migrations`.
"""

from collections.abc import Mapping
from functools import cache
from inspect import get_annotations
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.settings import Settings
from gaitloop.core.task import Task

CLASSES: dict[str, type] = {"Task": Task}
"""By tag: the only classes that a model file can name. Loading never imports code that the file names."""


class Stored:
    """Base of the classes that can be stored. A subclass does not inherit the tag of its base."""

    def __init_subclass__(cls, tag: str = "") -> None:
        if tag and CLASSES.setdefault(tag, cls) is not cls:
            raise TypeError(f"{CLASSES[tag].__name__} already has the tag {tag!r}. Choose another.")


def encode(value: Any, arrays: list[np.ndarray]) -> Any:
    """`value` as JSON values. Its arrays are appended to `arrays` and referred to by number."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        return [encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"table": {key: encode(item, arrays) for key, item in value.items()}}
    tag = next((tag for tag, cls in CLASSES.items() if cls is type(value)), None)
    if tag is None:
        raise GaitloopError(
            f"{type(value).__name__} has no storage tag, so a model file cannot hold it. "
            "Make the model with `gaitloop.calibrate`, and keep only JSON values in its notes."
        )
    if isinstance(value, Settings):
        return {"tag": tag, "settings": value.model_dump(mode="json")}
    names = stored_attributes(CLASSES[tag]).items()
    return {"tag": tag, "attributes": {key: encode(getattr(value, name), arrays) for key, name in names}}


def decode(value: Any, arrays: Mapping[int, np.ndarray]) -> Any:
    """The inverse of `encode`. Tuples come back as lists."""
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "table" in value:
        return {key: decode(item, arrays) for key, item in value["table"].items()}
    cls: Any = CLASSES[value["tag"]]
    if issubclass(cls, Settings):
        return cls.parse(value["settings"])
    instance = object.__new__(cls)
    for key, name in stored_attributes(cls).items():
        setattr(instance, name, decode(value["attributes"][key], arrays))
    return instance


@cache
def stored_attributes(cls: type) -> dict[str, str]:
    """The names of a class's stored attributes, by their keys in the file."""
    names = sorted(name for base in cls.__mro__ for name in get_annotations(base))
    return {name.removesuffix("_"): name for name in names if not name.startswith("_")}
