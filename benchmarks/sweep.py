"""Sweeps: two jobs against two separate sweeps, and ten times the subjects. These are wall times."""

import subprocess
import sys
import time
from contextlib import suppress
from threading import Event, Thread

import psutil

import gaitloop
from benchmarks.rows import Row
from gaitloop.scenarios.sweep.processes import usable_cores

_SHORT_SESSION = {"rate": 250, "protocol.calibration_trials": 3, "protocol.trials": 1}
_FEW, _MANY = 2, 20
_OPTIONS = {"decoder": "fbcsp", "body": "kinematic", "settings": _SHORT_SESSION}


def measure() -> list[Row]:
    _sweep(1)
    few_seconds, few_megabytes = _sweep(_FEW)
    seconds, megabytes = _sweep(_MANY)
    rows = [
        Row(f"Sweep of {_MANY} subjects", seconds, f"{_FEW} subjects", few_seconds, "s", "at most 11 times"),
        Row(f"Peak memory, {_MANY} subjects", megabytes, f"{_FEW} subjects", few_megabytes, "MB", "flat"),
    ]
    if usable_cores() > 1:
        shared, apart = _side_by_side(sweeps=1, jobs=2), _side_by_side(sweeps=2, jobs=1)
        peer = f"two sweeps of {_MANY // 2} side by side"
        rows.append(Row(f"Sweep of {_MANY} subjects on two cores", shared, peer, apart, "s", "the peer"))
    return rows


def _side_by_side(sweeps: int, jobs: int) -> float:
    """Seconds until so many new processes have done the subjects between them."""
    code = (
        f"import gaitloop; gaitloop.sweep('imagery', subjects={_MANY // sweeps}, jobs={jobs}, **{_OPTIONS})"
    )
    start = time.perf_counter()
    processes = [subprocess.Popen([sys.executable, "-Wignore", "-c", code]) for _ in range(sweeps)]
    codes = [process.wait() for process in processes]
    if any(codes):
        raise RuntimeError(f"The sweeps ended with the exit codes {codes}.")
    return time.perf_counter() - start


def _sweep(subjects: int) -> tuple[float, float]:
    """Seconds on one core, and the peak memory in MB with the worker's."""
    sizes, done = [0], Event()

    def watch() -> None:
        while not done.wait(0.2):
            parent = psutil.Process()
            with suppress(psutil.NoSuchProcess):
                sizes.append(sum(process.memory_info().rss for process in (parent, *parent.children())))

    Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = gaitloop.sweep("imagery", subjects=subjects, jobs=1, **_OPTIONS)
    seconds = time.perf_counter() - start
    done.set()
    if failed := [row["message"] for row in result.rows if row["status"] != "completed"]:
        raise RuntimeError(failed[0])
    return seconds, max(sizes) / 1e6
