"""The program of every child process. Its argument is a module, whose `serve(parent)` it calls."""

import faulthandler
import os
import sys
from contextlib import suppress
from importlib import import_module
from threading import Thread

import psutil

from gaitloop.core.processes.connection import Connection


def main() -> None:
    parent = Connection(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    # What a decoder or a driver prints or reads, even from C, must stay out of the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    faulthandler.enable()

    def end_with_parent() -> None:
        """The pipe closes however the parent ends. This thread sees it even while the main one hangs."""
        try:
            parent.listen()
            kill_descendants(os.getpid())
        finally:
            os._exit(0)

    Thread(target=end_with_parent, daemon=True).start()
    import_module(sys.argv[1]).serve(parent)


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()


if __name__ == "__main__":
    main()
