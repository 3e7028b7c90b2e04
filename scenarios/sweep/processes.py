"""Worker processes on this machine."""

import os
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any

from gaitloop.core.processes.child_process import ChildExit, ChildProcess
from gaitloop.scenarios.sweep import runs
from gaitloop.scenarios.sweep.runs import Outcome, SweepRun, failure

MOST_JOBS = 1024
_ATTEMPTS = 3
_FIXED_HASHES = {"PYTHONHASHSEED": "0"}
"""So that a set has the same order in every worker."""

Batch = Sequence[SweepRun]
"""Runs that share a calibration, for one worker to do in turn."""
FinishedRuns = Generator[tuple[SweepRun, Outcome], None, None]


class SweepWorker:
    """Does one run at a time in a child process, which is replaced if it dies. Any thread may close it."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._process: ChildProcess | None = None
        self._closed, self._lock = False, Lock()

    def perform(self, run: SweepRun) -> Outcome:
        for _ in range(_ATTEMPTS):
            process = self._open_process()
            process.send(run)
            try:
                answer = process.receive(self._timeout)
            except Empty:
                process.close()
                return failure(
                    f"The run took more than {self._timeout:g} s. Raise `timeout` to let it finish."
                )
            if not isinstance(answer, ChildExit):
                return answer
            process.close()
        return failure(
            f"The run's process ended {_ATTEMPTS} times, last {answer}. The decoder may crash, or memory may "
            "be short: lower `jobs`, or try this seed with `gaitloop.run`."
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.close()

    def _open_process(self) -> ChildProcess:
        with self._lock:
            if self._closed:
                raise InterruptedError("The sweep has ended")
            if not (self._process and self._process.is_open):
                self._process = ChildProcess(runs.__name__, show_output=True, environment=_FIXED_HASHES)
            return self._process


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(batches: Sequence[Batch], jobs: int, timeout: float | None) -> FinishedRuns:
    """Each outcome as soon as it is known."""
    waiting: SimpleQueue[Batch] = SimpleQueue()
    finished: SimpleQueue[tuple[SweepRun, Outcome] | Exception] = SimpleQueue()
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
            if isinstance(item := _next(finished), Exception):
                raise item
            yield item
    finally:
        for worker in workers:
            worker.close()


def _next(queue: SimpleQueue) -> Any:
    """On Windows, Ctrl-C cannot end a wait that has no timeout."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=0.2)
