"""The marker and IMU streams that go with a live EEG stream."""

from collections.abc import Callable, Sequence

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.core.signals import IMU_FIELDS
from gaitloop.streams.imu_columns import acceleration_factor, find_sensors, place_in
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import Chooser
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.stream_header import Header
from gaitloop.streams.units import radians_per_second_per


def companion_of(eeg: Header, fits: Callable[[Header], bool], kind: str, option: str) -> Chooser:
    """Choose the fitting stream that is named after the EEG's, or else the only fitting one."""

    def choose(streams: Sequence[liblsl.Found]) -> liblsl.Found | None:
        # What gaitloop sends belongs to its own EEG streams, or is a run's output.
        fitting = [found for found in streams if fits(found.header) and found.header.is_ours == eeg.is_ours]
        related = [found for found in fitting if found.header.name.startswith(eeg.name)]
        if eeg.is_ours:
            return liblsl.named(f"{eeg.name}-{kind}", related)
        candidates = related or fitting
        if len(candidates) > 1:
            listed = ", ".join(str(found.header) for found in candidates)
            raise GaitloopError(f"Several streams could hold the {kind}: {listed}. Choose one with {option}.")
        return candidates[0] if candidates else None

    return choose


class ImuColumns:
    """Turns a live IMU stream's samples into the rows of `Block.imu`."""

    def __init__(self, header: Header, overrides: Overrides) -> None:
        self.header, self._origin = header, f"the LSL stream {header.name!r}"
        self._sensors = find_sensors(header.labels, place_in(header.name))
        if not self._sensors or not header.rate:
            raise GaitloopError(
                f"No IMU was found in {self._origin}. It needs a regular rate, and channels labelled "
                "acc_x, acc_y, acc_z, gyro_x, gyro_y and gyro_z, or the like."
            )
        self.places = tuple(sensor.place for sensor in self._sensors)
        self._scale = np.ones((len(self._sensors), len(IMU_FIELDS), 1))
        self._needs_gravity = not header.is_ours
        for scale, sensor in zip(self._scale, self._sensors, strict=True):
            factor = overrides.radians_per_second or radians_per_second_per(sensor.units(header.units)[1])
            if factor is None:
                raise GaitloopError(
                    f"The gyroscope in {self._origin} has no unit. Give it with --unit deg/s or --unit rad/s."
                )
            scale[3:6] = factor

    def rows(self, values: Array) -> Array | None:
        """None while the accelerometer's unit is unknown. A sensor that is waking up must not end a run."""
        rows = np.array([sensor.rows(values) for sensor in self._sensors])
        if self._needs_gravity:
            try:
                for scale, own, sensor in zip(self._scale, rows, self._sensors, strict=True):
                    scale[:3] = acceleration_factor(own[:3], sensor.units(self.header.units)[0], self._origin)
            except GaitloopError:
                return None
            self._needs_gravity = False
        return (rows * self._scale).reshape(-1, values.shape[1])
