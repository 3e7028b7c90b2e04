"""Starting, watching and ending a child process.

These are plain subprocesses. With `multiprocessing`, a user's script would need a `__main__` guard, and
a Dask worker could start none.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import IO, Any

from gaitloop.core.processes import child_main
from gaitloop.core.processes.connection import Connection
from gaitloop.core.processes.user_files import is_user_file

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
_LINES_KEPT = 400
_NEW_PROCESS_GROUP, _WINDOWS_ERRORS = 0x200, 0xC0000000
"""Windows's flag for a process that ignores the console's Ctrl-C, and its lowest exit code for a crash."""


@dataclass(frozen=True)
class ChildExit:
    """The last message from every child process. Its text follows the words "The process ended"."""

    code: int
    """The exit code, or minus the number of the signal."""
    output: str
    """The last lines that it printed. After a crash, they end with the stacks from `faulthandler`."""

    def __str__(self) -> str:
        printed = re.split("Fatal Python error|Windows fatal exception", self.output)[0]
        stacks = self.output[len(printed) :]
        cause = f"with exit code {self.code}"
        if self.code < 0:
            cause = f"by the signal {signal.strsignal(-self.code) or -self.code!r}"
        elif self.code >= _WINDOWS_ERRORS:
            cause = f"with the Windows error {self.code:#010x}"
        frames = re.findall(r'File "(.+)", line (\d+)', stacks.rpartition("Current thread")[2])
        cause += next((f" at {file}, line {line}" for file, line in frames if is_user_file(file)), "")
        last = printed.strip().rpartition("\n")[2].strip()
        return f"{cause}; its last output was {last[:300]!r}" if last else cause


class ChildProcess:
    """A process that calls `serve(parent)` of a module, where `parent` is a `Connection` to this one.

    It has this process's import path, and one thread for each numerical library. It ends when this process
    does, or when this object is closed or collected. However it ends, its last message is a `ChildExit`.

    `pid` may be that of a launcher, as ``python.exe`` is in a virtual environment on Windows. To watch the
    child itself, let it send its own id.

    Parameters
    ----------
    module : str
        The full name of the module. Only the child imports it.
    show_output : bool
        Pass what the child prints on to standard error.
    environment : dict
        Further environment variables.
    """

    def __init__(self, module: str, show_output: bool = False, environment: Mapping[str, str] = {}) -> None:
        import_path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
        own = {"PYTHONPATH": import_path, "PYTHONIOENCODING": "utf-8"}
        process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", child_main.__name__, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, **own, **environment},
            # Ctrl-C then reaches only the parent, which ends its children.
            start_new_session=True,
            creationflags=_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
        )
        connection = Connection(process.stdout, process.stdin)
        self.send, self.receive = connection.send, connection.receive
        self.pid, self.send_signal = process.pid, process.send_signal
        self._kill = weakref.finalize(self, _kill, process)
        self._watcher = _start_thread(_watch, process, connection, show_output)

    @property
    def is_open(self) -> bool:
        return self._kill.alive

    def close(self, timeout: float = 0.0) -> None:
        """Wait up to `timeout` seconds for the child to end, and then kill it with its descendants."""
        self._watcher.join(timeout)
        self._kill()
        self._watcher.join()


def _watch(process: Any, connection: Connection, show_output: bool) -> None:
    lines: deque[str] = deque(maxlen=_LINES_KEPT)
    readers = (
        _start_thread(connection.listen),
        _start_thread(_read_lines, process.stderr, lines, show_output),
    )
    code = process.wait()
    for reader in readers:
        # A process that the child forked may keep the pipes open.
        reader.join(1.0)
    connection.inbox.put(pickle.dumps(ChildExit(code, "".join(lines))))


def _read_lines(pipe: IO[bytes], lines: deque[str], show: bool) -> None:
    with pipe:
        while line := pipe.readline(2000):
            lines.append(line.decode(errors="replace"))
            if show:
                with suppress(OSError, ValueError):
                    sys.stderr.write(lines[-1])


def _kill(process: Any) -> None:
    if process.poll() is None:
        child_main.kill_descendants(process.pid)
    process.kill()
    with suppress(OSError):
        process.stdin.close()


def _start_thread(function: Callable[..., None], *arguments: Any) -> Thread:
    thread = Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread
