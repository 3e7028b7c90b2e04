"""The body's recent motion, kept until the samples that it affects have been read."""

import numpy as np
from numba import njit

from gaitloop.core.body import BodyState
from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import LINKS

TIME, PHASE, SPEED = 0, 1, 2
"""Columns of `Track.gait`. The speed is 0 unless the legs are stepping."""
QUATERNION, VELOCITY, SPIN = 3, 7, 10
"""First columns in `Track.links`."""

_FEW = 32
_HISTORY = 3  # an acceleration between two states needs the state before them too
_LONGEST_GAP = 0.25  # seconds between states beyond which the body is taken to have stood


class Track:
    def __init__(self) -> None:
        self.gait = np.zeros((2 * _FEW, 3))
        self.links = np.zeros((2 * _FEW, len(LINKS), 13))
        self.links[0, :, QUATERNION] = 1.0
        self._latest = -np.inf
        self.count = 0
        """The rows in use. With none, row 0 holds a body that stands upright."""

    def append(self, body: BodyState) -> None:
        if body.time <= self._latest:
            if body.time < self._latest:
                raise GaitloopError(
                    f"The body's time went back to {body.time:g} s. Make a new subject for each run."
                )
            self.count -= 1
        if self.count == len(self.gait):
            self.gait, self.links = _grown(self.gait), _grown(self.links)
        gait, row = self.gait, self.count
        gait[row, TIME], gait[row, PHASE] = body.time, body.phase
        gait[row, SPEED] = abs(body.speed) if body.cadence > 0 else 0.0
        self.links[row] = body.links
        self.count += 1
        self._latest = body.time

    def forget(self, before: float) -> None:
        """Make room by dropping states that no sample from this time on needs."""
        if self.count > _FEW:
            first = max(0, int(np.searchsorted(self.gait[: self.count, TIME], before)) - _HISTORY)
            kept = self.count - first
            if kept > first:  # moving many states to drop a few would make reading a backlog quadratic
                return
            self.gait[:kept] = self.gait[first : self.count]
            self.links[:kept] = self.links[first : self.count]
            self.count = kept


def _grown(rows: Array) -> Array:
    roomier = np.empty((4 * len(rows), *rows.shape[1:]))
    roomier[: len(rows)] = rows
    return roomier


@njit(cache=True)
def locate(gait: Array, count: int, time: float) -> tuple[int, int, float]:
    """The states before and after a time, and how far between them it lies.

    Where no two states enclose the time, both are the same one, and the body counts as still.
    """
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if gait[middle, TIME] <= time + 1e-9:
            low = middle + 1
        else:
            high = middle
    before = max(low - 1, 0)
    if low == 0 or low == count or gait[low, TIME] - gait[before, TIME] > _LONGEST_GAP:
        return before, before, 0.0
    return before, low, (time - gait[before, TIME]) / (gait[low, TIME] - gait[before, TIME])


@njit(cache=True, inline="always")
def acceleration(gait: Array, links: Array, before: int, share: float, link: int, axis: int) -> float:
    """A link's acceleration in the world, between state `before` and the next. It uses no later state."""
    column = VELOCITY + axis
    now = (links[before + 1, link, column] - links[before, link, column]) / (
        gait[before + 1, TIME] - gait[before, TIME]
    )
    if before == 0 or share >= 0.5:
        return now
    earlier = (links[before, link, column] - links[before - 1, link, column]) / (
        gait[before, TIME] - gait[before - 1, TIME]
    )
    return now + (0.5 - share) * (earlier - now)


@njit(cache=True, inline="always")
def into_frame(
    w: float, x: float, y: float, z: float, a: float, b: float, c: float
) -> tuple[float, float, float]:
    """The world's vector (a, b, c) in the axes of the frame whose orientation is the quaternion."""
    p, q, r = 2 * (z * b - y * c), 2 * (x * c - z * a), 2 * (y * a - x * b)
    return a + w * p + z * q - y * r, b + w * q + x * r - z * p, c + w * r + y * p - x * q
