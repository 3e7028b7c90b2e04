"""An inertial sensor's motion about and along gravity, however it is mounted.

Labelling looks at a whole recording, future included. It makes training labels and never a command.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Imu

LOWEST_RATE = 20.0
"""Hz. Below it a step has too few samples."""

_GRAVITY_SECONDS = 1.5
_STEADIEST_FIRST = ("lower_back", "trunk", "chest", "sensor", "head", "thigh", "shank", "foot")


@dataclass(frozen=True, eq=False)
class Motion:
    rate: float
    times: Array
    """On the recording's axis."""
    yaw_rate: Array
    """rad/s about the vertical, left positive."""
    lift: Array
    """m/s² upwards, without gravity."""
    surge: Array
    """(3, samples): the horizontal acceleration, in axes that do not turn with the sensor."""
    tilt_rate: Array
    """(3, samples): rad/s about horizontal axes, in the sensor's own axes."""

    @classmethod
    def of(cls, sensor: Imu) -> "Motion":
        """The gyroscope undoes the sensor's turning. The slow acceleration that remains is gravity."""
        if sensor.rate < LOWEST_RATE or sensor.acceleration.shape[1] < sensor.rate:
            raise GaitloopError(
                f"The IMU has {sensor.acceleration.shape[1]} samples at {sensor.rate:g} Hz. Labelling "
                f"needs at least a second, at {LOWEST_RATE:g} Hz or more. If the rate is wrong, give --rate."
            )
        force, spin = _bridged(sensor.acceleration), _bridged(sensor.angular_velocity)
        pose = _integrated(spin, sensor.rate)
        force = pose.apply(force.T).T
        gravity = smoothed(force, _GRAVITY_SECONDS, sensor.rate)
        size = np.linalg.norm(gravity, axis=0)
        if np.median(size) < 3:
            raise GaitloopError(
                "The IMU's acceleration shows no steady gravity, so the vertical is unknown. Export it with "
                "gravity, and check the gyroscope's unit (--unit deg/s or --unit rad/s)."
            )
        up = gravity / np.maximum(size, 1e-9)
        own_up = pose.apply(up.T, inverse=True).T
        yaw_rate, along = (spin * own_up).sum(axis=0), (force * up).sum(axis=0)
        times = sensor.start + np.arange(len(size)) / sensor.rate
        return cls(sensor.rate, times, yaw_rate, along - size, force - along * up, spin - yaw_rate * own_up)


def trunk_place(sensors: Mapping[str, Imu]) -> str:
    """The sensor that best shows where the body is heading."""
    if not sensors:
        raise GaitloopError(
            "The recording has no IMU. One needs three axes each of acceleration and angular velocity, in "
            "columns such as Acc_X and Gyr_X or in a stream of its own."
        )
    ranks = {
        place: next((n for n, word in enumerate(_STEADIEST_FIRST) if word in place), 3) for place in sensors
    }
    return min(ranks, key=ranks.__getitem__)


def smoothed(values: Array, seconds: float, rate: float) -> Array:
    """With a Gaussian of this standard deviation, which shifts nothing in time."""
    return gaussian_filter1d(values, seconds * rate, axis=-1, mode="reflect")


def _bridged(rows: Array) -> Array:
    known = np.isfinite(rows).all(axis=0)
    if not known.any():
        raise GaitloopError("The IMU has no complete sample. Check that the sensor was switched on.")
    return np.array([np.interp(np.arange(len(row)), np.flatnonzero(known), row[known]) for row in rows])


def _integrated(spin: Array, rate: float) -> Rotation:
    """The running product of each sample's small rotation, by doubling, which needs no loop over samples."""
    between = np.diff(spin, axis=1, prepend=spin[:, :1]) / 2
    w, x, y, z = pose = Rotation.from_rotvec((spin - between).T / rate).as_quat(scalar_first=True).T.copy()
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
