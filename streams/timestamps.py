"""From time stamps to sample numbers: where samples were lost, and where an event belongs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.recording import Array

MEMORY_SECONDS = 2.0
"""How far back the stamps' usual jitter is judged."""
RATE_TOLERANCE = 0.02
"""A true rate that is off by a larger share is no drift, but a wrong declaration."""

_LEAST_HISTORY = 0.5
_EARLY_JITTER = 0.05
_LEAST_GAP_IN_JITTER = 0.03
_CONFIRM_STEADY = 0.1
_CONFIRM_SECONDS = (0.3, 1.0)
_RESET_SECONDS = 1.0
_FIT_SECONDS = 30.0


@dataclass(frozen=True)
class Break:
    position: int
    """Of the first sample after it."""
    lost: int
    """Samples. It is 0 where the clock jumped back, which hides how many."""


def find_breaks(
    stamps: Array, rate: float, *, exact: bool, first: int = 1, final: bool = True
) -> tuple[list[Break], int]:
    """The breaks from position `first` on, and how many samples are settled.

    Many programs stamp samples as they send them, so a late stamp is a gap only if those after it stay late.
    Unless `final`, the search stops at a late stamp that is too new to judge. `exact` stamps have no jitter.
    """
    excess = np.diff(stamps) * rate - 1
    suspects = np.flatnonzero((excess > 0.5) | (excess < -_RESET_SECONDS * rate)) + 1
    suspects = suspects[suspects >= first]
    if exact or not len(suspects):
        return [Break(int(at), max(0, round(excess[at - 1]))) for at in suspects], len(stamps)
    lateness = stamps - stamps[0] - np.arange(len(stamps)) / rate
    memory, breaks, since = max(2, round(MEMORY_SECONDS * rate)), [], 0
    known_jitter = None
    for at in suspects.tolist():
        before = lateness[max(since, at - memory) : at]
        floor, jitter = before.min(), float(np.ptp(before))
        if len(before) >= _LEAST_HISTORY * rate:
            known_jitter = jitter
        else:
            jitter = max(jitter, _EARLY_JITTER if known_jitter is None else known_jitter)
        is_steady = jitter < 0.2 / rate
        threshold = 0.5 / rate if is_steady else max(0.5 / rate, 2 * jitter, _LEAST_GAP_IN_JITTER)
        if excess[at - 1] < 0:
            if lateness[at] < floor - _RESET_SECONDS - jitter:
                breaks.append(Break(at, 0))
                since = at
            continue
        if lateness[at] - floor <= threshold:
            continue
        horizon = stamps[at] + (_CONFIRM_STEADY if is_steady else np.clip(4 * jitter, *_CONFIRM_SECONDS))
        # A stalled sender catches up in a burst, so the wait is counted in stamps and not in samples.
        reach = at + memory + round(min(lateness[at] - floor, 60.0) * rate)
        beyond = np.flatnonzero(stamps[at:reach] >= horizon)
        shift = lateness[at : at + beyond[0] + 1 if len(beyond) else reach].min() - floor
        if shift <= threshold:
            continue
        if not len(beyond) and not final and reach > len(stamps):
            return breaks, at
        breaks.append(Break(at, round(shift * rate)))
        since = at
    return breaks, len(stamps)


def rate_warning(origin: str, declared: float, shown: float) -> str:
    return f"{origin} declares {declared:g} Hz, but its time stamps show {shown:.1f} Hz. If so, give --rate."


def numbered(count: int, breaks: list[Break]) -> NDArray[np.int64]:
    """Each sample's index, with room left for the lost ones."""
    steps = np.ones(count, dtype=np.int64)
    for found in breaks:
        steps[found.position] += found.lost
    return np.cumsum(steps) - 1


@dataclass(frozen=True)
class Axis:
    """Pairs of a stamp and the signal's own time, between which both run evenly."""

    stamps: Array
    times: Array

    @classmethod
    def fit(cls, stamps: Array, times: Array, breaks: list[Break]) -> "Axis":
        """Straight lines through half a minute at a time, which remove jitter and follow drift."""
        knots = []
        for segment in np.split(np.arange(len(stamps)), [found.position for found in breaks]):
            pieces = max(1, round((times[segment[-1]] - times[segment[0]]) / _FIT_SECONDS))
            for piece in np.array_split(segment, min(pieces, len(segment))):
                own, offsets = times[piece], stamps[piece] - times[piece]
                centred, mean = own - own.mean(), offsets[0] + (offsets - offsets[0]).mean()
                slope = centred @ (offsets - mean) / (centred @ centred) if len(piece) > 1 else 0.0
                knots += [(own[end] + mean + slope * centred[end], own[end]) for end in (0, -1)]
        return cls(*np.array(knots).T)

    def time_of(self, stamps: Array) -> Array:
        return _extended(stamps, np.maximum.accumulate(self.stamps), self.times)

    def stamp_of(self, times: Array) -> Array:
        return _extended(times, self.times, self.stamps)


def _extended(at: Array, known: Array, values: Array) -> Array:
    """Interpolation that goes on at one second a second beyond both ends."""
    return np.interp(at, known, values) + (at - np.clip(at, known[0], known[-1]))
