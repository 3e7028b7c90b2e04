"""Telling a user's Python files from those of libraries, and finding the user's line in a traceback."""

import site
import sys
import sysconfig
import traceback
from pathlib import Path

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *sys.modules["gaitloop"].__path__,
)


def is_library(path: Path) -> bool:
    """Whether a file or folder belongs to Python, to an installed package or to gaitloop."""
    return any(
        path.is_relative_to(folder) or path.resolve().is_relative_to(Path(folder).resolve())
        for folder in _LIBRARY_FOLDERS
    )


def is_user_file(file: str) -> bool:
    return file.lower().endswith(".py") and Path(file).is_absolute() and not is_library(Path(file))


def user_line(error: BaseException) -> str:
    """The text " at FILE, line N" for the innermost frame in a user's file, or "" if there is none."""
    if isinstance(error, SyntaxError) and error.filename:
        return f" at {error.filename}, line {error.lineno}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if is_user_file(frame.f_code.co_filename):
            return f" at {frame.f_code.co_filename}, line {line}"
    return ""
