"""Compiling with numba, also where its cache cannot be written."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from typing import Any

import numba

from gaitloop.core.notices import warn


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options. With no folder for its cache, that one raises an error on import."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError as error:
            if "no locator available" not in str(error):
                raise
        _cache_until_exit()
        return numba.njit(**options)(function)

    return decorate


def _cache_until_exit() -> None:
    # A new private folder: numba runs what it finds in its cache, and others could fill one of a fixed name.
    folder = tempfile.mkdtemp(prefix="gaitloop-numba-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # Child processes share it through the variable.
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder
    warn(
        "Compiled code cannot be kept in gaitloop's folder or your home folder, so each start compiles it "
        "again. To keep it, set the environment variable NUMBA_CACHE_DIR to a folder that you can write to."
    )
