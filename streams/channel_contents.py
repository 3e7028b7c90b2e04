"""What the values of a channel or column show it to be, where they are not those of a working electrode."""

from collections.abc import Container, Sequence
from enum import StrEnum

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.streams.units import GRAVITY

MIN_SAMPLES = 32
"""Over fewer, EEG too can rise steadily."""
_MIN_RUN = 8
"""Samples. An electrode that works at all changes on this many nearly in a row. A trigger does not."""
_POSTURE_SAMPLES = 5000
"""So many, from the start, are enough to see gravity."""
_SHORTEST_POSTURE = 2.0
"""Seconds. Over fewer, a slow wave of EEG can look like an offset."""
_LONGEST_DRIFT = 10.0
"""Seconds for which an electrode that settles may rise as steadily as a clock."""
_USUAL_RATE = 250.0
"""Hz, for a table whose rate is not yet known."""
_UNIX_2001 = 1e9
"""Seconds."""
_MAX_CODE = 2**16 - 1
_MAX_GRADE = 10
"""Whole numbers from 0 to this are no EEG, however often they change."""
_MAX_LEVEL = 100.0
"""Per cent, of a battery or of a contact's quality."""
_GRAVITY_SIZES = (1.0, GRAVITY, 1000.0)
"""In g, m/s² and mg."""
_STEADY = 0.1
"""The spread of an accelerometer's norm, as a share of gravity, that a slow wave does not stay under."""
_TIMES_SMALLER = 100
"""Than the median channel, for a channel to be nearly constant."""


class Content(StrEnum):
    COUNTER = "a counter"
    TIME = "a time stamp"
    FLAG = "a flag"
    CODE = "a trigger code"
    LEVEL = "a battery or other level"
    SPARSE = "values in some rows only"
    ACCELERATION = "an accelerometer"
    FLAT = "a constant"
    """The only one that may be an electrode, though not one that works."""


def contents(
    channels: Sequence[Array], rate: float | None = None, electrodes: Sequence[Array] = ()
) -> list[Content | None]:
    """What each channel holds, or None where it looks like EEG. `electrodes` are known, and for comparison.

    Notes
    -----
    These are gaitloop's own rules. `content_of` judges each channel alone. Then three neighbours with the
    size of gravity are an accelerometer, unless their offsets and spreads are like those of the others.
    A channel that varies far less than the others is flat, or an accelerometer's axis if it stays at gravity.
    """
    found = [content_of(channel, rate) for channel in channels]
    if not channels or len(channels[0]) < MIN_SAMPLES:
        return found
    starts = np.array([channel[:_POSTURE_SAMPLES] for channel in (*channels, *electrodes)])
    measures = np.array([_offset_and_spread(start) for start in starts])

    is_short = len(starts[0]) < (_SHORTEST_POSTURE * (rate or _USUAL_RATE))

    def working(without: Container[int] = ()) -> Array:
        rows = [at for at, content in enumerate(found) if content is None and at not in without]
        chosen = measures[[*rows, *range(len(found), len(starts))]]
        return chosen[chosen[:, 1] > 0]

    unrest = {
        first: share
        for first in range(len(channels) - 2)
        if (share := _unrest_of_gravity(starts[first : first + 3])) is not None
    }
    # An electrode and two of the axes may also add up to gravity, but less steadily.
    for first in sorted(unrest, key=unrest.__getitem__):
        trio = slice(first, first + 3)
        is_taken = {Content.ACCELERATION, Content.COUNTER, Content.TIME} & set(found[trio])
        is_sure = not is_short or unrest[first] < _STEADY
        if not is_taken and _stands_out(measures[trio], working(range(first, first + 3)), is_sure):
            found[trio] = [Content.ACCELERATION] * 3
    least = np.median(working()[:, 1]) / _TIMES_SMALLER if len(working()) else 0.0
    for at, (offset, spread) in enumerate(measures[: len(found)]):
        if found[at] is None and 0 < spread < least:
            found[at] = Content.ACCELERATION if _is_one_g(offset, _GRAVITY_SIZES[:2]) else Content.FLAT
    return found


