"""Worker processes on this machine.

They are plain child processes. A pool from multiprocessing would need a `__main__` guard in the user's
script, could not tell which run killed a worker, and could not be started inside a Dask worker.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread, Timer

from gaitloop.scenarios.sweep.runs import Outcome, Run, failure

MOST_JOBS = 1024
_ATTEMPTS = 3
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")

Batch = Sequence[Run]
"""Runs that share a calibration, for one worker to do in turn."""
Finished = Generator[tuple[Run, Outcome], None, None]


class SweepWorker:
    """Does one run at a time in a child process, which is replaced if it dies."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._closed, self._lock = False, Lock()

    def perform(self, run: Run) -> Outcome:
        order = pickle.dumps(run)
        for _ in range(_ATTEMPTS):
            process, overdue = self._started(), Event()
            if outcome := self._ask(process, order, overdue):
                return outcome
            self._stop()
            if overdue.is_set():
                return failure(
                    f"The run took more than {self._timeout:g} s. Raise --timeout to let it finish."
                )
        return failure(
            f"The run's process died {_ATTEMPTS} times, last with exit code {process.returncode}. The "
            "decoder may crash, or memory be short: try fewer --jobs, or this seed with `gaitloop run`."
        )

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _ask(self, process: subprocess.Popen[bytes], order: bytes, overdue: Event) -> Outcome | None:
        def give_up() -> None:
            overdue.set()
            process.kill()

        timer = Timer(self._timeout or 0.0, give_up)
        timer.daemon = True
        if self._timeout:
            timer.start()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(order, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return None
        finally:
            timer.cancel()

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise InterruptedError("The sweep has ended")
            self._process = self._process or subprocess.Popen(
                [sys.executable, "-P", "-m", "gaitloop.scenarios.sweep.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(),
                # Ctrl-C is for the sweep, which then ends its workers.
                start_new_session=True,
            )
            return self._process

    def _stop(self) -> None:
        with self._lock, suppress(OSError):
            process, self._process = self._process, None
            if process:
                with process:
                    process.kill()
                    process.wait()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(batches: Sequence[Batch], jobs: int, timeout: float | None) -> Finished:
    """Each outcome as soon as it is known."""
    waiting: SimpleQueue[Batch] = SimpleQueue()
    finished: SimpleQueue[tuple[Run, Outcome] | Exception] = SimpleQueue()
    for batch in batches:
        waiting.put(batch)

    def work(worker: SweepWorker) -> None:
        try:
            while True:
                for run in waiting.get_nowait():
                    finished.put((run, worker.perform(run)))
        except Empty:
            worker.close()
        except Exception as error:
            finished.put(error)

    workers = [SweepWorker(timeout) for _ in range(min(jobs, len(batches)))]
    try:
        for worker in workers:
            Thread(target=work, args=(worker,), daemon=True).start()
        for _ in range(sum(map(len, batches))):
            if isinstance(news := finished.get(), Exception):
                raise news
            yield news
    finally:
        for worker in workers:
            worker.close()


def _environment() -> dict[str, str]:
    """One thread and one hash seed, so that sums and sets come out alike in every worker."""
    return {
        **os.environ,
        **{f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS},
        "VECLIB_MAXIMUM_THREADS": "1",
        "PYTHONHASHSEED": "0",
        "PYTHONPATH": os.pathsep.join(str(entry) for entry in sys.path if entry),
    }
