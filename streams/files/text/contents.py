"""What the values of a column show it to be, where they cannot be those of an electrode."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.streams.units import GRAVITY

_MIN_ROWS = 32
"""Over fewer rows, EEG too can rise steadily."""
_MIN_RUN = 8
"""Rows. An electrode that works at all changes on this many in a row, and a trigger does not."""
_POSTURE_ROWS = 5000
"""So many, from the start, are enough to see gravity."""
_UNIX_2001 = 1e9
"""Seconds."""
_MAX_CODE = 2**16 - 1
_MAX_GRADE = 10
"""Whole numbers from 0 to this are no EEG, however often they change."""
_MAX_LEVEL = 100.0
"""Per cent, of a battery or of a contact's quality."""
_GRAVITY_SIZES = (1.0, GRAVITY, 1000.0)
"""In g, m/s² and mg."""


class Content(StrEnum):
    COUNTER = "a counter"
    TIME = "a time stamp"
    FLAG = "a flag"
    CODE = "a trigger code"
    LEVEL = "a battery or other level"
    SPARSE = "values in some rows only"
    ACCELERATION = "an accelerometer"


def contents(columns: Sequence[Array]) -> list[Content | None]:
    """What each column holds, or None where it may be an electrode.

    Notes
    -----
    These are gaitloop's own rules. Three neighbours with the size of gravity are an accelerometer, unless
    their offsets and spreads are like those of the other columns. `content_of` judges the rest.
    """
    found = [content_of(column) for column in columns]
    starts = np.array([column[:_POSTURE_ROWS] for column in columns])
    measures = np.array([_offset_and_spread(column) for column in starts])
    for first in range(len(columns) - 2):
        trio = slice(first, first + 3)
        if {Content.ACCELERATION, Content.COUNTER, Content.TIME} & set(found[trio]) or not _is_gravity(
            starts[trio]
        ):
            continue
        others = [at for at, content in enumerate(found) if content is None and not first <= at < first + 3]
        if not _are_alike(measures[trio], measures[others]):
            found[trio] = [Content.ACCELERATION] * 3
    return found


def content_of(column: Array) -> Content | None:
    """What one column holds, or None if it may be an electrode, even a flat or railed one."""
    known = column[np.isfinite(column)]
    if len(column) < _MIN_ROWS or not len(known):
        return None
    is_whole = not (known % 1).any()
    if len(known) < 0.6 * len(column):
        return Content.CODE if is_whole else Content.SPARSE
    steps = np.diff(known)
    moves = steps[steps != 0]
    if not len(moves):
        # A flat electrode stays at 0, at its offset or at a rail.
        if not is_whole or not 0 < known[0] <= _MAX_LEVEL:
            return None
        return Content.FLAG if known[0] == 1 else Content.LEVEL
    low, high = known.min(), known.max()
    if low > _UNIX_2001:
        return Content.TIME
    if len(moves) >= max(_MIN_RUN, len(steps) / 50) and (moves > 0).mean() > 0.9:
        return Content.COUNTER if is_whole and np.median(moves) <= 2 else Content.TIME
    if (moves < 0).all() and known[-1] > 0 and (known[0] <= _MAX_LEVEL or len(moves) >= _MIN_RUN):
        return Content.LEVEL
    changes = np.flatnonzero(steps)
    is_live = (changes[_MIN_RUN:] - changes[:-_MIN_RUN] == _MIN_RUN).any()
    is_held = not is_live and len(moves) < len(steps) / 4
    if is_whole and low >= -1 and high <= (_MAX_CODE if is_held else _MAX_GRADE):
        return Content.FLAG if (low, high) == (0, 1) and known.mean() > 0.75 else Content.CODE
    if not is_held or _is_railed(np.unique(known)):
        return None
    return Content.CODE if is_whole or low == 0 else Content.LEVEL


def _is_railed(levels: Array) -> bool:
    return len(np.unique(np.sign(levels))) == len(levels) and np.abs(levels).max() > _MAX_LEVEL


def _is_gravity(trio: Array) -> bool:
    # OpenBCI writes zeros between the accelerometer's samples.
    trio = trio[:, np.isfinite(trio).all(axis=0) & trio.any(axis=0)]
    if trio.shape[1] < _MIN_RUN or not np.ptp(trio, axis=1).all():
        return False
    size = np.median(np.hypot.reduce(trio, axis=0))
    has_direction = np.hypot.reduce(np.median(trio, axis=1)) > 0.8 * size
    return has_direction and any(0.85 < size / gravity < 1.3 for gravity in _GRAVITY_SIZES)


def _are_alike(trio: Array, others: Array) -> bool:
    """Electrodes' offsets can add up to the size of gravity by chance. Each row is an offset and a spread."""
    live = others[others[:, 1] > 0]
    if not len(live):
        return False
    offset, spread = np.median(live, axis=0)
    own_offset, own_spread = trio[:, 0].max(), np.median(trio[:, 1])
    return own_offset < 10 * offset and spread / 4 < own_spread < 10 * spread


def _offset_and_spread(column: Array) -> tuple[float, float]:
    known = column[np.isfinite(column)]
    low, middle, high = np.percentile(known, (25, 50, 75)) if len(known) else (0.0, 0.0, 0.0)
    return abs(middle), high - low
