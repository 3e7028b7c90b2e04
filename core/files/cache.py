"""Arrays that are slow to compute, kept in the user's cache folder."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from gaitloop.core.files.atomic import atomic_write


def cached_arrays(name: str, key: str, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The arrays in the file of this name. They are computed again if it is unreadable or has another key."""
    path = user_cache_path("gaitloop") / name
    with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        if stored["key"] == key:
            return {each: stored[each] for each in stored if each != "key"}
    arrays = compute()
    with suppress(OSError), atomic_write(path) as temporary:
        np.savez(temporary, key=key, **arrays)
    return arrays
