"""A queue of the samples that have arrived and are not yet read."""

from collections import deque

import numpy as np

from gaitloop.core.recording import Array


class SampleBuffer:
    """Indexed (rows, samples) with gaps. A block has no gap, so `take` gives one segment at a time."""

    def __init__(self, rows: int) -> None:
        self._parts: deque[tuple[int, Array]] = deque()
        self._empty = np.empty((rows, 0))
        self._taken = 0
        self.end = 0
        """The index after the newest sample."""

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, start: int, samples: Array) -> None:
        if samples.shape[1]:
            self._parts.append((start, samples))
            self.end = start + samples.shape[1]

    def peek(self) -> Array:
        """All queued samples, joined across gaps."""
        return np.concatenate([self._empty, *(samples for _, samples in self._parts)], axis=1)

    def take(self, limit: int) -> tuple[int, Array]:
        """Remove the oldest segment, up to the index `limit`. Returns its start and its samples."""
        if not self._parts or self._parts[0][0] >= limit:
            return self._taken, self._empty
        first = self._taken = self._parts[0][0]
        parts = []
        while self._parts and self._parts[0][0] == self._taken < limit:
            start, samples = self._parts.popleft()
            if start + samples.shape[1] > limit:
                self._parts.appendleft((limit, samples[:, limit - start :]))
            parts.append(samples[:, : limit - start])
            self._taken += parts[-1].shape[1]
        return first, np.concatenate(parts, axis=1, dtype=np.float64)
