"""One generator for each random part, so that changing one part leaves the others' numbers alone."""

from zlib import crc32

import numpy as np

from gaitloop.core.errors import GaitloopError


def generator(seed: int, *path: str | int) -> np.random.Generator:
    """The generator of the part named by `path`, such as ``generator(7, "blinks", session)``."""
    if seed < 0:
        raise GaitloopError(f"`seed` is {seed}. Give a whole number from 0 upwards.")
    key = [crc32(str(part).encode()) for part in path]
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
