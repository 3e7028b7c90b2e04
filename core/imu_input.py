"""What a decoder with `uses_imu` is given, and what it may ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array, Imu

ImuSamples = Mapping[str, Imu]
"""The samples that have arrived, by place. `Imu.start` counts from the first EEG sample since the reset."""

LONGEST_IMU_GAP = 0.25
"""Seconds. The last sample is held over a gap up to this long. A sensor that is further behind is silent."""

NO_IMU_REMEDY = (
    "Record an IMU with the EEG, name its LSL stream with `imu`, give the synthetic subject "
    "`settings={'imu_rate': 100}`, or choose a decoder and cleaning that use EEG alone."
)


def uses_imu(decoder: Any) -> bool:
    return bool(getattr(decoder, "uses_imu", False))


def uses_eeg(decoder: Any) -> bool:
    return bool(getattr(decoder, "uses_eeg", True))


def needed_places(decoder: Any, offered: Sequence[str], origin: str) -> tuple[str, ...]:
    """Those of the `offered` sensors that the decoder gets. `origin` is what messages call their source.

    The decoder's `imu_places` is a list of places, or a method that chooses them. By default it gets all.
    """
    if not offered:
        raise GaitloopError(f"{origin} has no IMU, and the decoder needs one. {NO_IMU_REMEDY}")
    wanted = getattr(decoder, "imu_places", None)
    try:
        wanted = wanted(offered) if callable(wanted) else wanted
        return require_places([wanted] if isinstance(wanted, str) else wanted or offered, offered)
    except GaitloopError as error:
        raise GaitloopError(f"{origin}: {error}") from None


def require_places(wanted: Sequence[str], offered: Sequence[str]) -> tuple[str, ...]:
    if absent := [place for place in wanted if place not in offered]:
        raise GaitloopError(
            f"The decoder needs an IMU at {', '.join(absent)}, and there are only: {', '.join(offered)}. "
            "Add that sensor, put its place in its channels' names, or calibrate with other places."
        )
    return tuple(wanted)


def hold_over(rows: Array, is_known: np.ndarray, longest: float = np.inf) -> Array:
    """(rows, samples) with each unknown sample replaced by the last known one.

    It is NaN before the first known sample, and more than `longest` samples after one.
    """
    indices = np.arange(len(is_known))
    newest = np.maximum.accumulate(np.where(is_known, indices, -1))
    return np.where((newest >= 0) & (indices - newest <= longest), rows[:, newest], np.nan)


def as_received(sensor: Imu) -> Imu:
    """A recorded sensor as it was live. What the file's reader interpolated came from later samples."""
    if sensor.lost is None:
        return sensor
    known, longest = ~sensor.lost, LONGEST_IMU_GAP * sensor.rate
    return replace(
        sensor,
        acceleration=hold_over(sensor.acceleration, known, longest),
        angular_velocity=hold_over(sensor.angular_velocity, known, longest),
        orientation=None if sensor.orientation is None else hold_over(sensor.orientation, known, longest),
        lost=None,
    )


class ImuBacklog:
    """Keeps IMU samples back, for a decoder whose EEG is itself kept back."""

    def __init__(self) -> None:
        self._pending: dict[str, Imu] = {}

    def add(self, imu: ImuSamples) -> None:
        for place, new in imu.items():
            old = self._pending.get(place)
            if old and not new.acceleration.shape[1]:
                continue
            follows = old is not None and abs((new.start - old.start) * old.rate - _count(old)) < 0.5
            self._pending[place] = _joined([old, new] if old and follows else [new])

    def take(self, until: float) -> dict[str, Imu]:
        """The samples from before `until` seconds."""
        taken = {}
        for place, sensor in self._pending.items():
            taken[place] = sensor.crop(0.0, until)
            rest = sensor.crop(until, max(until, sensor.start + _count(sensor) / sensor.rate))
            self._pending[place] = replace(rest, start=sensor.start + _count(taken[place]) / sensor.rate)
        return taken


def _count(sensor: Imu) -> int:
    return sensor.acceleration.shape[1]


def _joined(pieces: Sequence[Imu]) -> Imu:
    """A copy, since the caller may reuse its arrays."""
    pieces = [as_received(piece) for piece in pieces if _count(piece)] or pieces[-1:]
    poses = [piece.orientation for piece in pieces if piece.orientation is not None]
    return Imu(
        pieces[0].rate,
        np.hstack([piece.acceleration for piece in pieces]),
        np.hstack([piece.angular_velocity for piece in pieces]),
        np.hstack(poses) if len(poses) == len(pieces) else None,
        pieces[0].start,
    )
