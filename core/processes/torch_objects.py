"""Finding, copying and pickling PyTorch and skorch objects, without importing either library.

PyTorch refuses to pickle a layer with a parametrization, such as the max-norm layer of braindecode's EEGNet.
skorch pickles its module even for a deep copy, so it fails on those, and on a module of a notebook.
"""

import copy
import sys
from collections.abc import Iterator
from typing import Any, TypeVar

T = TypeVar("T")


def is_network(value: Any) -> bool:
    """Whether it is a skorch estimator. Those of braindecode are."""
    return _is_instance(value, "skorch", "NeuralNet")


def is_torch_module(value: Any) -> bool:
    return _is_instance(value, "torch.nn", "Module")


def is_tensor(value: Any) -> bool:
    return _is_instance(value, "torch", "Tensor")


def is_estimator(value: Any) -> bool:
    """Whether it is an object with a method `fit`, and so may hold what was learnt."""
    return callable(getattr(type(value), "fit", None)) and hasattr(value, "__dict__")


def parts_of(value: Any, seen: set[int] | None = None) -> Iterator[Any]:
    """The estimators and PyTorch modules in `value`, depth first. Networks and modules are not entered."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return
    seen.add(id(value))
    inside: Any = ()
    if is_network(value) or is_torch_module(value):
        yield value
    elif is_estimator(value):
        yield value
        inside = vars(value).values()
    elif isinstance(value, list | tuple | dict):
        inside = value.values() if isinstance(value, dict) else value
    for item in inside:
        yield from parts_of(item, seen)


def deep_copy(value: T) -> T:
    """`copy.deepcopy`, which copies a skorch estimator attribute by attribute."""
    networks = [part for part in parts_of(value) if is_network(part)] if "skorch" in sys.modules else []
    memo: dict[int, Any] = {id(network): object.__new__(type(network)) for network in networks}
    for network in networks:
        vars(memo[id(network)]).update(copy.deepcopy(vars(network), memo))
    return copy.deepcopy(value, memo)


def reduce_by_attributes(value: Any) -> Any:
    """For a pickler's `reducer_override`: how to pickle one of these objects, or None for any other."""
    if is_network(value) or (is_torch_module(value) and "parametrizations" in value._modules):
        return _new, (type(value),), dict(vars(value)), None, None, _set_attributes
    return None


def _new(cls: type) -> Any:
    return object.__new__(cls)


def _set_attributes(value: Any, attributes: dict[str, Any]) -> None:
    vars(value).update(attributes)


def _is_instance(value: Any, module: str, name: str) -> bool:
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and issubclass(type(value), cls)
