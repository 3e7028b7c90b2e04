"""Signals on their way through the loop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.core.recording import Array, Event, Imu, Recording

IMU_FIELDS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z", "quat_w", "quat_x", "quat_y", "quat_z")
"""The rows that each sensor takes in `Block.imu`. A sensor with no orientation has NaN there."""


@dataclass(frozen=True, slots=True)
class SignalInfo:
    """What a source delivers. It is the source's attribute ``info``.

    Parameters
    ----------
    rate : float
        Hz.
    channels : tuple of str
        One name for each channel. Electrodes have their 10-05 names.
    channel_types : tuple of str
        For each channel: eeg, eog, ecg, emg, misc or stim.
    imu_places : tuple of str
        Where each IMU is, such as ``lower_back``.
    imu_rate : float
        Hz, of all IMUs.
    bads : tuple of str
        The channels that the source marks bad.

    Examples
    --------
    >>> from gaitloop import SignalInfo
    >>> SignalInfo(250, ("C3", "Cz", "C4"), ("eeg",) * 3).rate
    250
    """

    rate: float
    channels: tuple[str, ...]
    channel_types: tuple[str, ...]
    imu_places: tuple[str, ...] = ()
    imu_rate: float = 0.0
    bads: tuple[str, ...] = ()


@dataclass(slots=True)
class Block:
    """The samples that one read of a source brought. Sample `i` of a source lies at `i / rate` seconds.

    A source is an object with ``info``, a `SignalInfo`, ``close()``, and ``read(until)``. That returns the
    unread samples from before ``until`` seconds as a block, or None once there will be no more.

    Parameters
    ----------
    start : int
        Index of the first sample. A jump from the last block means that samples were lost.
    eeg : ndarray, shape (n_channels, n_samples)
        µV. It has no samples while a stream is silent.
    imu : ndarray, shape (10 * n_sensors, n_imu_samples) | None
        For each sensor: acceleration in m/s², angular velocity in rad/s, and a quaternion w x y z or NaN.
    imu_start : int
        Index of the first IMU sample.
    markers : sequence of Event
        Markers that came with the block, under the source's own labels.
    lag : float
        Wall-clock seconds for which the last sample had waited to be read.

    Examples
    --------
    >>> import numpy as np
    >>> from gaitloop import Block, Event
    >>> Block(500, np.zeros((3, 5)), markers=[Event(2.0, 4.0, "imagery")]).eeg.shape
    (3, 5)
    """

    start: int
    eeg: Array
    imu: Array | None = None
    imu_start: int = 0
    markers: Sequence[Event] = ()
    lag: float = 0.0


def samples_before(time: float, rate: float) -> int:
    """How many samples have arrived at `time`, proof against the rounding of tick times."""
    return int(time * rate + 1e-6)


def stretches(mask: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def imu_from_rows(rows: Array, rate: float, start: float) -> Imu:
    """A sensor from (10, samples), in the order of `IMU_FIELDS`."""
    return Imu(rate, rows[:3], rows[3:6], None if np.isnan(rows[6:]).all() else rows[6:], start)


def assemble(info: SignalInfo, blocks: Sequence[Block], events: Sequence[Event] = ()) -> Recording:
    """The recording that consecutive blocks make. Over lost samples the last value is held."""
    eeg = _joined([(block.start, block.eeg) for block in blocks], len(info.channels))
    width = len(IMU_FIELDS)
    rows = _joined(
        [(block.imu_start, block.imu) for block in blocks if block.imu is not None],
        width * len(info.imu_places),
    )
    imu = {
        place: imu_from_rows(rows[index * width : (index + 1) * width], info.imu_rate, 0.0)
        for index, place in enumerate(info.imu_places)
    }
    return Recording(eeg, info.rate, info.channels, info.channel_types, events, imu, info.bads)


def _joined(parts: list[tuple[int, Array]], rows: int) -> Array:
    parts = [(start, data) for start, data in parts if data.shape[1]]
    whole = np.empty((rows, max((start + data.shape[1] for start, data in parts), default=0)))
    filled = 0
    for start, data in parts:
        if start > filled:
            whole[:, filled:start] = whole[:, filled - 1 : filled] if filled else data[:, :1]
        filled = start + data.shape[1]
        whole[:, start:filled] = data
    return whole
