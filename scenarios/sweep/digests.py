"""Hashes that are the same in every process, and that change when a value or a user's code does."""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import cloudpickle

from gaitloop.core.processes.packing import is_importable
from gaitloop.core.processes.torch_objects import is_tensor, reduce_by_attributes

_IGNORED_MEMBERS = {"__slotnames__", "__firstlineno__", "_abc_impl", "__annotations__", "__builtins__"}
_IGNORED_MEMBERS |= {"__loader__", "__spec__", "__file__", "__cached__"}


def digest(*values: Any) -> str:
    """32 hexadecimal digits. Importable code counts by its name, and other code by its content."""
    sha256 = hashlib.sha256()
    _StablePickler(SimpleNamespace(write=sha256.update), protocol=4).dump(values)
    return sha256.hexdigest()[:32]


class _StablePickler(cloudpickle.Pickler):
    """Leaves out what differs between processes: the order of sets, file names, and the ids of classes."""

    def __init__(self, file: Any, protocol: int) -> None:
        super().__init__(file, protocol)
        self._described: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        return reduce_by_attributes(value) or super().reducer_override(value)

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str):
            # Pickle would otherwise tell equal texts apart by whether they are one object.
            return value.encode(errors="surrogatepass")
        if isinstance(value, set | frozenset):
            return sorted(map(digest, value))
        if is_tensor(value) and not type(value).__name__.startswith("Uninitialized"):
            # Its pickle holds its address.
            return str(value.dtype), value.detach().cpu().reshape(-1).tolist(), tuple(value.shape)
        if isinstance(value, TypeVar):
            return value.__name__
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        return self._definition(value) if isinstance(value, ModuleType | type | FunctionType) else None

    def _definition(self, value: Any) -> Any:
        is_module = isinstance(value, ModuleType)
        module, name = (value.__name__, "") if is_module else (value.__module__, value.__qualname__)
        if "<" not in name and is_importable(module):
            return f"{module}.{name}"
        if id(value) in self._described:
            return name
        self._described.add(id(value))
        if isinstance(value, FunctionType):
            used = [
                value.__globals__[key] for key in _global_names(value.__code__) if key in value.__globals__
            ]
            return value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used
        # A member with `__objclass__` is a slot, such as `__dict__`.
        members = [
            (key, member)
            for key, member in vars(value).items()
            if key not in _IGNORED_MEMBERS and not hasattr(member, "__objclass__")
        ]
        return name, () if is_module else value.__bases__, members


def _global_names(code: CodeType) -> Iterator[str]:
    """Not `co_names`, which also has attributes: `self.result` is no use of a notebook's `result`."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
