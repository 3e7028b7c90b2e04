"""From a sensor's samples as they arrive, to features on an even grid. Nothing here reads the future."""

from collections.abc import Callable, Sequence

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.imu_input import LONGEST_IMU_GAP, as_received
from gaitloop.core.jit import njit
from gaitloop.core.recording import Array, Imu

RATE = 100
"""Hz, of the grid."""

Tracker = Callable[[Array], Array]
"""From the grid's next rows, shape (n_times, 6), to as many rows of features. It keeps its own state."""

_MIN_RATE = 20.0
"""Hz."""
_FULL_SCALE = 2000.0
"""m/s² or rad/s. No sensor for people measures more, so a larger value is a damaged packet."""


class SensorTrack:
    r"""One sensor's features, of which the newest `length` rows at any time can be asked for.

    Notes
    -----
    A sample that is not finite, or only repeats the one before, counts as lost. The others are joined by
    straight lines, and a row of the grid is their mean over 10 ms. It exists from the time stamp of the
    sample that completes it, so a gap is only filled once it is over. After a gap of more than 0.25 s, the
    features start again with a new tracker.
    """

    def __init__(self, make_tracker: Callable[[], Tracker], length: int) -> None:
        self._make_tracker, self._length = make_tracker, length
        self._tracker = make_tracker()
        self._rows = self._tracker(np.empty((0, 6)))
        self._stamps = np.empty(0)
        self.end = 0.0
        """About the time of the newest row that `recent` has given."""
        self._state = np.zeros(15)
        self._state[0], self._end = -np.inf, -np.inf

    def add(self, sensor: Imu) -> None:
        if not (count := sensor.acceleration.shape[1]):
            return
        self._check(sensor)
        sensor, self._end = as_received(sensor), sensor.start + count / sensor.rate
        values = np.concatenate([sensor.acceleration, sensor.angular_velocity], dtype=np.float64)
        rows, stamps, restarts = _to_grid(values, float(sensor.start), float(sensor.rate), self._state)
        parts = [self._rows]
        for index, part in enumerate(np.split(rows, restarts) if len(restarts) else [rows]):
            if index:
                self._tracker = self._make_tracker()
            parts.append(self._tracker(part))
        self._rows, self._stamps = np.concatenate(parts), np.concatenate([self._stamps, stamps])

    def recent(self, times: Array | Sequence[float]) -> tuple[Array, np.ndarray, Array]:
        """The newest rows before each time, shape (n_times, length, n_features).

        Also whether they are fresh, and the most seconds between two of the samples behind them. The times
        must not decrease from one call to the next.
        """
        stops = np.searchsorted(self._stamps, np.subtract(times, 1e-7))
        if not len(self._stamps):
            return np.zeros((len(stops), self._length, self._rows.shape[1])), stops > 0, np.zeros(len(stops))
        indices = np.maximum(stops[:, None] + np.arange(-self._length, 0), 0)
        windows, gaps = self._rows[indices], np.diff(self._stamps[indices]).max(axis=1)
        is_fresh = (stops > 0) & (times - self._stamps[stops - 1] <= LONGEST_IMU_GAP + 2 / RATE)
        self.end = float(np.floor(self._stamps[stops[-1] - 1] * RATE + 1e-6)) / RATE
        keep = max(0, stops[-1] - self._length)
        self._rows, self._stamps = self._rows[keep:], self._stamps[keep:]
        return windows, is_fresh, gaps

    def _check(self, sensor: Imu) -> None:
        if sensor.rate < _MIN_RATE:
            raise GaitloopError(
                f"An IMU has {sensor.rate:g} Hz, and decoding needs {_MIN_RATE:g} Hz or more. Raise its rate."
            )
        if sensor.start < self._end - 0.5 / sensor.rate:
            raise GaitloopError(
                f"push was given IMU samples from {sensor.start:.3f} s, after some up to {self._end:.3f} s. "
                "Give each sample once, with its start in seconds from the first EEG sample since reset."
            )


@njit(cache=True)
def _to_grid(values: Array, start: float, rate: float, state: Array) -> tuple[Array, Array, np.ndarray]:
    """The rows, the stamp that completed each, and the rows at which the signal starts again.

    `state` has the last sample's time, the current row's number and the time from which it is summed, then
    the last sample, and that row's sum.
    """
    most = int((values.shape[1] / rate + LONGEST_IMU_GAP) * RATE) + 3
    rows, stamps, restarts = np.empty((most, 6)), np.empty(most), np.empty(values.shape[1], np.int64)
    last, total, count, n_restarts = state[3:9], state[9:], 0, 0
    for i in range(values.shape[1]):
        # Rounded, so that a sample's time does not depend on the block that it came in.
        time, value = np.rint((start + i / rate) * 1e7) / 1e7, values[:, i]
        is_valid, is_same = True, value[3] != 0 or value[4] != 0 or value[5] != 0
        for k in range(6):
            is_valid &= abs(value[k]) < _FULL_SCALE
            is_same &= value[k] == last[k]
        if not is_valid or is_same or time <= state[0] or not (value[0] or value[1] or value[2]):
            continue
        if time - state[0] > LONGEST_IMU_GAP + 1 / rate:
            state[1], state[2], total[:] = np.floor(time * RATE + 1e-6), time, 0.0
            restarts[n_restarts], n_restarts = count, n_restarts + 1
            for k in range(6):
                total[k] = value[k] * (time - state[1] / RATE)
        while state[2] < time - 1e-9:
            edge = (state[1] + 1) / RATE
            stop = min(edge, time)
            share = ((state[2] + stop) / 2 - state[0]) / (time - state[0])
            for k in range(6):
                total[k] += (last[k] + share * (value[k] - last[k])) * (stop - state[2])
            state[2] = stop
            if edge <= time + 1e-9:
                rows[count], stamps[count] = total * RATE, time
                count, state[1], total[:] = count + 1, state[1] + 1, 0.0
        state[0], last[:] = time, value
    return rows[:count], stamps[:count], restarts[:n_restarts]
