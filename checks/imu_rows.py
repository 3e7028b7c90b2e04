"""IMU signals as further rows under the EEG, so that whatever a check does to a stream reaches them too."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.recording import Array, Imu, Recording
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo
from gaitloop.scenarios.loop.imu_feed import ImuFeed
from gaitloop.streams.replay import sensor_rows
from gaitloop.streams.sample_buffer import SampleBuffer

_PREFIX = "imu "


def with_imu_rows(recording: Recording, places: Sequence[str]) -> Recording:
    """Each column gets the sensors' newest sample from before the next column."""
    if not places:
        return recording
    ends, rows = np.arange(1, recording.samples + 1) / recording.rate, [recording.eeg]
    for sensor in (recording.imu[place] for place in places):
        newest = np.ceil((ends - sensor.start) * sensor.rate - 1e-6).astype(int) - 1
        rows.append(sensor_rows(sensor).take(newest, axis=1, mode="clip"))
    names = [f"{_PREFIX}{place} {field}" for place in places for field in IMU_FIELDS]
    types = [*recording.channel_types, *["misc"] * len(names)]
    return replace(
        recording, eeg=np.vstack(rows), channels=[*recording.channels, *names], channel_types=types, imu={}
    )


def is_imu_row(recording: Recording) -> np.ndarray:
    return np.array([name.startswith(_PREFIX) for name in recording.channels])


class ImuRowSplitter:
    """Takes the rows off a stream, and hands the samples over as the loop does, `delay` seconds late."""

    def __init__(self, info: SignalInfo, places: Sequence[str], delay: float = 0.0) -> None:
        self._info, self._delay, self._samples = info, delay, 0
        self._rows = len(IMU_FIELDS) * len(info.imu_places)
        self._feed, self._under_way = ImuFeed(info, places), SampleBuffer(self._rows)

    def split(self, block: Array) -> tuple[Array, dict[str, Imu]]:
        rate, imu_rate, before = self._info.rate, self._info.imu_rate, self._samples
        self._samples += block.shape[1]
        now = self._samples / rate
        first, stop, arrived = (
            math.ceil(time * imu_rate - 1e-6) for time in (before / rate, now, now - self._delay)
        )
        columns = np.floor(np.arange(first, stop) * rate / imu_rate + 1e-6).astype(int) - before
        self._under_way.add(first, block[-self._rows :, columns])
        start, rows = self._under_way.take(arrived)
        self._feed.add(Block(before, block[:0], rows, start))
        with warnings.catch_warnings(action="ignore"):
            return block[: -self._rows], self._feed.take(now, now, lambda entry: None)


def arrays_of(imu: dict[str, Imu]) -> list[Array]:
    parts = ((each.acceleration, each.angular_velocity, each.orientation) for each in imu.values())
    return [array for arrays in parts for array in arrays if array is not None]
