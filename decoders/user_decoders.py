"""Finding a user's decoder, and pointing at the user's own line when it is at fault."""

import copy
import inspect
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.files.text import read_text
from gaitloop.core.task import Task

_MOST_SOURCE_BYTES = 10_000_000
_SIGNATURES = {"fit": "fit(self, recordings)", "reset": "reset(self)", "push": "push(self, eeg)"}


@contextmanager
def user_code_errors(what: str) -> Iterator[None]:
    """Turn a fault in a user's code into one message with their file and line."""
    try:
        yield
    except GaitloopError:
        raise
    except (Exception, SystemExit) as error:
        place = _place_of(error)
        cause = error.msg if isinstance(error, SyntaxError) else str(error).strip().rstrip(".")
        remedy = "Mend that line." if place else "Check that it takes this input."
        if isinstance(error, ModuleNotFoundError):
            remedy = "Install that module beside gaitloop, or mend its name."
        raise GaitloopError(f"{what} failed{place}: {type(error).__name__}: {cause}. {remedy}") from error


def find(spec: str) -> tuple[Any, str]:
    """What `FILE.py:NAME` or `module:NAME` names, and the place where the name is given."""
    origin, _, name = (part.strip() for part in spec.rpartition(":"))
    if not origin or not name or name.endswith(".py"):
        raise GaitloopError(
            f"{spec} does not name a decoder in the file. Write it as {spec.rstrip(':')}:NAME."
        )
    with user_code_errors(f"Importing {origin}"):
        module = _run_file(Path(origin)) if origin.lower().endswith(".py") else _import(origin)
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            raise unknown(f"name in {origin}:", part, [own for own in dir(found) if not own.startswith("_")])
        found = getattr(found, part)
    place = ""
    with suppress(OSError, GaitloopError, TypeError):
        lines = read_text(inspect.getfile(module), _MOST_SOURCE_BYTES).split("\n")
        for number, line in enumerate(lines, 1):
            if re.match(rf"(class |def )?{re.escape(name)}\s*[(:=]", line):
                place = f"{inspect.getfile(module)}, line {number}"
    return found, place


def build(thing: Any, task: Task, seed: int, place: str = "") -> Any:
    """A fresh object from an instance, a class or a function. The last two may ask for `task` and `seed`."""
    name = getattr(thing, "__name__", type(thing).__name__)
    if inspect.isclass(thing) or (callable(thing) and not hasattr(thing, "fit")):
        with user_code_errors(f"Calling {name}" + (f" ({place})" if place else "")):
            asked = inspect.signature(thing).parameters
            made = thing(**{key: value for key, value in (("task", task), ("seed", seed)) if key in asked})
        # A function may return the same object each time, and one that cannot be copied is taken as new.
        with suppress(Exception):
            made = made if inspect.isclass(thing) else copy.deepcopy(made)
    else:
        try:
            made = copy.deepcopy(thing)
        except Exception as error:
            raise GaitloopError(
                f"The decoder {name} cannot be copied ({error}), and each calibration needs its own. "
                "Name its class, or a function that returns a new one."
            ) from error
    _require_methods(made, _definition(type(made)) or place or _definition(thing))
    return made


def is_classifier(thing: Any) -> bool:
    return not hasattr(thing, "push") and hasattr(thing, "fit") and hasattr(thing, "predict")


def _require_methods(made: Any, place: str) -> None:
    absent = [text for name, text in _SIGNATURES.items() if not callable(getattr(made, name, None))]
    if absent and not is_classifier(made):
        raise GaitloopError(
            f"{type(made).__name__}{f' ({place})' if place else ''} is no decoder: it lacks "
            f"{' and '.join(absent)}. Add what is missing, or give a classifier with fit and predict."
        )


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


def _definition(thing: Any) -> str:
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        if _is_users(inspect.getfile(thing)):
            return f"{inspect.getfile(thing)}, line {inspect.getsourcelines(thing)[1]}"
    return ""


def _place_of(error: BaseException) -> str:
    if isinstance(error, SyntaxError) and error.filename:
        return f" at {error.filename}, line {error.lineno}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if _is_users(frame.f_code.co_filename) and not frame.f_globals.get("__name__", "").startswith(
            "gaitloop."
        ):
            return f" at {frame.f_code.co_filename}, line {line}"
    return ""


def _is_users(file: str) -> bool:
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    return (
        file.endswith((".py", ".PY")) and Path(file).is_absolute() and not file.startswith(tuple(libraries))
    )
