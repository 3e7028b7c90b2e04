"""The signals of inertial measurement units (IMUs) on the body's links."""

from math import cos, sin, sqrt

import numpy as np
import scipy

from gaitloop.core.jit import njit
from gaitloop.core.recording import Array
from gaitloop.core.signals import IMU_FIELDS, samples_before
from gaitloop.core.skeleton import LINKS
from gaitloop.synth.context import SynthesisContext
from gaitloop.synth.motion_history import QUATERNION, SPIN, Quaternion, acceleration, into_frame, locate
from gaitloop.synth.noise import white

_GRAVITY = 9.81
_FIELDS = len(IMU_FIELDS)
_NOISE_BATCH = 256


class ImuSignals:
    r"""An accelerometer, a gyroscope and an orientation estimate on each link.

    Notes
    -----
    Let :math:`R` be the link's orientation followed by a fixed random tilt of the mounting. Let :math:`a`
    and :math:`\omega` be the link's acceleration and angular velocity in the world, interpolated between
    the body's states. With constant normal biases :math:`b` and white noise :math:`n`, the sensor reports

    .. math::
        R^\top (a + (0, 0, 9.81)) + b_a + n_a, \qquad R^\top \omega + b_\omega + n_\omega, \qquad
        R_z(\delta t)\, R,

    where the heading drift :math:`\delta` in rad/s is normal and constant. `ImuSettings` has the sizes of
    the errors, which are assumptions.
    """

    def __init__(self, context: SynthesisContext, rate: float) -> None:
        self._motion, self._rate, self._rng = context.motion, rate, context.rng("imu")
        self.position = 0
        imu, sensors = context.person.imu, len(LINKS)
        angles = imu.scale * imu.tilt * context.personal("imu mounting", sensors, 3)
        tilts = scipy.spatial.transform.Rotation.from_rotvec(angles)
        drift = imu.scale * imu.heading_drift * self._rng.standard_normal(sensors)
        self._mounting = np.column_stack([tilts.as_quat(scalar_first=True), drift])
        biases = self._rng.standard_normal((sensors, 6))
        biases *= np.repeat([imu.acceleration_bias, imu.gyroscope_bias], 3)
        noises = np.tile(np.repeat([imu.acceleration_noise, imu.gyroscope_noise], 3), (sensors, 1))
        self._errors = imu.scale * np.array([biases, noises])
        self._noise = np.empty((0, sensors * 6))

    def read(self, until: float) -> Array:
        """The samples not yet read up to `until` seconds, of shape (sensors * 10, samples).

        Each sensor has three rows in m/s², three in rad/s, and a quaternion (w, x, y, z).
        """
        samples = max(0, samples_before(until, self._rate) - self.position)
        if samples > len(self._noise):
            more = white(self._rng, samples + _NOISE_BATCH, len(LINKS) * 6)
            self._noise = np.concatenate([self._noise, more])
        noise, self._noise = self._noise[:samples], self._noise[samples:]
        start, self.position = self.position, self.position + samples
        return _measure(*self._motion.arrays, self._mounting, self._errors, noise, start, self._rate)


@njit(cache=True)
def _measure(
    gait: Array,
    links: Array,
    count: int,
    mounting: Array,
    errors: Array,
    noise: Array,
    start: int,
    rate: float,
) -> Array:
    signals = np.empty((len(mounting) * _FIELDS, len(noise)))
    for i in range(len(noise)):
        time = (start + i) / rate
        before, after, fraction = locate(gait, count, time)
        for link in range(len(mounting)):
            old, new, mount = links[before, link], links[after, link], mounting[link]
            pose = _product(_interpolate(old, new, fraction), (mount[0], mount[1], mount[2], mount[3]))
            ax = ay = az = gx = gy = gz = 0.0
            if before != after:
                ax = acceleration(gait, links, before, fraction, link, 0)
                ay = acceleration(gait, links, before, fraction, link, 1)
                az = acceleration(gait, links, before, fraction, link, 2)
                gx = old[SPIN] + fraction * (new[SPIN] - old[SPIN])
                gy = old[SPIN + 1] + fraction * (new[SPIN + 1] - old[SPIN + 1])
                gz = old[SPIN + 2] + fraction * (new[SPIN + 2] - old[SPIN + 2])
            measured = into_frame(pose, ax, ay, az + _GRAVITY) + into_frame(pose, gx, gy, gz)
            half_angle = mount[4] * time / 2
            reported = _product((cos(half_angle), 0.0, 0.0, sin(half_angle)), pose)
            for field in range(6):
                error = errors[0, link, field] + errors[1, link, field] * noise[i, 6 * link + field]
                signals[link * _FIELDS + field, i] = measured[field] + error
            for field in range(4):
                signals[link * _FIELDS + 6 + field, i] = reported[field]
    return signals


@njit(cache=True)
def _interpolate(old: Array, new: Array, fraction: float) -> Quaternion:
    """A link's orientation between two states, by normalised linear interpolation on the shorter arc."""
    q = QUATERNION
    dot = old[q] * new[q] + old[q + 1] * new[q + 1] + old[q + 2] * new[q + 2] + old[q + 3] * new[q + 3]
    a, b = 1 - fraction, fraction if dot >= 0 else -fraction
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
