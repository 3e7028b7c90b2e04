"""Runs on a dask.distributed cluster. Each Dask thread drives a worker process, just as a local job does."""

import pickle
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import metadata
from itertools import islice
from threading import get_ident
from typing import Any
from uuid import uuid4

from gaitloop.core.errors import GaitloopError, require
from gaitloop.core.notices import warn
from gaitloop.scenarios.sweep.processes import Batch, FinishedRuns, SweepWorker
from gaitloop.scenarios.sweep.runs import Outcome, failure

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 10
_BATCHES_PER_THREAD = 4
"""Batches handed to the scheduler for each thread, so that none is idle and memory use stays constant."""

_workers: dict[int, tuple[str, SweepWorker]] = {}
"""On a Dask worker: by thread, the sweep that it last served and its process."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client, from an address or a cluster. A client that the user made stays open."""
    distributed = require("distributed", "cluster", "`scheduler`")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise GaitloopError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        yield client


def count_threads(client: Any) -> int:
    """Wait for a first worker, and refuse workers whose gaitloop is not this one."""
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError:
        warn("The scheduler has no worker yet. The sweep waits for one: start it with `dask worker ADDRESS`.")
        client.wait_for_workers(1)
    our_version = metadata.version("gaitloop")
    for address, version in client.run(metadata.version, "gaitloop", on_error="return").items():
        if version != our_version and not isinstance(version, OSError):
            found = f"gaitloop {version}" if isinstance(version, str) else "no gaitloop"
            raise GaitloopError(f"The worker at {address} has {found}. Install gaitloop {our_version} there.")
    return max(1, sum(client.nthreads().values()))


def run_on_cluster(client: Any, batches: Sequence[Batch], timeout: float | None) -> FinishedRuns:
    """Dask gives a lost worker's batches to the others."""
    import distributed

    sweep, waiting = uuid4().hex, iter(batches)
    running: dict[Any, Batch] = {}
    completed = distributed.as_completed(loop=client.loop)

    def submit_more() -> None:
        room = _BATCHES_PER_THREAD * max(1, sum(client.nthreads().values())) - len(running)
        for batch in islice(waiting, max(0, room)):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(_perform, sweep, pickle.dumps(batch), timeout, pure=False)
            running[future] = batch
            completed.add(future)

    try:
        submit_more()
        for future in completed:
            batch = running.pop(future)
            try:
                outcomes = future.result()
            except distributed.KilledWorker:
                outcomes = [failure("Every Dask worker that took this run was lost. Run the sweep again.")]
                outcomes *= len(batch)
            yield from zip(batch, outcomes, strict=True)
            submit_more()
    except (CancelledError, OSError) as error:
        raise ConnectionAbortedError(f"The Dask cluster was lost ({error}).") from error
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.cancel(list(running))
                client.run(_close_workers, sweep, on_error="ignore")


def _perform(sweep: str, batch: bytes, timeout: float | None) -> list[Outcome]:
    served, worker = _workers.get(get_ident(), ("", None))
    if worker is None or served != sweep:
        # A new sweep gets a new process, which has imported no earlier version of a user's code.
        if worker:
            worker.close()
        worker = SweepWorker(timeout)
        _workers[get_ident()] = sweep, worker
    return [worker.perform(run) for run in pickle.loads(batch)]


def _close_workers(sweep: str) -> None:
    for served, worker in list(_workers.values()):
        if served == sweep:
            worker.close()
