"""Sweeps: two jobs against one, and ten times the subjects. Wall times, so keep the machine quiet."""

import time
from contextlib import suppress
from threading import Event, Thread

import psutil

import gaitloop
from benchmarks.rows import Row
from gaitloop.scenarios.sweep.processes import usable_cores

_SHORT_SESSION = {"rate": 250, "protocol.calibration_trials": 3, "protocol.trials": 1}
_FEW, _MANY = 2, 20
_TARGET = "1.8 times as fast"


def measure() -> list[Row]:
    _sweep(1, jobs=1)
    few_seconds, few_megabytes, _ = _sweep(_FEW, jobs=1)
    seconds, megabytes, pace = _sweep(_MANY, jobs=1)
    rows = [
        Row(f"Sweep of {_MANY} subjects", seconds, f"{_FEW} subjects", few_seconds, "s", "at most 11 times"),
        Row(f"Peak memory, {_MANY} subjects", megabytes, f"{_FEW} subjects", few_megabytes, "MB", "flat"),
    ]
    if usable_cores() > 1:
        shared_seconds, _, shared_pace = _sweep(_MANY, jobs=2)
        rows += [
            Row("Sweep on two cores, with start-up", shared_seconds, "one core", seconds, "s", _TARGET),
            Row("Sweep on two cores, once started", shared_pace, "one core", pace, "s a run", _TARGET),
        ]
    return rows


def _sweep(subjects: int, jobs: int) -> tuple[float, float, float]:
    """Seconds in all, the peak memory with the workers', and seconds a run after each worker's first."""
    arrivals, sizes, done = [], [0], Event()

    def watch() -> None:
        while not done.wait(0.2):
            parent = psutil.Process()
            with suppress(psutil.NoSuchProcess):
                sizes.append(sum(process.memory_info().rss for process in (parent, *parent.children())))

    Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = gaitloop.sweep(
        "imagery",
        subjects=subjects,
        decoder="fbcsp",
        body="kinematic",
        settings=_SHORT_SESSION,
        jobs=jobs,
        progress=lambda work, share: arrivals.append(time.perf_counter()) if share else None,
    )
    seconds = time.perf_counter() - start
    done.set()
    if failed := [row["message"] for row in result.rows if row["status"] != "completed"]:
        raise RuntimeError(failed[0])
    return seconds, max(sizes) / 1e6, (arrivals[-1] - arrivals[jobs - 1]) / max(1, subjects - jobs)
