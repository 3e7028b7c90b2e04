"""The body's recent motion, kept until the samples that it affects have been read."""

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.errors import GaitloopError
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import LINKS

TIME, PHASE, SPEED = 0, 1, 2
"""Columns of `MotionHistory.gait`. The speed is 0 unless the legs are stepping."""
QUATERNION, VELOCITY, SPIN = 3, 7, 10
"""First columns in `MotionHistory.links`."""

_MIN_ROWS = 32
_HISTORY = 3
"""States kept before the first one needed, because an acceleration also uses earlier states."""
_MAX_GAP = 0.25  # s

Quaternion = tuple[float, float, float, float]


class MotionHistory:
    """The body's states, one per row.

    Attributes
    ----------
    gait : ndarray, shape (rows, 3)
        The time in seconds, the gait phase from 0 to 1, and the speed in m/s.
    links : ndarray, shape (rows, LINKS, 13)
        As `BodyState.links`.
    """

    def __init__(self) -> None:
        self.gait = np.zeros((2 * _MIN_ROWS, 3))
        self.links = np.zeros((2 * _MIN_ROWS, len(LINKS), 13))
        self.links[0, :, QUATERNION] = 1.0
        self._latest = -np.inf
        self.count = 0
        """The rows in use. With none, row 0 holds a body that stands upright."""

    @property
    def arrays(self) -> tuple[Array, Array, int]:
        """`gait`, `links` and `count`, as the compiled functions take them."""
        return self.gait, self.links, self.count

    def append(self, body: BodyState) -> None:
        if body.time <= self._latest:
            if body.time < self._latest:
                raise GaitloopError(
                    f"The body's time went back to {body.time:g} s. Make a new subject for each run."
                )
            self.count -= 1
        if self.count == len(self.gait):
            self.gait, self.links = (np.concatenate([rows] * 4) for rows in (self.gait, self.links))
        gait, row = self.gait, self.count
        gait[row, TIME], gait[row, PHASE] = body.time, body.phase
        gait[row, SPEED] = abs(body.speed) if body.cadence > 0 else 0.0
        self.links[row] = body.links
        self.count += 1
        self._latest = body.time

    def discard(self, before: float) -> None:
        """Make room by dropping states that no sample from this time on needs."""
        if self.count > _MIN_ROWS:
            first = max(0, int(np.searchsorted(self.gait[: self.count, TIME], before)) - _HISTORY)
            kept = self.count - first
            if kept > first:  # copying many rows to drop a few would take quadratic time
                return
            self.gait[:kept] = self.gait[first : self.count]
            self.links[:kept] = self.links[first : self.count]
            self.count = kept


@njit(cache=True)
def locate(gait: Array, count: int, time: float) -> tuple[int, int, float]:
    """The rows before and after a time, and the fraction of the way from one to the other.

    If no two states at most 0.25 s apart enclose the time, both rows are the same, and the body counts as
    still.
    """
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if gait[middle, TIME] <= time + 1e-9:
            low = middle + 1
        else:
            high = middle
    before = max(low - 1, 0)
    if low == 0 or low == count or gait[low, TIME] - gait[before, TIME] > _MAX_GAP:
        return before, before, 0.0
    return before, low, (time - gait[before, TIME]) / (gait[low, TIME] - gait[before, TIME])


@njit(cache=True, inline="always")
def speed_and_phase(gait: Array, before: int, after: int, fraction: float) -> tuple[float, float]:
    """The interpolated speed in m/s, and the gait phase, which may lie a little outside 0 to 1."""
    old, new = gait[before], gait[after]
    speed = 0.0 if before == after else old[SPEED] + fraction * (new[SPEED] - old[SPEED])
    return speed, old[PHASE] + fraction * ((new[PHASE] - old[PHASE] + 0.5) % 1.0 - 0.5)


@njit(cache=True, inline="always")
def _slope(gait: Array, links: Array, row: int, link: int, axis: int) -> float:
    change = links[row + 1, link, VELOCITY + axis] - links[row, link, VELOCITY + axis]
    return change / (gait[row + 1, TIME] - gait[row, TIME])


@njit(cache=True, inline="always")
def acceleration(gait: Array, links: Array, before: int, fraction: float, link: int, axis: int) -> float:
    """A link's acceleration in m/s² along a world axis, between row `before` and the next.

    It is the difference quotient of the velocity. In the first half of the interval it is interpolated
    linearly with that of the previous interval. No later state is used.
    """
    now = _slope(gait, links, before, link, axis)
    if before == 0 or fraction >= 0.5:
        return now
    return now + (0.5 - fraction) * (_slope(gait, links, before - 1, link, axis) - now)


@njit(cache=True, inline="always")
def into_frame(quaternion: Quaternion, a: float, b: float, c: float) -> tuple[float, float, float]:
    """The world vector (a, b, c) in the axes of a frame with this orientation (w, x, y, z)."""
    w, x, y, z = quaternion
    p, q, r = 2 * (z * b - y * c), 2 * (x * c - z * a), 2 * (y * a - x * b)
    return a + w * p + z * q - y * r, b + w * q + x * r - z * p, c + w * r + y * p - x * q
