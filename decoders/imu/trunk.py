"""A trunk sensor's motion, and how it differs from the stride before. It may be mounted in any way."""

import numpy as np

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.sampling import RATE

VERTICAL, HORIZONTAL, YAW, TILT, NEW_VERTICAL, NEW_HORIZONTAL, NEW_YAW, NEW_TILT = range(8)
"""The columns of the features."""

SHORTEST_STRIDE, LONGEST_STRIDE = 70, 250
"""In samples of the grid."""
GYROSCOPE_WEIGHT = 3.0
"""m/s² for each rad/s. It gives a walking trunk's two signals about the same size."""

_SMOOTHING, _MATCH_DELAY = 12, 20
"""In samples of the grid."""
_MEMORY = 512
_GRAVITY_SECONDS, _MATCH_SECONDS = 1.5, 0.4


class TrunkTracker:
    r"""A `Tracker` for a sensor on the trunk or the head.

    Notes
    -----
    The method is gaitloop's own.

    1. Gravity :math:`g` is the acceleration's exponential mean over 1.5 s. The acceleration :math:`a` and the
       angular velocity :math:`\omega` are averaged over 0.12 s, and together make :math:`x = (a, 3 \omega)`.
    2. The stride :math:`\tau`, from 0.7 to 2.5 s, minimises the exponential mean over 0.4 s of
       :math:`\|x(t) - x(t - \tau)\|^2`. It is taken 0.2 s back, so that a sudden change cannot choose it.
    3. :math:`x(t) - (g, 0)` and the new part :math:`x(t) - x(t - \tau)` are each split along and across
       :math:`g`. That gives the vertical acceleration, the yaw rate, and the sizes of the horizontal
       acceleration and of the tilt rate, in m/s² and rad/s.
    """

    def __init__(self) -> None:
        self._history = np.zeros((2, _MEMORY, 6))
        self._distances = np.zeros(LONGEST_STRIDE + 1)
        self._state = np.zeros(4)

    def __call__(self, rows: Array) -> Array:
        return _track(rows, self._history[0], self._history[1], self._distances, self._state)


@njit(cache=True)
def _track(rows: Array, raw: Array, smooth: Array, distances: Array, state: Array) -> Array:
    """`state` has the count of samples, and gravity."""
    features, gravity, change = np.zeros((len(rows), NEW_TILT + 1)), state[1:4], np.empty(6)
    for i, row in enumerate(rows):
        count = int(state[0])
        state[0], now = count + 1, count % _MEMORY
        if not count:
            raw[:], smooth[:] = row, row
        raw[now], smooth[now] = row, 0.0
        for k in range(6):
            for age in range(_SMOOTHING):
                smooth[now, k] += raw[(count - age) % _MEMORY, k] / _SMOOTHING
        for k in range(3):
            gravity[k] += (row[k] - gravity[k]) / min(count + 1, _GRAVITY_SECONDS * RATE)
        stride = _best_lag(smooth, count - _MATCH_DELAY, distances)
        size = max(_norm(gravity), 1e-9)
        for k in range(6):
            change[k] = smooth[now, k] - (gravity[k] if k < 3 else 0.0)
        _split(change, gravity, size, features[i, VERTICAL:])
        for k in range(6):
            change[k] = smooth[now, k] - smooth[(count - stride) % _MEMORY, k]
        _split(change, gravity, size, features[i, NEW_VERTICAL:])
    return features


@njit(cache=True)
def _best_lag(smooth: Array, at: int, distances: Array) -> int:
    best, now = SHORTEST_STRIDE, smooth[at % _MEMORY]
    for lag in range(SHORTEST_STRIDE, LONGEST_STRIDE + 1):
        then, distance = (at - lag) % _MEMORY, 0.0
        for k in range(6):
            distance += ((now[k] - smooth[then, k]) * (1.0 if k < 3 else GYROSCOPE_WEIGHT)) ** 2
        distances[lag] += (distance - distances[lag]) / (_MATCH_SECONDS * RATE)
        if distances[lag] < distances[best]:
            best = lag
    return best


@njit(cache=True)
def _split(values: Array, gravity: Array, size: float, out: Array) -> None:
    """The part along gravity and the size of the rest, first of the acceleration and then of the rotation."""
    for part in range(2):
        x = values[3 * part :]
        along = (x[0] * gravity[0] + x[1] * gravity[1] + x[2] * gravity[2]) / size
        out[2 * part], out[2 * part + 1] = along, np.sqrt(max(_norm(x) ** 2 - along**2, 0.0))


@njit(cache=True)
def _norm(x: Array) -> float:
    return np.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
