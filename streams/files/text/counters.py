"""Lost and repeated samples, from a column that counts samples or packets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.recording import Array

MAX_REORDERED = 8
"""Samples. A counter that steps back by more has wrapped or restarted."""

_PERIODS = (2**8, 2**16, 2**32)
_MAX_SHORT_PERIOD = 1024
"""A counter that returns to its start from a higher value that is no power of 2 was restarted."""


@dataclass(frozen=True)
class CounterSteps:
    steps: NDArray[np.int64]
    """How many samples each row lies after the one before."""
    period: int
    """Samples. The counter does not show a gap of this length."""


def read_counter(counts: Array, cycles: Sequence[Sequence[int]]) -> CounterSteps | None:
    """The steps of a column that really counts, through one of the device's `cycles` or evenly upwards."""
    if len(counts) < 2 or not (np.abs(counts) < 2**53).all() or (counts % 1).any():
        return None
    fitting = [found for cycle in cycles if (found := _through_cycle(counts, np.array(cycle)))]
    return min(fitting, key=lambda found: np.abs(found.steps - 1).sum()) if fitting else _upwards(counts)


def _through_cycle(counts: Array, cycle: NDArray[np.int64]) -> CounterSteps | None:
    if not np.isin(counts, cycle).all():
        return None
    first, after = np.searchsorted(cycle, counts), np.searchsorted(cycle, counts, side="right")
    rows = np.arange(len(counts))
    in_packet = rows - np.maximum.accumulate(np.where(np.diff(counts, prepend=np.nan) != 0, rows, 0))
    places = first + in_packet % (after - first)
    if counts[0] != counts[1]:
        places[0] = after[0] - 1  # The file may begin in the middle of a packet.
    steps = (np.diff(places) + MAX_REORDERED) % len(cycle) - MAX_REORDERED
    fits = (steps == 1).mean() > 0.5 and (steps < 1).mean() < 0.05
    return CounterSteps(steps, len(cycle)) if fits else None


def _upwards(counts: Array) -> CounterSteps | None:
    steps = np.diff(counts).astype(np.int64)
    sizes, times = np.unique(steps, return_counts=True)
    common = int(sizes[times.argmax()])
    # Rows that often share a number are samples of one packet, and no repeats.
    if common <= 0 or (steps == 0).mean() > 0.4:
        return None
    low, top = int(counts.min()), int(counts.max())
    period = next((period for period in _PERIODS if top < period), 0)
    # One return to the start may be a gap, except from the tops of Emotiv's and the Ganglion's counters.
    returns = np.count_nonzero(steps == low - top)
    if low in (0, 1) and top < _MAX_SHORT_PERIOD and returns >= (1 if top in (127, 128, 200) else 2):
        period = top + common - low
    wraps = (steps < -MAX_REORDERED * common) & (steps + period < max(256, period / 16))
    steps = np.rint(np.where(wraps, steps + period, steps) / common).astype(np.int64)
    return CounterSteps(steps, period // common if common <= period <= _MAX_SHORT_PERIOD else _PERIODS[0])
