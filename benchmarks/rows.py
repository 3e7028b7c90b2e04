"""What every benchmark returns, and the stopwatch they share."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement beside its peer or floor, both from the same run and in the same unit."""

    name: str
    ours: float
    peer_name: str
    peer: float
    unit: str
    target: str = ""


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time that the work took, which other programs disturb least."""
    taken = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        taken.append(time.process_time() - start)
    return min(taken)
