"""A live IMU stream with a clock of its own, placed on the EEG's time axis."""

from collections.abc import Callable

from gaitloop.core.recording import Array
from gaitloop.streams.lsl.dejitter import Dejitterer
from gaitloop.streams.lsl.inlets import Chunk
from gaitloop.streams.sample_buffer import SampleBuffer

_SLACK = 1.0
"""Samples by which the count may differ from the stamps."""
_PATIENCE = 0.2
"""Seconds of the wall clock."""


class LiveImu:
    """Numbers the samples by their stamps, since two devices' clocks never run at quite the same rate.

    When the count and the smoothed stamps differ by more than a sample, samples are dropped or a gap is left.
    """

    def __init__(self, rows: int, rate: float, exact: bool) -> None:
        self.buffer = SampleBuffer(rows)
        self._dejitterer, self._rate = Dejitterer(rows, rate, exact), rate
        self._shift: int | None = None
        self._arrived = -float("inf")

    def add(self, rows: Array, chunk: Chunk, time_of: Callable[[float], float]) -> None:
        """`time_of` gives the EEG's time of one of this stream's stamps."""
        counted, self._arrived = self._dejitterer, chunk.arrived
        counted.add(rows, chunk.stamps, chunk.arrived)
        if not counted.buffer:
            return
        newest = counted.buffer.end - 1
        shift = time_of(counted.stamp_of(newest / self._rate)) * self._rate - newest
        if self._shift is None or abs(shift - self._shift) > _SLACK:
            self._shift = round(shift)
        while counted.buffer:
            start, samples = counted.buffer.take(counted.buffer.end)
            overlap = max(0, self.buffer.end - start - self._shift)
            self.buffer.add(start + self._shift + overlap, samples[:, overlap:])

    def is_coming(self, limit: int, now: float) -> bool:
        """Whether the samples before `limit` are likely to be on their way."""
        return self.buffer.end < limit and now - self._arrived < _PATIENCE
