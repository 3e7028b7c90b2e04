"""A user's values as the lists, tables and numeric arrays that a model file holds, with their types kept."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError, require
from gaitloop.core.processes.torch_objects import is_tensor

ABSENT = object()
"""Stands for a value that is neither in the file nor in the decoder that the user names."""


def _refuse(value: Any, *_: Any) -> Any:
    raise GaitloopError(
        f"The state holds a {type(value).__name__}, and a model file takes only numbers, text, None, arrays "
        "and tensors, in lists, tuples and dictionaries. Give its arrays, or a module's state_dict()."
    )


def flatten(value: Any, other: Callable[[Any], Any] = _refuse) -> Any:
    """A copy of `value` for the file. `other` flattens each object of a type that is not known here."""
    cls = type(value)
    if cls in (type(None), bool, int, float, str):
        return value
    if cls is list:
        return [flatten(item, other) for item in value]
    if cls is tuple:
        return {"kind": "tuple", "items": flatten(list(value), other)}
    if cls in (dict, OrderedDict):
        return {"kind": "dict", "keys": flatten([*value], other), "items": flatten([*value.values()], other)}
    if isinstance(value, np.generic) and value.dtype.kind in "biufcU":
        return {"kind": "scalar", "array": flatten(np.asarray(value))}
    if is_tensor(value):
        is_bfloat = str(value.dtype) == "torch.bfloat16"  # which NumPy lacks
        array = (value.float() if is_bfloat else value).detach().cpu().numpy()
        return {"kind": "bfloat16" if is_bfloat else "tensor", "array": flatten(array)}
    if cls is not np.ndarray or value.dtype.kind not in "biufcUO":
        return other(value)
    if value.dtype.kind == "c":
        return {"kind": "complex", "array": np.stack([value.real, value.imag])}
    if value.dtype.kind in "UO":
        kind = "texts" if value.dtype.kind == "U" else "objects"
        return {"kind": kind, "shape": list(value.shape), "items": flatten(value.ravel().tolist(), other)}
    return value.copy("K")


def rebuild(flat: Any, given: Any = ABSENT, other: Callable[[Any, Any], Any] = _refuse) -> Any:
    """The inverse of `flatten`. `other` also gets what stands in the same place in `given`."""
    if isinstance(flat, list):
        is_alike = isinstance(given, list | tuple) and len(given) == len(flat)
        items = [rebuild(item, given[i] if is_alike else ABSENT, other) for i, item in enumerate(flat)]
        return given if any(item is ABSENT for item in items) else items
    if not isinstance(flat, dict):
        return flat.copy("K") if isinstance(flat, np.ndarray) else flat
    if "items" in flat:
        return _container(flat, given, other)
    if "array" not in flat:
        return other(flat, given)
    array = rebuild(flat["array"])
    if flat["kind"] == "scalar":
        return array[()]
    if flat["kind"] == "complex":
        return np.asarray(array[0] + 1j * array[1])
    tensor = require("torch", "deep", "This model").from_numpy(array)
    return tensor.bfloat16() if flat["kind"] == "bfloat16" else tensor


def _container(flat: dict[str, Any], given: Any, other: Callable[[Any, Any], Any]) -> Any:
    kind, keys = flat["kind"], rebuild(flat.get("keys", []), ABSENT, other)
    if keys is ABSENT:
        return given
    if kind == "dict":
        givens = [given.get(key, ABSENT) if isinstance(given, dict) else ABSENT for key in keys]
    else:
        is_alike = isinstance(given, tuple) and len(given) == len(flat["items"])
        givens = list(given) if is_alike else [ABSENT] * len(flat["items"])
    items = [rebuild(*pair, other) for pair in zip(flat["items"], givens, strict=True)]
    if any(item is ABSENT for item in items):
        return given
    if kind == "dict":
        return dict(zip(keys, items, strict=True))
    if kind == "tuple":
        return tuple(items)
    array = np.array(items, str) if kind == "texts" else np.fromiter(items, object, len(items))
    return array.reshape(flat["shape"])
