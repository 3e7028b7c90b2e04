"""Finding a user's decoder, and naming the user's line when it is at fault."""

import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

from gaitloop.core.errors import GaitloopError, GaitloopWarning, unknown
from gaitloop.core.files.text import read_text
from gaitloop.core.imu_input import uses_imu
from gaitloop.core.processes.torch_objects import deep_copy
from gaitloop.core.processes.user_files import is_user_file, user_line
from gaitloop.core.task import Task
from gaitloop.decoders.estimators.seeding import seeded_weights

_MOST_SOURCE_BYTES = 10_000_000
_SIGNATURES = {"fit": "fit(self, recordings)", "reset": "reset(self)", "push": "push(self, eeg)"}


@contextmanager
def user_code_errors(what: str) -> Iterator[None]:
    """Turn a fault in a user's code into one message with their file and line."""
    try:
        yield
    except (GaitloopError, GaitloopWarning):
        raise
    except (Exception, SystemExit) as error:
        place = user_line(error)
        cause = error.msg if isinstance(error, SyntaxError) else str(error).strip().rstrip(".")
        remedy = "Fix that line." if place else "Check that it takes this input."
        if isinstance(error, ModuleNotFoundError):
            remedy = "Install that module beside gaitloop, or correct its name."
        raise GaitloopError(f"{what} failed{place}: {type(error).__name__}: {cause}. {remedy}") from error


def find(spec: str) -> tuple[Any, str]:
    """What `FILE.py:NAME` or `module:NAME` names, and the place where the name is given."""
    origin, _, name = (part.strip() for part in spec.rpartition(":"))
    if not origin or not name or name.endswith(".py"):
        raise GaitloopError(
            f"{spec} does not name a decoder in the file. Write it as {spec.rstrip(':')}:NAME."
        )
    # A file runs only once, so what it makes cannot follow the seed of a run.
    with user_code_errors(f"Importing {origin}"), seeded_weights(0):
        module = _run_file(Path(origin)) if origin.lower().endswith(".py") else _import(origin)
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            raise unknown(f"name in {origin}:", part, [key for key in dir(found) if not key.startswith("_")])
        found = getattr(found, part)
    place = ""
    with suppress(OSError, GaitloopError, TypeError):
        lines = read_text(inspect.getfile(module), _MOST_SOURCE_BYTES).split("\n")
        for number, line in enumerate(lines, 1):
            if re.match(rf"(class |def )?{re.escape(name)}\s*[(:=]", line):
                place = f"{inspect.getfile(module)}, line {number}"
    return found, place


def build(value: Any, task: Task, seed: int, place: str = "") -> Any:
    """A fresh object from an instance, a class or a function. The last two may ask for `task` and `seed`."""
    name = getattr(value, "__name__", type(value).__name__)
    if inspect.isclass(value) or (callable(value) and not hasattr(value, "fit")):
        with user_code_errors(f"Calling {name}" + (f" ({place})" if place else "")), seeded_weights(seed):
            asked = inspect.signature(value).parameters
            made = value(**{key: value for key, value in (("task", task), ("seed", seed)) if key in asked})
        # A function may return the same object each time, and one that cannot be copied is taken as new.
        with suppress(Exception):
            made = made if inspect.isclass(value) else deep_copy(made)
    else:
        try:
            made = deep_copy(value)
        except Exception as error:
            raise GaitloopError(
                f"The decoder {name} cannot be copied ({error}), and each calibration needs a copy. "
                "Give its class, or a function that returns a new one."
            ) from error
    _require_methods(made, _place_of_definition(type(made)) or place or _place_of_definition(value))
    return made


def is_classifier(value: Any) -> bool:
    return not hasattr(value, "push") and hasattr(value, "fit") and hasattr(value, "predict")


def _require_methods(made: Any, place: str) -> None:
    absent = [text for name, text in _SIGNATURES.items() if not callable(getattr(made, name, None))]
    if absent and not is_classifier(made):
        raise GaitloopError(
            f"{type(made).__name__}{f' ({place})' if place else ''} is not a decoder: it lacks "
            f"{' and '.join(absent)}. Add what is missing, or give a classifier with fit and predict."
        )
    _require_imu_argument(made, f"{type(made).__name__}{f' ({place})' if place else ''}")


def _require_imu_argument(made: Any, name: str) -> None:
    def takes(*arguments: None) -> bool:
        try:
            inspect.signature(made.push).bind(*arguments)
        except (TypeError, AttributeError):
            return False
        except ValueError:
            pass  # compiled code has no signature
        return True

    if uses_imu(made) and not takes(None, None):
        raise GaitloopError(f"{name} has uses_imu = True, so it needs push(self, eeg, imu). Add that.")
    if not uses_imu(made) and takes(None, None) and not takes(None):
        raise GaitloopError(f"The push of {name} takes two arguments. To get the IMUs, add uses_imu = True.")


def _import(name: str) -> ModuleType:
    # An installed command does not look in the current folder, as `python -m` would.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return import_module(name)


def _run_file(path: Path) -> ModuleType:
    return _run_source(path.expanduser().resolve(), read_text(path, _MOST_SOURCE_BYTES))


@lru_cache(maxsize=16)
def _run_source(path: Path, source: str) -> ModuleType:
    """A file runs once however many decoders are made from it, under a name that shadows nothing."""
    module = ModuleType(f"_gaitloop_user_{crc32(bytes(path)):x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _place_of_definition(value: Any) -> str:
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        if is_user_file(inspect.getfile(value)):
            return f"{inspect.getfile(value)}, line {inspect.getsourcelines(value)[1]}"
    return ""
