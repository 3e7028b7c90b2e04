"""The pace of the loop."""

import time


class VirtualClock:
    """Runs as fast as the machine goes."""

    def wait_until(self, moment: float) -> float:
        return 0.0


class WallClock:
    """Holds the loop to real time, counted from the first wait.

    On Windows before Python 3.13 `time.monotonic` moves in steps of 16 ms, so `perf_counter` is used.
    """

    def __init__(self) -> None:
        self._zero: float | None = None

    def wait_until(self, moment: float) -> float:
        """Returns the seconds by which the moment has already passed."""
        now = time.perf_counter()
        if self._zero is None:
            self._zero = now - moment
        time.sleep(max(0.0, self._zero + moment - now))
        return max(0.0, time.perf_counter() - self._zero - moment)
