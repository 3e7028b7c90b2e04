"""The marker and IMU streams that go with a live EEG stream."""

from collections.abc import Callable, Sequence

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.recording import Array
from gaitloop.core.signals import IMU_FIELDS
from gaitloop.streams.imu_columns import ImuLayout, acceleration_factor, find_sensors
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.inlets import Selector
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.stream_header import StreamHeader
from gaitloop.streams.units import radians_per_second_per


def auxiliary_of(eeg: StreamHeader, fits: Callable[[StreamHeader], bool], kind: str) -> Selector:
    """Select the matching stream whose name begins with the EEG's, or else the only matching one.

    `kind` is ``markers`` or ``imu``: the suffix of gaitloop's stream, and the keyword that names a stream.
    """

    def choose(streams: Sequence[liblsl.ResolvedStream]) -> liblsl.ResolvedStream | None:
        candidates = candidates_for(eeg, fits, streams)
        if eeg.by_gaitloop:
            return liblsl.named(f"{eeg.name}-{kind}", candidates)
        if len(candidates) > 1:
            listed = ", ".join(str(found.header) for found in candidates)
            raise GaitloopError(f"Several streams could hold the {kind}: {listed}. Choose one with `{kind}`.")
        return candidates[0] if candidates else None

    return choose


def candidates_for(
    eeg: StreamHeader, fits: Callable[[StreamHeader], bool], streams: Sequence[liblsl.ResolvedStream]
) -> list[liblsl.ResolvedStream]:
    # gaitloop's streams never belong to another program's EEG.
    matching = [s for s in streams if fits(s.header) and s.header.by_gaitloop == eeg.by_gaitloop]
    return [found for found in matching if found.header.name.startswith(eeg.name)] or matching


class ImuConverter:
    """Turns a live stream's samples into the rows of `Block.imu`. `sensors` default to those it labels."""

    def __init__(self, header: StreamHeader, overrides: Overrides, sensors: Sequence[ImuLayout] = ()) -> None:
        self.header, self._origin = header, f"the LSL stream {header.name!r}"
        self._sensors = sensors or find_sensors(header.labels, header.units, header.imu_place)
        if not sensors and not (self._sensors and header.rate):
            raise GaitloopError(
                f"No IMU was found in {self._origin}. It needs a regular rate, and channels labelled "
                "acc_x, acc_y, acc_z, gyro_x, gyro_y and gyro_z, or the like."
            )
        self.places = tuple(sensor.place for sensor in self._sensors)
        self._scale = np.ones((len(self._sensors), len(IMU_FIELDS), 1))
        self._needs_gravity = not header.by_gaitloop
        for scale, sensor in zip(self._scale, self._sensors, strict=True):
            factor = overrides.radians_per_second or radians_per_second_per(sensor.gyro_unit)
            if factor is None:
                raise GaitloopError(
                    f"The gyroscope in {self._origin} has no unit. Give `unit` as deg/s or rad/s."
                )
            scale[3:6] = factor

    def rows(self, values: Array) -> Array | None:
        """None while the accelerometer's unit is unknown. A sensor that is starting must not end a run."""
        rows = np.array([sensor.rows(values) for sensor in self._sensors])
        if self._needs_gravity:
            try:
                for scale, part, sensor in zip(self._scale, rows, self._sensors, strict=True):
                    scale[:3] = acceleration_factor(part[:3], sensor.acc_unit, self._origin)
            except GaitloopError:
                return None
            self._needs_gravity = False
        return (rows * self._scale).reshape(-1, values.shape[1])
