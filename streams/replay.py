"""A recording as a source. The reader sets the speed."""

from collections import deque

import numpy as np

from gaitloop.core.imu_input import LONGEST_IMU_GAP, as_received
from gaitloop.core.recording import Array, Imu, Recording
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo, samples_before, stretches
from gaitloop.streams.markers import GAP
from gaitloop.streams.sample_buffer import SampleBuffer


class RecordingSource:
    """Gives each event with the sample at its onset. Samples that the recording lost are lost again."""

    def __init__(self, recording: Recording) -> None:
        self.info = signal_info(recording)
        self._samples = recording.samples
        self._events = deque(event for event in recording.events if event.label != GAP)
        self._eeg = SampleBuffer(len(recording.channels))
        for start, stop in intact_spans(recording):
            self._eeg.add(start, recording.eeg[:, start:stop])
        self._imu = SampleBuffer(len(IMU_FIELDS) * len(recording.imu))
        if recording.imu:
            self._imu.add(0, _imu_rows(list(recording.imu.values()), self.info.imu_rate))
        self._ended = False

    def read(self, until: float) -> Block | None:
        if self._ended:
            return None
        limit = samples_before(until, self.info.rate)
        block = Block(*self._eeg.take(limit))
        self._ended = limit >= self._samples and not self._eeg
        if self.info.imu_places:
            block.imu_start, block.imu = self._imu.take(samples_before(until, self.info.imu_rate))
        markers = []
        while self._events and (self._ended or samples_before(self._events[0].onset, self.info.rate) < limit):
            markers.append(self._events.popleft())
        block.markers = markers
        return block

    def close(self) -> None:
        self._ended = True


def signal_info(recording: Recording) -> SignalInfo:
    imu_rate = max((sensor.rate for sensor in recording.imu.values()), default=0.0)
    channels, types = tuple(recording.channels), tuple(recording.channel_types)
    return SignalInfo(recording.rate, channels, types, tuple(recording.imu), imu_rate, tuple(recording.bads))


def intact_spans(recording: Recording) -> list[tuple[int, int]]:
    """The start and stop of each span of samples between gaps."""
    present = np.ones(recording.samples, dtype=bool)
    for event in recording.events:
        if event.label == GAP:
            start, stop = (max(0, round(time * recording.rate)) for time in (event.onset, event.end))
            present[start:stop] = False
    return stretches(present)


def sensor_rows(sensor: Imu) -> Array:
    """A sensor in the order of `IMU_FIELDS`."""
    unknown = np.full((4, sensor.acceleration.shape[1]), np.nan)
    orientation = unknown if sensor.orientation is None else sensor.orientation
    return np.vstack([sensor.acceleration, sensor.angular_velocity, orientation])


def _imu_rows(sensors: list[Imu], rate: float) -> Array:
    """All sensors on one grid from time 0, as `Block.imu` has them. Each point takes the newest sample.

    It is NaN before a sensor's first sample, and where the newest is more than `LONGEST_IMU_GAP` old.
    """
    end = max(sensor.start + sensor.acceleration.shape[1] / sensor.rate for sensor in sensors)
    times = np.arange(samples_before(end, rate)) / rate
    rows = np.full((len(sensors), len(IMU_FIELDS), len(times)), np.nan)
    for part, sensor in zip(rows, sensors, strict=True):
        if sensor.acceleration.shape[1]:
            newest = np.floor((times - sensor.start) * sensor.rate + 1e-6).astype(int)
            is_live = (newest >= 0) & (newest < sensor.acceleration.shape[1] + LONGEST_IMU_GAP * sensor.rate)
            part[:, is_live] = sensor_rows(as_received(sensor)).take(newest[is_live], axis=1, mode="clip")
    return rows.reshape(len(sensors) * len(IMU_FIELDS), len(times))
