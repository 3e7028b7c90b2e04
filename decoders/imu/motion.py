"""An inertial sensor's motion about and along gravity, however it is mounted.

Labelling looks at a whole recording, future included. It makes training labels and never a command.
"""

from collections.abc import Collection

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Imu

_MIN_RATE = 20.0
"""Hz. Below it a step has too few samples."""

_GRAVITY_SECONDS = 1.5
_PLACES = ("lower_back", "trunk", "chest", "sensor", "head", "thigh", "shank", "foot")
"""From the best for the heading to the worst. An unknown place ranks as "sensor"."""


class SensorMotion:
    r"""A sensor's signals, split into their vertical and horizontal parts.

    Attributes
    ----------
    rate : float
        In Hz.
    times : ndarray, shape (n_times,)
        Seconds on the recording's axis.
    yaw_rate : ndarray, shape (n_times,)
        rad/s about the vertical, left positive.
    tilt_rate : ndarray, shape (3, n_times)
        rad/s about horizontal axes, in the sensor's axes.
    vertical : ndarray, shape (n_times,)
        m/s² upwards, without gravity.
    horizontal : ndarray, shape (3, n_times)
        m/s², in axes that do not turn with the sensor.

    Notes
    -----
    The method is gaitloop's own. Missing samples are interpolated linearly. The angular velocity
    :math:`\omega` is integrated by the trapezoid rule, to the orientation

    .. math:: R_t = R_{t-1} \exp \frac{\omega_{t-1} + \omega_t}{2 f_s}

    Gravity :math:`g` is the rotated acceleration :math:`R a`, smoothed by a Gaussian of 1.5 s. With
    :math:`u = g / \|g\|`, the yaw rate is :math:`\omega \cdot R^\top u`, and the vertical acceleration is
    :math:`R a \cdot u - \|g\|`. What remains of :math:`\omega` and :math:`R a` is the tilt rate and the
    horizontal acceleration.
    """

    def __init__(self, sensor: Imu) -> None:
        if sensor.rate < _MIN_RATE or sensor.acceleration.shape[1] < sensor.rate:
            raise GaitloopError(
                f"The IMU has {sensor.acceleration.shape[1]} samples at {sensor.rate:g} Hz. Labelling "
                f"needs at least a second, at {_MIN_RATE:g} Hz or more. If the rate is wrong, give `rate`."
            )
        acceleration, gyro = _fill_gaps(sensor.acceleration), _fill_gaps(sensor.angular_velocity)
        pose = _orientation(gyro, sensor.rate)
        acceleration = pose.apply(acceleration.T).T
        gravity = smoothed(acceleration, _GRAVITY_SECONDS, sensor.rate)
        size = np.linalg.norm(gravity, axis=0)
        if np.median(size) < 3:
            raise GaitloopError(
                "The IMU's acceleration shows no steady gravity, so the vertical is unknown. Export it with "
                "gravity, and check that `unit` is the gyroscope's, deg/s or rad/s."
            )
        up = gravity / np.maximum(size, 1e-9)
        sensor_up = pose.apply(up.T, inverse=True).T
        self.rate, self.times = sensor.rate, sensor.start + np.arange(len(size)) / sensor.rate
        self.yaw_rate, upward = (gyro * sensor_up).sum(axis=0), (acceleration * up).sum(axis=0)
        self.tilt_rate = gyro - self.yaw_rate * sensor_up
        self.vertical, self.horizontal = upward - size, acceleration - upward * up


def trunk_place(sensors: Collection[str]) -> str:
    """The sensor that best shows where the body is heading."""
    if not sensors:
        raise GaitloopError(
            "The recording has no IMU. One needs three axes each of acceleration and angular velocity, in "
            "columns such as Acc_X and Gyr_X or in a stream of its own."
        )
    return min(sensors, key=lambda place: next((n for n, word in enumerate(_PLACES) if word in place), 3))


def smoothed(values: Array, seconds: float, rate: float) -> Array:
    """Zero-phase smoothing by a Gaussian whose standard deviation is `seconds`."""
    return gaussian_filter1d(values, seconds * rate, axis=-1, mode="reflect")


def _fill_gaps(rows: Array) -> Array:
    known = np.isfinite(rows).all(axis=0)
    if not known.any():
        raise GaitloopError("The IMU has no complete sample. Check that the sensor was switched on.")
    return np.array([np.interp(np.arange(len(row)), np.flatnonzero(known), row[known]) for row in rows])


def _orientation(gyro: Array, rate: float) -> Rotation:
    """The cumulative product of each sample's rotation, as a prefix scan of quaternions for speed."""
    between = np.diff(gyro, axis=1, prepend=gyro[:, :1]) / 2
    w, x, y, z = pose = Rotation.from_rotvec((gyro - between).T / rate).as_quat(scalar_first=True).T.copy()
    span = 1
    while span < len(w):
        (a, b, c, d), (e, f, g, h) = pose[:, :-span], pose[:, span:]
        pose[:, span:] = (
            a * e - b * f - c * g - d * h,
            a * f + b * e + c * h - d * g,
            a * g - b * h + c * e + d * f,
            a * h + b * g - c * f + d * e,
        )
        span *= 2
    return Rotation.from_quat(np.column_stack([x, y, z, w]))
