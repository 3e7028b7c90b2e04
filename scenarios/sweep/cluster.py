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
from gaitloop.scenarios.sweep.processes import Batch, Finished, SweepWorker
from gaitloop.scenarios.sweep.runs import Outcome, failure

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 10
_AHEAD = 4
"""Batches handed to the scheduler for each thread, so that none waits and memory stays flat."""

_workers: dict[int, tuple[str, SweepWorker]] = {}
"""On a Dask worker: by thread, the sweep that it last served and its process."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client, from an address or a cluster. A client that the user made stays open."""
    distributed = require("distributed", "cluster", "--scheduler")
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
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        warn("The scheduler has no worker yet. The sweep waits for one: start it with `dask worker ADDRESS`.")
        client.wait_for_workers(1)
    ours = metadata.version("gaitloop")
    for address, theirs in client.run(metadata.version, "gaitloop", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            found = f"gaitloop {theirs}" if isinstance(theirs, str) else "no gaitloop"
            raise GaitloopError(f"The worker at {address} has {found}. Install gaitloop {ours} there.")
    return max(1, sum(client.nthreads().values()))


def run_on_cluster(client: Any, batches: Sequence[Batch], timeout: float | None) -> Finished:
    """Dask gives a lost worker's batches to the others."""
    import distributed

    sweep, waiting = uuid4().hex, iter(batches)
    running: dict[Any, Batch] = {}
    arrivals = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        room = _AHEAD * max(1, sum(client.nthreads().values())) - len(running)
        for batch in islice(waiting, max(0, room)):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(_perform, sweep, pickle.dumps(batch), timeout, pure=False)
            running[future] = batch
            arrivals.add(future)

    try:
        top_up()
        for future in arrivals:
            batch = running.pop(future)
            try:
                outcomes = future.result()
            except distributed.KilledWorker:
                outcomes = [failure("Every Dask worker that took this run was lost. Run the sweep again.")]
                outcomes *= len(batch)
            yield from zip(batch, outcomes, strict=True)
            top_up()
    except (CancelledError, OSError) as error:
        raise ConnectionAbortedError(f"The Dask cluster was lost ({error}).") from error
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.cancel(list(running))
                client.run(_dismiss, sweep, on_error="ignore")


def _perform(sweep: str, batch: bytes, timeout: float | None) -> list[Outcome]:
    served, worker = _workers.get(get_ident(), ("", None))
    if worker is None or served != sweep:
        # A new sweep gets a new process, which remembers no earlier version of a user's code.
        if worker:
            worker.close()
        worker = SweepWorker(timeout)
        _workers[get_ident()] = sweep, worker
    return [worker.perform(run) for run in pickle.loads(batch)]


def _dismiss(sweep: str) -> None:
    for served, worker in list(_workers.values()):
        if served == sweep:
            worker.close()
