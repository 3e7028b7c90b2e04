"""The IMU samples that a decoder gets with each block of EEG, and the watch on their arrival."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.event_log import LogEntry, LogMessage
from gaitloop.core.imu_input import LONGEST_IMU_GAP, hold_over
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array, Imu
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo
from gaitloop.sim.supervisor import WATCHDOG
from gaitloop.streams.sample_buffer import SampleBuffer

_LONGEST_SILENCE = 30.0
"""Seconds after which the run ends, as it does without EEG."""


class ImuFeed:
    """Gives each IMU sample once: when it has arrived, and the EEG has passed its time stamp.

    A sensor is silent while its newest sample is more than `LONGEST_IMU_GAP` older than the newest EEG. That
    covers one that is late, has not begun, has died, or sends only NaN or one frozen value.
    """

    def __init__(self, info: SignalInfo, places: Sequence[str]) -> None:
        self._rate, self._places = info.imu_rate, places
        self._sensors = [info.imu_places.index(place) for place in places]
        self._buffer = SampleBuffer(len(IMU_FIELDS) * len(places))
        self._last = np.full((len(places), len(IMU_FIELDS)), np.nan)
        self._given = np.zeros(len(places), int)
        """For each sensor, the index after the last sample that was given."""
        self._changed = np.zeros(len(places), int)
        """The same for the last one that showed it to be working."""
        self._origin = self._now = self._alive_at = 0.0
        self._is_reported = self._has_warned = False

    @property
    def is_alive(self) -> bool:
        return self._alive_at == self._now

    def add(self, block: Block) -> None:
        if block.imu is not None and (count := block.imu.shape[1]):
            rows = block.imu.reshape(-1, len(IMU_FIELDS), count)[self._sensors]
            self._buffer.add(block.imu_start, rows.reshape(-1, count))

    def restart(self, time: float) -> None:
        """The decoder was reset, and counts from this time of the source."""
        self._origin = self._now = self._alive_at = time
        first = self._index(time)
        while self._buffer.take(first)[1].shape[1]:
            pass
        self._given[:] = self._changed[:] = first
        self._last[:] = np.nan

    def take(self, until: float, time: float, log: Callable[[LogEntry], None]) -> dict[str, Imu]:
        """The samples from before `until`, where the EEG ends. `time` is the loop's, for the log."""
        start, rows = self._arrived(self._index(until))
        is_known = np.asarray(np.isfinite(rows[:, :6]).all(axis=1))
        if rows.shape[2]:
            self._note_changes(start, rows, is_known)
        follows = is_known.all(axis=1) & (self._given == start) & bool(rows.shape[2])
        imu = {}
        for sensor, place in enumerate(self._places):
            own = rows[sensor]
            first, own = (
                (start, own) if follows[sensor] else self._bridged(sensor, start, own, is_known[sensor])
            )
            if own.shape[1]:
                self._given[sensor], self._last[sensor] = first + own.shape[1], own[:, -1]
            pose = None if math.isnan(self._last[sensor, 6]) else own[6:]
            imu[place] = Imu(self._rate, own[:3], own[3:6], pose, first / self._rate - self._origin)
        self._watch(until, time, log)
        return imu

    def _index(self, time: float) -> int:
        return math.ceil(time * self._rate - 1e-6)

    def _arrived(self, limit: int) -> tuple[int, Array]:
        """The first index, and shape (n_sensors, n_fields, n_samples) with NaN where samples were lost."""
        start, rows = self._buffer.take(limit)
        while self._buffer and (more := self._buffer.take(limit))[1].shape[1]:
            gap = np.full((len(rows), more[0] - start - rows.shape[1]), np.nan)
            rows = np.hstack([rows, gap, more[1]])
        count = rows.shape[1]
        early = min(count, max(0, self._index(self._origin) - start))
        return start + early, rows.reshape(len(self._places), len(IMU_FIELDS), count)[..., early:]

    def _bridged(self, sensor: int, start: int, rows: Array, is_known: np.ndarray) -> tuple[int, Array]:
        given = int(self._given[sensor])
        if not len(known := np.flatnonzero(is_known)):
            return given, rows[:, :0]
        rows, start = hold_over(rows, is_known)[:, known[0] : known[-1] + 1], start + int(known[0])
        if 0 < start - given <= LONGEST_IMU_GAP * self._rate and not math.isnan(self._last[sensor, 0]):
            return given, np.hstack([np.repeat(self._last[sensor, :, None], start - given, axis=1), rows])
        return start, rows

    def _note_changes(self, start: int, rows: Array, is_known: np.ndarray) -> None:
        """A real sensor's noise changes every sample. An ideal one at rest has gravity and no rotation."""
        is_new = (rows[:, :6] != self._last[:, :6, None]).any(axis=1) & is_known & rows[:, :3].any(axis=1)
        is_new |= is_known & rows[:, :3].any(axis=1) & ~rows[:, 3:6].any(axis=1)
        self._changed = np.maximum(
            self._changed, (is_new * (start + 1 + np.arange(rows.shape[2]))).max(axis=1)
        )

    def _watch(self, now: float, time: float, log: Callable[[LogEntry], None]) -> None:
        self._now, behind = now, now - self._changed / self._rate
        if behind.max() <= LONGEST_IMU_GAP + 1e-6:
            self._alive_at, self._is_reported = now, False
            return
        silent = [place for place, age in zip(self._places, behind, strict=True) if age > LONGEST_IMU_GAP]
        which = f"The IMU at {', '.join(silent)}"
        if now - self._alive_at > _LONGEST_SILENCE:
            raise GaitloopError(
                f"{which} has been late, silent or frozen for {_LONGEST_SILENCE:g} s, and the decoder needs "
                "it. Check the sensor, its link and its clock."
            )
        # A little before the watchdog stops the body, so that no stop is left unexplained.
        if now - self._alive_at >= 0.8 * WATCHDOG and not self._is_reported:
            self._is_reported = True
            log(LogMessage(time, "trouble", f"{which} is late, silent or frozen", float(behind.max())))
            if not self._has_warned:
                self._has_warned = True
                warn(
                    f"{which} is late, silent or frozen: at {now:.1f} s its newest sample is "
                    f"{behind.max():.2f} s older than the EEG's, and the limit is {LONGEST_IMU_GAP:g} s. In "
                    "a run, the body is stopped until it is back. Check the sensor, its link and its clock."
                )
