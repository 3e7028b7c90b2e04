"""The decoder's process: it runs each function that it is sent on its `Host`, and returns the outcome."""

import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from gaitloop.checks.check import Skip, Violation
from gaitloop.checks.isolation import wire
from gaitloop.checks.isolation.decoder_host import Host
from gaitloop.core.errors import GaitloopError


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever the decoder prints or reads, even from C, must stay out of the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()

    def tell(*message: Any) -> None:
        wire.send(replies, pickle.dumps(message))

    host = Host(lambda doing: tell("doing", doing))
    signal.signal(signal.SIGINT, host.interrupt)
    sys.path += [folder for folder in pickle.loads(waiting.get()) if folder not in sys.path]
    while True:
        function, arguments = pickle.loads(waiting.get())
        try:
            tell("done", function(host, *arguments))
        except (Violation, Skip, GaitloopError) as error:
            tell("raised", error)


def _listen(requests: IO[bytes], waiting: "queue.SimpleQueue[bytes]") -> None:
    """When the checks are gone this process ends too, even while the decoder hangs."""
    while (message := wire.receive(requests)) is not None:
        waiting.put(message)
    os._exit(0)


if __name__ == "__main__":
    main()
