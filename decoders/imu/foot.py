"""A foot sensor's speed, and whether the foot slides after it has landed. It may be mounted in any way."""

import numpy as np

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.decoders.imu.sampling import RATE

SPEED, SPIN, SLIDE, USUAL_SLIDE, SWING_CHANGE = range(5)
"""The columns of the features."""

_GRAVITY = 9.81
_STILL_SPIN = 0.6
"""rad/s."""
_STILL_FORCE = 0.8
"""m/s² from gravity."""
_STILL_SAMPLES, _WATCH_SAMPLES, _HELD_SAMPLES = 5, 50, 4
_LEAST_SWING = 0.8
"""m/s."""
_LANDED = 0.35
"""Share of the swing's top speed."""
_DRAWN_BACK = 0.8
"""m/s. A foot that has moved backwards this fast is being put down somewhere else."""
_LANDINGS = 2


class FootTracker:
    r"""A `Tracker` for a sensor on a foot.

    Notes
    -----
    The method is gaitloop's own. A foot that has landed can only slow down, unless it slips.

    1. Gravity :math:`g` and the horizontal velocity :math:`v` are kept in the sensor's axes, and turned by
       the gyroscope. :math:`v` integrates :math:`a - g`. Once the foot has been still for 50 ms, :math:`v` is
       set to 0 and :math:`g` follows :math:`a`.
    2. A swing is faster than 0.8 m/s, and its direction at the top speed is forwards, :math:`f`. The foot is
       landing when :math:`v \cdot f` falls below 0.35 of that speed.
    3. For the next 0.5 s, the forward speed :math:`u` is integrated with no correction, since a flat foot
       that slides looks still. The gain is :math:`u(t) - \min_{s \le t} u(s)`, in m/s.
    4. `SLIDE` is the least gain of the last 40 ms, which leaves out an impact's ringing. `USUAL_SLIDE` is
       the largest gain, with that ringing, of the two landings before. `SWING_CHANGE` is the difference in
       top speed between this swing and the one before.
    """

    def __init__(self) -> None:
        self._vectors = np.zeros((5, 3))
        self._gains, self._earlier = np.zeros(_HELD_SAMPLES), np.zeros(_LANDINGS + 1)
        self._state = np.zeros(8)

    def __call__(self, rows: Array) -> Array:
        return _track(rows, self._vectors, self._gains, self._earlier, self._state)


@njit(cache=True)
def _track(rows: Array, vectors: Array, gains: Array, largest: Array, state: Array) -> Array:
    """`largest` has the largest gain of this landing, and then of the earlier ones."""
    features = np.zeros((len(rows), SWING_CHANGE + 1))
    gravity, velocity, forwards = vectors[0], vectors[1], vectors[2]
    landed_gravity, landed_forwards = vectors[3], vectors[4]
    count, still, watch, top, last_top, swing_change, travel, least = state
    for i, row in enumerate(rows):
        force, spin = row[:3], np.sqrt(_dot(row[3:], row[3:]))
        if not count:
            gravity[:] = force
        for vector in vectors:
            _turn_back(vector, row[3:], spin)
        for k in range(3):
            velocity[k] += (force[k] - gravity[k]) / RATE
        upward = _dot(velocity, gravity) / max(_dot(gravity, gravity), 1e-9)
        is_still = spin < _STILL_SPIN and abs(np.sqrt(_dot(force, force)) - _GRAVITY) < _STILL_FORCE
        count, still = count + 1, still + 1 if is_still else 0.0
        for k in range(3):
            velocity[k] -= upward * gravity[k]
            if still >= _STILL_SAMPLES:
                gravity[k], velocity[k], top = gravity[k] + 0.15 * (force[k] - gravity[k]), 0.0, 0.0
        speed = np.sqrt(_dot(velocity, velocity))
        if not watch and speed > top:
            top, forwards[:] = speed, velocity / speed
        if top > _LEAST_SWING and _dot(velocity, forwards) < _LANDED * top:
            landed_gravity[:], landed_forwards[:] = gravity, forwards
            largest[1:], largest[0], gains[:] = largest[:-1].copy(), 0.0, 0.0
            swing_change, last_top = abs(top - last_top), top
            watch, top = _WATCH_SAMPLES, 0.0
            travel = least = _dot(velocity, forwards)
        if watch:
            travel += (_dot(force, landed_forwards) - _dot(landed_gravity, landed_forwards)) / RATE
            watch, least = watch - 1, min(least, travel)
            gains[int(count) % _HELD_SAMPLES], largest[0] = travel - least, max(largest[0], travel - least)
            features[i, SLIDE] = gains.min() if least > -_DRAWN_BACK else 0.0
        features[i, SPEED], features[i, SPIN] = speed, spin
        features[i, USUAL_SLIDE], features[i, SWING_CHANGE] = largest[1:].max(), swing_change
    state[:] = count, still, watch, top, last_top, swing_change, travel, least
    return features


@njit(cache=True)
def _turn_back(vector: Array, omega: Array, spin: float) -> None:
    """Keep a vector fixed in the world while the sensor turns for one sample, by Rodrigues' formula."""
    if spin:
        x, y, z = vector
        a, b, c = omega[0] / spin, omega[1] / spin, omega[2] / spin
        cos, sin = np.cos(spin / RATE), np.sin(spin / RATE)
        along = (a * x + b * y + c * z) * (1 - cos)
        vector[0] = x * cos - (b * z - c * y) * sin + a * along
        vector[1] = y * cos - (c * x - a * z) * sin + b * along
        vector[2] = z * cos - (a * y - b * x) * sin + c * along


@njit(cache=True)
def _dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
