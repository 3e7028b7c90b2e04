"""Digests that are the same in every process, and change when a value or a user's code does."""

import dis
import hashlib
import pickle
import sys
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any

_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl", "__annotations__"}


class Digest(pickle.Pickler):
    """Code that can be imported counts by name, and its module is listed. A script's counts by content."""

    def __init__(self, *values: Any) -> None:
        self._hash = hashlib.sha256()
        super().__init__(SimpleNamespace(write=self._hash.update), protocol=4)
        self.modules: set[str] = set()
        self._described: set[int] = set()
        self.dump(values)

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:32]

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, str):
            # Pickle would otherwise tell equal texts apart by whether they are one object.
            return thing.encode(errors="surrogatepass")
        if isinstance(thing, set | frozenset):
            return sorted(Digest(member).text for member in thing)
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            return thing.__name__
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, MappingProxyType):
            return dict(thing)
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, cached_property):
            return (thing.func,)
        if isinstance(thing, staticmethod | classmethod):
            return (thing.__func__,)
        if isinstance(thing, type | FunctionType):
            return self._definition(thing)
        return None

    def _definition(self, thing: Any) -> Any:
        home, name = thing.__module__, thing.__qualname__
        if home != "__main__" and home in sys.modules:
            self.modules.add(home)
            if "<" not in name:
                return f"{home}.{name}"
        if id(thing) in self._described:
            return name
        self._described.add(id(thing))
        if isinstance(thing, type):
            members = [pair for pair in vars(thing).items() if pair[0] not in _BOOKKEEPING]
            return name, thing.__bases__, [pair for pair in members if not _is_slot(pair[1])]
        used = [thing.__globals__[word] for word in _names(thing.__code__) if word in thing.__globals__]
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, enclosed, used


def _is_slot(member: Any) -> bool:
    return hasattr(member, "__objclass__")


def _names(code: CodeType) -> Iterator[str]:
    """The global names that the code reads."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