def content_of(channel: Array, rate: float | None = None) -> Content | None:
    """What one channel holds, or None if it may be an electrode, even one that drifts or is railed."""
    known = channel[np.isfinite(channel)]
    if len(channel) < MIN_SAMPLES or not len(known):
        return None
    # A change of unit leaves rounding errors.
    is_whole = np.allclose(known, known.round(), rtol=1e-12, atol=0)
    known = known.round() if is_whole else known
    if len(known) < 0.6 * len(channel):
        return Content.CODE if is_whole else Content.SPARSE
    steps, low, high = np.diff(known), known.min(), known.max()
    if low == high and is_whole and 0 < low <= _MAX_LEVEL:
        return Content.FLAG if low == 1 else Content.LEVEL
    if progress := _progress(known, steps[steps != 0], is_whole, rate):
        return progress
    changes = np.flatnonzero(steps)
    is_live = (changes[_MIN_RUN:] - changes[:-_MIN_RUN] <= 1.5 * _MIN_RUN).any()
    is_held = not is_live and len(changes) < len(steps) / 4
    if is_whole and (low, high) == (0, 1) and known.mean() > 0.75:
        return Content.FLAG
    # An electrode may have stopped soon after the first sample, or started shortly before the last.
    edge = min(2 * _MIN_RUN, len(steps) // 4)
    if not ((changes >= edge) & (changes < len(steps) - edge)).any():
        return Content.FLAT
    if is_whole and low >= -1 and high <= (_MAX_CODE if is_held else _MAX_GRADE):
        return Content.CODE
    if not is_held or _is_railed(known[1:][steps == 0], low, high):
        return None
    return Content.CODE if is_whole or low == 0 else Content.LEVEL


def _progress(values: Array, moves: Array, is_whole: bool, rate: float | None) -> Content | None:
    """A counter, a clock, or a level that runs down. `moves` are the steps that are not 0."""
    if not len(moves) or 0.1 <= (rising := (moves > 0).mean()) <= 0.9:
        return None
    if values.min() > _UNIX_2001 and rising > 0.9:
        return Content.TIME
    if len(moves) < max(_MIN_RUN, len(values) / 50):
        return None
    step = np.median(moves)
    if np.isclose(moves, step, rtol=1e-3, atol=0).mean() > 0.5:
        if is_whole and abs(step) <= 2:
            return Content.COUNTER
        return Content.TIME if step > 0 else Content.LEVEL
    # An electrode that settles also moves one way, but it slows down, and its speed is not a clock's.
    lag = min(len(values) // 4, 250)
    early, late = map(np.median, np.array_split((values[lag:] - values[:-lag]) / lag, 2))
    if not early or abs(late / early - 1) > 0.1:
        return None
    if early < 0:
        return Content.LEVEL if not rising and 0 <= values[-1] < values[0] <= _MAX_LEVEL else None
    if rate is None or len(values) > _LONGEST_DRIFT * rate:
        return Content.TIME
    return Content.TIME if np.isclose(early * rate, (1, 1e3, 1e6, 1e9), rtol=0.1).any() else None


def _is_railed(held: Array, low: float, high: float) -> bool:
    """Whether the only values that are held are those furthest from 0, and are like an amplifier's limits."""
    rails = [limit for limit, is_outer in ((low, low < 0), (high, high > 0)) if is_outer]
    is_large = max(-low, high) > _MAX_LEVEL
    return bool(np.isin(held, rails).all() and (is_large or np.isclose(-low, high, rtol=0.01, atol=0)))


def _unrest_of_gravity(trio: Array) -> float | None:
    """The spread of three channels' norm as a share of its size, or None if they do not show gravity."""
    # OpenBCI writes zeros between the accelerometer's samples.
    trio = trio[:, np.isfinite(trio).all(axis=0) & trio.any(axis=0)]
    if trio.shape[1] < _MIN_RUN or not np.ptp(trio, axis=1).all():
        return None
    size, spread = _offset_and_spread(np.hypot.reduce(trio, axis=0))
    has_direction = np.hypot.reduce(np.median(trio, axis=1)) > 0.8 * size
    return spread / size if has_direction and _is_one_g(size, _GRAVITY_SIZES) else None


def _stands_out(trio: Array, others: Array, is_sure: bool) -> bool:
    """Electrodes' offsets can add up to the size of gravity by chance. Each row is an offset and a spread."""
    own_offset, own_spread = trio[:, 0].max(), np.median(trio[:, 1])
    if not len(others):
        # With nothing to compare, 1,000 is more likely an offset in µV than gravity in mg.
        return is_sure and own_offset < 2 * GRAVITY
    offset, spread = np.median(others, axis=0)
    is_alike = own_offset < 10 * offset and spread / 4 < own_spread < 10 * spread
    return own_spread < spread / 10 or (is_sure and not is_alike)


def _is_one_g(size: float, gravities: Sequence[float]) -> bool:
    return any(0.85 < size / gravity < 1.3 for gravity in gravities)


def _offset_and_spread(channel: Array) -> tuple[float, float]:
    known = channel[np.isfinite(channel)]
    low, middle, high = np.percentile(known, (25, 50, 75)) if len(known) else (0.0, 0.0, 0.0)
    return abs(middle), high - low
