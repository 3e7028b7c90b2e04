"""Inertial sensors on the body's links, in axes that are the link's own but for the mounting's tilt."""

from math import cos, sin, sqrt

import numpy as np
from numba import njit
from scipy.spatial.transform import Rotation

from gaitloop.core.recording import Array
from gaitloop.core.signals import IMU_FIELDS, samples_before
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.motion_history import QUATERNION, SPIN, Track, acceleration, into_frame, locate
from gaitloop.synth.noise import white

_GRAVITY = 9.81
_FIELDS = len(IMU_FIELDS)
_NOISE_BATCH = 256

Quaternion = tuple[float, float, float, float]


class Imus:
    def __init__(self, context: SynthesisContext, track: Track, rate: float) -> None:
        self._track, self._rate, self._rng = track, rate, context.rng("imu")
        self.position = 0
        imu, sensors = context.person.imu, len(LINKS)
        tilts = Rotation.from_rotvec(imu.scale * imu.tilt * context.quirks("imu mounting", sensors, 3))
        creep = imu.scale * imu.heading_drift * self._rng.standard_normal(sensors)
        self._mounting = np.column_stack([tilts.as_quat(scalar_first=True), creep])
        biases = np.repeat([imu.acceleration_bias, imu.gyroscope_bias], 3) * self._rng.standard_normal(
            (sensors, 6)
        )
        noises = np.tile(np.repeat([imu.acceleration_noise, imu.gyroscope_noise], 3), (sensors, 1))
        self._errors = imu.scale * np.array([biases, noises])
        self._deviates = np.empty((0, sensors * 6))

    def read(self, until: float) -> Array:
        """(sensors * fields, samples) up to a time."""
        samples = max(0, samples_before(until, self._rate) - self.position)
        if samples > len(self._deviates):
            fresh = white(self._rng, samples + _NOISE_BATCH, len(LINKS) * 6)
            self._deviates = np.concatenate([self._deviates, fresh])
        deviates, self._deviates = self._deviates[:samples], self._deviates[samples:]
        track = self._track
        signals = _sense(
            track.gait,
            track.links,
            track.count,
            self._mounting,
            self._errors,
            deviates,
            self.position,
            self._rate,
        )
        self.position += samples
        return signals


@njit(cache=True)
def _sense(
    gait: Array,
    links: Array,
    count: int,
    mounting: Array,
    errors: Array,
    deviates: Array,
    position: int,
    rate: float,
) -> Array:
    signals = np.empty((len(mounting) * _FIELDS, len(deviates)))
    for i in range(len(deviates)):
        time = (position + i) / rate
        before, after, share = locate(gait, count, time)
        for link in range(len(mounting)):
            old, new, mount = links[before, link], links[after, link], mounting[link]
            w, x, y, z = pose = _product(_between(old, new, share), (mount[0], mount[1], mount[2], mount[3]))
            ax = ay = az = gx = gy = gz = 0.0
            if before != after:
                ax = acceleration(gait, links, before, share, link, 0)
                ay = acceleration(gait, links, before, share, link, 1)
                az = acceleration(gait, links, before, share, link, 2)
                gx = old[SPIN] + share * (new[SPIN] - old[SPIN])
                gy = old[SPIN + 1] + share * (new[SPIN + 1] - old[SPIN + 1])
                gz = old[SPIN + 2] + share * (new[SPIN + 2] - old[SPIN + 2])
            sensed = into_frame(w, x, y, z, ax, ay, az + _GRAVITY) + into_frame(w, x, y, z, gx, gy, gz)
            crept = mount[4] * time / 2
            reported = _product((cos(crept), 0.0, 0.0, sin(crept)), pose)
            for field in range(6):
                error = errors[0, link, field] + errors[1, link, field] * deviates[i, 6 * link + field]
                signals[link * _FIELDS + field, i] = sensed[field] + error
            for field in range(4):
                signals[link * _FIELDS + 6 + field, i] = reported[field]
    return signals


@njit(cache=True)
def _between(old: Array, new: Array, share: float) -> Quaternion:
    """The orientation between two of a link's states, the short way round."""
    q = QUATERNION
    agreement = old[q] * new[q] + old[q + 1] * new[q + 1] + old[q + 2] * new[q + 2] + old[q + 3] * new[q + 3]
    a, b = 1 - share, share if agreement >= 0 else -share
    w, x = a * old[q] + b * new[q], a * old[q + 1] + b * new[q + 1]
    y, z = a * old[q + 2] + b * new[q + 2], a * old[q + 3] + b * new[q + 3]
    norm = sqrt(w * w + x * x + y * y + z * z)
    return w / norm, x / norm, y / norm, z / norm


@njit(cache=True)
def _product(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )
