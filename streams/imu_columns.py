"""Inertial sensors among a file's or stream's columns, in whatever units they come."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import IMU_FIELDS
from gaitloop.core.skeleton import LINKS
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import GRAVITY, metres_per_second_squared_per, radians_per_second_per

DEGREE = np.pi / 180

_COLUMN = re.compile(
    r"(?P<place>.*?)[\s_.-]*(?:(?P<acc>acc(?:el|eleration|elerometer)?)|(?P<gyro>gyr(?:o|oscope)?|ang(?:ular)?[\s_]?"
    r"(?:vel(?:ocity)?|rate))|(?P<quat>quat(?:ernion)?))[\s_.-]*(?P<axis>[wxyz]|q[0-3])"
)
_SHORT_COLUMN = re.compile(r"(?P<place>)(?:(?P<acc>a)|(?P<gyro>[gw])|(?P<quat>q))_?(?P<axis>[wxyz])")
_QUATERNION_AXES = {"q0": "w", "q1": "x", "q2": "y", "q3": "z"}
_PLACES = {
    **{place: place for place in LINKS},
    **dict.fromkeys(("lb", "back", "lumbar", "pelvis", "sacrum", "waist"), "lower_back"),
    "lf": "left_foot",
    "rf": "right_foot",
}
_FASTEST_LIMB = 15.0
"""rad/s. A foot in walking stays under this, and a trunk in walking passes as many degrees a second."""


@dataclass(frozen=True)
class Sensor:
    place: str
    columns: tuple[int | None, ...]
    """Where each of `IMU_FIELDS` stands. Only the quaternion may be absent."""

    def rows(self, values: Array) -> Array:
        """(10, samples) out of (columns, samples)."""
        absent = np.full(values.shape[1], np.nan)
        return np.array(
            [absent if column is None else values[column] for column in self.columns], dtype=float
        )

    def units(self, units: Sequence[str]) -> tuple[str, str]:
        """Of the accelerometer and the gyroscope, out of those of all columns."""
        return units[self.columns[0] or 0], units[self.columns[3] or 0]


def field_of(label: str) -> tuple[str, str] | None:
    """The place and field that a label names: `Back Gyr_X` gives ("back", "gyro_x")."""
    text = label.strip().lower()
    found = _COLUMN.fullmatch(text) or _SHORT_COLUMN.fullmatch(text)
    if not found:
        return None
    quantity = next(name for name in ("acc", "gyro", "quat") if found[name])
    return found["place"], f"{quantity}_{_QUATERNION_AXES.get(found['axis'], found['axis'])}"


def find_sensors(labels: Sequence[str], default_place: str) -> list[Sensor]:
    """Every sensor that has three axes of both acceleration and angular velocity."""
    places: dict[str, dict[str, int]] = {}
    for column, label in enumerate(labels):
        if named := field_of(label):
            places.setdefault(named[0], {}).setdefault(named[1], column)
    return [
        Sensor(
            re.sub(r"[\s-]+", "_", _PLACES.get(place, place)) or default_place,
            tuple(map(fields.get, IMU_FIELDS)),
        )
        for place, fields in places.items()
        if all(name in fields for name in IMU_FIELDS[:6])
    ]


def place_in(name: str) -> str:
    """The place that the name of a file or stream mentions, as `walk_lb` does, or else `sensor`."""
    words = f"_{re.sub('[^a-z0-9]+', '_', name.lower())}_"
    return next((place for word, place in _PLACES.items() if f"_{word}_" in words), "sensor")


def acceleration_factor(acceleration: Array, unit: str, origin: str) -> float:
    """What turns it into m/s². Gravity is the measure where the unit is missing or wrong."""
    declared = metres_per_second_squared_per(unit)
    sizes = np.linalg.norm(acceleration, axis=0)
    sizes = sizes[sizes > 0]
    size = float(np.median(sizes)) if sizes.size else 0.0
    fitting = {"m/s²": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000}
    seen = next((name for name, factor in fitting.items() if 0.6 < size * factor / GRAVITY < 2), None)
    if seen is None and declared is None:
        raise GaitloopError(
            f"The acceleration in {origin} has no unit, and its usual size of {size:.3g} is not gravity's in "
            "g or m/s². Export it with gravity, or put its unit in the label, as in Acc_X (m/s^2)."
        )
    if seen is None or declared == fitting[seen]:
        return declared or 1.0
    (warn if declared else note)(
        f"The acceleration in {origin} is taken to be in {seen}, from the size of gravity."
    )
    return fitting[seen]


def angular_factor(rows: Array, unit: str, overrides: Overrides, origin: str, usual: str = "") -> float:
    """What turns a gyroscope into rad/s. `usual` is the unit that the device's maker writes."""
    if known := overrides.radians_per_second or radians_per_second_per(unit):
        return known
    speed = np.nan_to_num(np.linalg.norm(rows[3:6], axis=0))
    force = np.nan_to_num(np.linalg.norm(rows[:3], axis=0))
    is_still = force.std() < 0.02 * force.mean()
    is_fast = np.percentile(speed, 99) > _FASTEST_LIMB
    if is_still and not is_fast and usual:
        seen = usual
    else:
        seen = "deg/s" if is_fast or (is_still and np.median(speed) > 0.2) else "rad/s"
    message = f"The gyroscope in {origin} has no unit, and is taken to be in {seen}"
    if seen == usual:
        note(f"{message}, as this device writes it.")
    else:
        warn(f"{message} from its size. If that is wrong, give --unit deg/s or --unit rad/s.")
    return DEGREE if seen == "deg/s" else 1.0


def to_imu(
    rows: Array,
    times: Array,
    rate: float,
    units: tuple[str, str],
    overrides: Overrides,
    origin: str,
    usual: str = "",
) -> Imu | None:
    """An evenly sampled sensor in SI units from `Sensor.rows` at rising times. Lost packets are bridged."""
    kept = np.logical_and.reduce(np.isfinite(rows[:6]))
    kept[1:] &= times[1:] > np.maximum.accumulate(times)[:-1]
    rows, times = rows[:, kept], times[kept]
    if len(times) < 2:
        return None
    rows[:3] *= acceleration_factor(rows[:3], units[0], origin)
    rows[3:6] *= angular_factor(rows, units[1], overrides, origin, usual)
    grid = times[0] + np.arange(round((times[-1] - times[0]) * rate) + 1) / rate
    if len(grid) != len(times) or np.abs(grid - times).max() > 1e-6:
        nearest = np.searchsorted(times, grid - 0.5 / rate).clip(max=len(times) - 1)
        # A quaternion may flip its sign between samples, so it is picked and not blended.
        rows = np.vstack([[np.interp(grid, times, row) for row in rows[:6]], rows[6:, nearest]])
    return Imu(rate, rows[:3], rows[3:6], None if np.isnan(rows[6:]).all() else rows[6:], float(times[0]))
