"""Timing a decoder on a machine that may be busy with other work."""

import sys
import time


def _waits() -> float:
    """How often this process has chosen to wait. Where that is unknown, every call seems to have waited."""
    if sys.platform == "win32":
        return time.perf_counter()
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw


class Stopwatch:
    """Processor time, which other programs do not lengthen; but wall time if the code slept or waited."""

    def __init__(self) -> None:
        self._waits, self._wall, self._cpu = _waits(), time.perf_counter(), time.process_time()

    def read(self) -> float:
        cpu, wall = time.process_time() - self._cpu, time.perf_counter() - self._wall
        return wall if _waits() != self._waits else cpu
