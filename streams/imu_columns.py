"""Find the IMUs among the columns of a file or stream, and convert them to SI units."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import IMU_FIELDS, imu_from_rows
from gaitloop.core.skeleton import LINKS
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import GRAVITY, metres_per_second_squared_per, radians_per_second_per

_COLUMN = re.compile(
    r"(?P<place>.*?)[\s_.-]*(?:(?P<acc>acc(?:el|eleration|elerometer)?)|(?P<gyro>gyr(?:o|oscope)?|ang(?:ular)?[\s_]?"
    r"(?:vel(?:ocity)?|rate))|(?P<quat>quat(?:ernion)?))(?:[\s_](?:ln|wr))?"
    r"[\s_.-]*(?P<axis>[wxyz]|q[0-3])(?:[\s_]cal)?"
)
_SHORT_COLUMN = re.compile(r"(?P<place>)(?:(?P<acc>a)|(?P<gyro>[gw])|(?P<quat>q))_?(?P<axis>[wxyz])")
_LOW_NOISE = re.compile(r"accel[\s_]ln", re.IGNORECASE)
"""A foot's impact can saturate this one of a Shimmer's two accelerometers, so the other, WR, is preferred."""
_SHIMMER = re.compile(r"^shimmer\d?(?:_[\da-f]{4})?(?:_|$)|^s_")
_QUATERNION_AXES = {"q0": "w", "q1": "x", "q2": "y", "q3": "z"}
_PLACES = {
    **{place: place for place in LINKS},
    **dict.fromkeys(("lb", "back", "lumbar", "pelvis", "sacrum", "waist"), "lower_back"),
    "lf": "left_foot",
    "rf": "right_foot",
}
_MAX_LIMB_SPEED = 15.0
"""rad/s. A foot in walking stays under this, and a trunk in walking exceeds 15 deg/s."""


@dataclass(frozen=True)
class ImuLayout:
    """The columns and declared units of one sensor."""

    place: str
    columns: tuple[int | None, ...]
    """The column of each of `IMU_FIELDS`. Only the quaternion may be absent."""
    acc_unit: str
    gyro_unit: str

    def rows(self, values: Array) -> Array:
        """(10, samples) out of (columns, samples)."""
        absent = np.full(values.shape[1], np.nan)
        return np.array([absent if at is None else values[at] for at in self.columns], dtype=float)

    def to_imu(
        self, rows: Array, times: Array, rate: float, overrides: Overrides, origin: str, default: str = ""
    ) -> Imu | None:
        """An evenly sampled sensor in SI units, or None if there are fewer than two valid samples.

        `rows` is (10, samples), and `times` is (samples,) in seconds. Samples that are not finite or are out
        of order are left out. Acceleration and angular velocity are interpolated linearly to `rate`. A
        quaternion may change its sign between samples, so it is not interpolated: each point takes the first
        sample that is at most half a period earlier. `default` is that of `angular_factor`.
        """
        kept = np.logical_and.reduce(np.isfinite(rows[:6]))
        kept[1:] &= times[1:] > np.maximum.accumulate(times)[:-1]
        rows, times = rows[:, kept], times[kept]
        if len(times) < 2:
            return None
        rows[:3] *= acceleration_factor(rows[:3], self.acc_unit, origin)
        rows[3:6] *= angular_factor(rows, self.gyro_unit, overrides, origin, default)
        grid = times[0] + np.arange(round((times[-1] - times[0]) * rate) + 1) / rate
        lost = np.zeros(len(grid), bool)
        if len(grid) != len(times) or np.abs(grid - times).max() > 1e-6:
            nearest = np.searchsorted(times, grid - 0.5 / rate).clip(max=len(times) - 1)
            rows = np.vstack([[np.interp(grid, times, row) for row in rows[:6]], rows[6:, nearest]])
            lost = times[nearest] - grid > 0.9 / rate
        return replace(imu_from_rows(rows, rate, float(times[0])), lost=lost if lost.any() else None)


@contextmanager
def optional_imu(is_optional: bool = True) -> Iterator[None]:
    """Turn the refusal of an IMU into a warning, so that the EEG beside it is still read."""
    try:
        yield
    except GaitloopError as error:
        if not is_optional:
            raise
        warn(f"{error} Continuing without that IMU.")


def field_of(label: str) -> tuple[str, str] | None:
    """The place and field that a label names: `Back Gyr_X` gives ("back", "gyro_x")."""
    text = label.strip().lower()
    found = _COLUMN.fullmatch(text) or _SHORT_COLUMN.fullmatch(text)
    if not found:
        return None
    quantity = next(name for name in ("acc", "gyro", "quat") if found[name])
    return found["place"], f"{quantity}_{_QUATERNION_AXES.get(found['axis'], found['axis'])}"


def find_sensors(labels: Sequence[str], units: Sequence[str], default_place: str) -> list[ImuLayout]:
    """Every sensor that has three axes of both acceleration and angular velocity."""
    places: dict[str, dict[str, int]] = {}
    for column, label in sorted(enumerate(labels), key=lambda item: bool(_LOW_NOISE.search(item[1]))):
        if named := field_of(label):
            places.setdefault(named[0], {}).setdefault(named[1], column)
    complete = {name: fields for name, fields in places.items() if set(IMU_FIELDS[:6]) <= set(fields)}
    return [
        ImuLayout(
            _place_of(name, is_alone=len(complete) == 1) or default_place,
            tuple(map(fields.get, IMU_FIELDS)),
            units[fields["acc_x"]],
            units[fields["gyro_x"]],
        )
        for name, fields in complete.items()
    ]


def _place_of(sensor: str, is_alone: bool) -> str:
    """The place in a sensor's name, or else that name. A Shimmer's is kept only to tell several apart."""
    name = re.sub(r"[\s-]+", "_", sensor)
    bare = _SHIMMER.sub("", name)
    known = (place for word, place in _PLACES.items() if word.replace("_", "") == bare.replace("_", ""))
    return next(known, "" if is_alone and bare != name else name)


def place_in(name: str) -> str:
    """The place that the name of a file or stream mentions, as `walk_lb` does, or else `sensor`."""
    words = f"_{re.sub('[^a-z0-9]+', '_', name.lower())}_"
    return next((place for word, place in _PLACES.items() if f"_{word}_" in words), "sensor")


def acceleration_factor(acceleration: Array, unit: str, origin: str) -> float:
    r"""The factor that converts `acceleration`, (3, samples), to m/s².

    Notes
    -----
    This is gaitloop's own rule. It assumes that the signal includes gravity :math:`g`. Let :math:`m` be the
    median of :math:`\lVert a \rVert` over the samples that are not 0. The unit is the one of m/s², g and mg
    whose factor :math:`k` satisfies

    .. math:: 0.6 < k\,m / g < 2.

    It replaces a different declared `unit`, with a warning. If none fits, the declared unit is used.
    """
    declared = metres_per_second_squared_per(unit)
    sizes = np.linalg.norm(acceleration, axis=0)
    sizes = sizes[sizes > 0]
    size = float(np.median(sizes)) if sizes.size else 0.0
    factors = {"m/s²": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000}
    name = next((name for name, factor in factors.items() if 0.6 < size * factor / GRAVITY < 2), None)
    if name is None and declared is None:
        raise GaitloopError(
            f"The acceleration in {origin} has no unit, and its median of {size:.3g} is not gravity in "
            "g or m/s². Export it with gravity, or put its unit in the label, as in Acc_X (m/s^2)."
        )
    if name is None or declared == factors[name]:
        return declared or 1.0
    (warn if declared else note)(f"The acceleration in {origin} is read as {name}, from the size of gravity.")
    return factors[name]


def angular_factor(rows: Array, unit: str, overrides: Overrides, origin: str, default: str = "") -> float:
    """The factor that converts the angular velocity in `rows`, (10, samples), to rad/s.

    Notes
    -----
    These are gaitloop's own rules, and the first that applies decides. The sensor is still if the standard
    deviation of its acceleration's norm is under 2 % of the mean. Speed is the angular velocity's norm.

    1. The user's unit, or else the declared `unit`.
    2. deg/s, if the 99th percentile of the speed is over 15.
    3. For a still sensor, `default`, which is the unit that the device normally writes.
    4. For a still sensor, deg/s if the median speed is over 0.2.
    5. rad/s.
    """
    if known := overrides.radians_per_second or radians_per_second_per(unit):
        return known
    speed = np.nan_to_num(np.linalg.norm(rows[3:6], axis=0))
    force = np.nan_to_num(np.linalg.norm(rows[:3], axis=0))
    is_still = force.std() < 0.02 * force.mean()
    is_fast = np.percentile(speed, 99) > _MAX_LIMB_SPEED
    if is_still and not is_fast and default:
        name = default
    else:
        name = "deg/s" if is_fast or (is_still and np.median(speed) > 0.2) else "rad/s"
    message = f"The gyroscope in {origin} has no unit, and is read as {name}"
    if name == default:
        note(f"{message}, as this device writes it.")
    else:
        warn(f"{message} from its size. If that is wrong, give `unit` as deg/s or rad/s.")
    return np.pi / 180 if name == "deg/s" else 1.0
