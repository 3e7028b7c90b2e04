"""Samples that have come and are not yet handed on."""

from collections import deque

import numpy as np

from gaitloop.core.recording import Array


class SampleBuffer:
    """Numbered samples in order, with gaps. A block holds no gap, so they leave one run at a time."""

    def __init__(self, rows: int) -> None:
        self._runs: deque[tuple[int, Array]] = deque()
        self._nothing = np.empty((rows, 0))
        self._taken = 0
        self.end = 0
        """The index after the newest sample."""

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, start: int, samples: Array) -> None:
        if samples.shape[1]:
            self._runs.append((start, samples))
            self.end = start + samples.shape[1]

    def peek(self) -> Array:
        """Everything that waits, with its gaps closed."""
        return np.concatenate([self._nothing, *(samples for _, samples in self._runs)], axis=1)

    def take(self, limit: int) -> tuple[int, Array]:
        """The start and samples of the oldest run, as far as it lies before index `limit`."""
        if not self._runs or self._runs[0][0] >= limit:
            return self._taken, self._nothing
        first = self._taken = self._runs[0][0]
        parts = []
        while self._runs and self._runs[0][0] == self._taken < limit:
            start, samples = self._runs.popleft()
            if start + samples.shape[1] > limit:
                self._runs.appendleft((limit, samples[:, limit - start :]))
            parts.append(samples[:, : limit - start])
            self._taken += parts[-1].shape[1]
        return first, np.concatenate(parts, axis=1, dtype=np.float64)
