"""Messages between the checks and the decoder's process."""

import sys
import sysconfig
from types import ModuleType
from typing import IO, Any

import cloudpickle

from gaitloop.core.errors import GaitloopError

_HEADER = 8
_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_HEADER, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None once the other side has gone."""
    header = pipe.read(_HEADER)
    size = int.from_bytes(header, "little")
    message = pipe.read(size)
    return message if len(header) == _HEADER and len(message) == size else None


def packed(decoder: Any) -> bytes:
    """A decoder's name or object, with the code of any class that another process could not import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    stray = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered and _is_stray(name, module)
    ]
    for module in stray:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(decoder)
    except Exception as error:
        raise GaitloopError(
            f"The decoder cannot be sent to the process in which it is checked ({error}). "
            "Give its class, a function that returns a new one, or FILE.py:NAME."
        ) from error
    finally:
        for module in stray:
            cloudpickle.unregister_pickle_by_value(module)


def is_own_file(file: str) -> bool:
    """Whether it is the user's Python, and not a library's."""
    return file.endswith(".py") and not file.startswith(_LIBRARIES)


def _is_stray(name: str, module: ModuleType) -> bool:
    """Whether it was loaded from a file by other means than the import path, as pytest loads tests."""
    facts = vars(module) if type(module) is ModuleType else {}
    file = facts.get("__file__")
    if not isinstance(file, str) or not is_own_file(file) or facts.get("__name__") != name:
        return False
    top = name.partition(".")[0]
    found = next(filter(None, (finder.find_spec(top, None) for finder in sys.meta_path)), None)
    return found is None or not file.startswith(
        tuple(found.submodule_search_locations or [str(found.origin)])
    )
