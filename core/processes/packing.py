"""Packing a user's decoder or other object, with its code, for another process.

==================================================  =======================================
The code is in                                      It travels as
==================================================  =======================================
an installed library                                its name
FILE.py, or a module that the user can import       its name, and a `CodeBundle` of files
a script, a notebook or a module that pytest loads  bytecode, inside the cloudpickle
==================================================  =======================================
"""

import io
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from gaitloop.core.errors import GaitloopError
from gaitloop.core.processes.code_bundles import CodeBundle, bundle_file, bundle_package
from gaitloop.core.processes.torch_objects import reduce_by_attributes
from gaitloop.core.processes.user_files import is_library, is_user_file


@dataclass(frozen=True)
class PackedObject:
    pickled: bytes = field(repr=False)
    bundles: tuple[CodeBundle, ...]
    is_file: bool = False
    """Whether the object is the text `FILE.py:NAME`, relative to the folder of its one bundle."""

    @contextmanager
    def opened(self) -> Iterator[Callable[[], Any]]:
        """Make the code importable. Gives a function that returns a new copy of the object."""
        with ExitStack() as stack:
            folders = [stack.enter_context(bundle.opened()) for bundle in self.bundles]
            if self.is_file:
                yield lambda: str(folders[0] / pickle.loads(self.pickled))
            else:
                yield lambda: pickle.loads(self.pickled)


def pack(value: Any, description: str = "The decoder") -> PackedObject:
    """Pack any object. A text that is `FILE.py:NAME` or `module:NAME` gets the code that it names.

    A file or module that does not exist is no error here: whoever imports it reports that.
    """
    origin, _, name = map(str.strip, value.rpartition(":")) if isinstance(value, str) else ("", "", "")
    is_file, file = origin.lower().endswith(".py"), io.BytesIO()
    try:
        if is_file and name and (path := Path(origin).expanduser()).is_file():
            relative = f"{path.resolve().name}:{name}"
            return PackedObject(pickle.dumps(relative), (bundle_file(path),), is_file=True)
        with ExitStack() as stack:
            pickler = _Pickler(file, stack)
            pickler.dump(value)
        packages = {module.partition(".")[0] for module in (*pickler.modules, "" if is_file else origin)}
        bundles = [
            bundle_package(place.parent.resolve(), package)
            for package in sorted(filter(str.isidentifier, packages - sys.stdlib_module_names))
            # `module:NAME` may also be in the current folder.
            for place in _locations(package) or [Path.cwd() / package]
            if not is_library(place)
        ]
    except Exception as error:
        raise GaitloopError(
            f"{description} cannot be sent to another process ({str(error).rstrip('.')}). A decoder that "
            "cannot be pickled can be given as its class, a function that returns a new one, or FILE.py:NAME."
        ) from error
    return PackedObject(file.getvalue(), tuple(bundle for bundle in bundles if bundle.files))


def is_importable(module: str) -> bool:
    """Whether another process with this import path would get the same module by this name."""
    if module == "__main__" or module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None)
    if not (isinstance(file, str) and is_user_file(file)):
        return True
    return any(Path(file).is_relative_to(place) for place in _locations(module.partition(".")[0]))


def _locations(package: str) -> list[Path]:
    """The file or folders from which a top-level name would be imported, whatever `sys.modules` holds."""
    spec = next(filter(None, (finder.find_spec(package, None) for finder in sys.meta_path)), None)
    return [Path(place) for place in spec.submodule_search_locations or [str(spec.origin)]] if spec else []


class _Pickler(cloudpickle.Pickler):
    """Lists the modules that it refers to by name, and pickles the code of all others."""

    def __init__(self, file: io.BytesIO, stack: ExitStack) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._stack = stack

    def reducer_override(self, value: Any) -> Any:
        module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        if isinstance(module, str) and module in sys.modules and module not in self.modules:
            if is_importable(module):
                self.modules.add(module)
            elif module not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[module])
                self._stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        return reduce_by_attributes(value) or super().reducer_override(value)
