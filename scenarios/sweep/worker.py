"""The program of a worker process: runs come in on standard input, outcomes leave on standard output."""

import gc
import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO


def serve() -> None:
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a decoder prints or reads must not get into the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(orders, waiting), daemon=True).start()

    from gaitloop.scenarios.sweep.runs import Runner

    runner = Runner()
    while True:
        pickle.dump(runner.perform(pickle.loads(waiting.get())), answers)
        answers.flush()
        # A subject holds large arrays in reference cycles, which Python is in no hurry to collect.
        gc.collect()


def _listen(orders: BinaryIO, waiting: SimpleQueue[bytes]) -> None:
    """The pipe closes when the sweep ends, however it ends, and the worker must not outlive it."""
    try:
        while True:
            waiting.put(pickle.load(orders))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
