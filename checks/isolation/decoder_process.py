"""Starting, calling and watching the decoder's process, which may hang, crash or eat the memory."""

import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import psutil

from gaitloop.checks.check import Stopped
from gaitloop.checks.isolation import wire
from gaitloop.checks.limits import Limits

T = TypeVar("T")

_POLL = 0.1
_GRACE = 2.0
"""Seconds that an interrupted decoder gets to say where it was."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STREAM_CALLS = ("push", "reset")


class Worker:
    def __init__(self, limits: Limits, show_output: bool = False) -> None:
        self._limits, self._push_timeout = limits, limits.push_timeout
        pipe = subprocess.PIPE
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )
        self._requests, self._watched = cast(IO[bytes], process.stdin), psutil.Process(process.pid)
        self.close = weakref.finalize(self, _end, process)
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._output: deque[str] = deque(maxlen=400)
        self._echo = threading.Thread(
            target=_keep, args=(process.stderr, self._output, show_output), daemon=True
        )
        self._echo.start()
        threading.Thread(target=_collect, args=(process.stdout, self._replies), daemon=True).start()
        self._send([str(Path(folder).absolute()) for folder in sys.path])

    @property
    def is_alive(self) -> bool:
        return self.close.alive

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function(host, *arguments)` in the other process."""
        self._send((function, arguments))
        doing, clock, hung = "import", _OwnTime(self._watched), ""
        while True:
            try:
                kind, value = pickle.loads(self._replies.get(timeout=_POLL))
            except queue.Empty:
                self._require_life(doing)
                limit = self._push_timeout if doing in _STREAM_CALLS else self._limits.fit_timeout
                if hung and clock.read() > _GRACE:
                    self.close()
                    raise Stopped(f"{hung}.") from None
                if not hung and clock.read() > limit:
                    hung, clock = self._interrupt(doing, limit), _OwnTime(self._watched)
                continue
            if kind == "doing":
                doing, clock = value, clock if hung else _OwnTime(self._watched)
            elif hung:
                raise Stopped(f"{hung}{value if isinstance(value, Stopped) else ''}.")
            elif kind == "raised":
                raise value
            else:
                return value

    def _interrupt(self, doing: str, limit: float) -> str:
        if doing in _STREAM_CALLS:
            # A decoder that has hung once gets less patience, so that the other checks still end soon.
            self._push_timeout = self._limits.push_timeout / 4
        if os.name == "posix":
            self._process.send_signal(signal.SIGINT)
        name = "push_timeout" if doing in _STREAM_CALLS else "fit_timeout"
        return f"{doing} hung: it had not returned after {limit:g} s (limit {name})"

    def _require_life(self, doing: str) -> None:
        if (code := self._process.poll()) is not None:
            self._echo.join(1.0)
            self.close()
            raise Stopped(f"The process ended during {doing}, {_cause(code, list(self._output))}.")
        with suppress(psutil.Error):
            if self._watched.memory_info().rss > self._limits.gigabytes * 1e9:
                self.close()
                raise Stopped(
                    f"The decoder took over {self._limits.gigabytes:g} GB of memory during {doing}."
                )

    def _send(self, message: Any) -> None:
        # That the process has gone is found, with its cause, while waiting for the answer.
        with suppress(OSError):
            wire.send(self._requests, pickle.dumps(message, protocol=5))


class _OwnTime:
    """Seconds that a process computed or slept. Waiting for a busy machine's processor hardly counts."""

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._spent = process, 0.0
        self._wall, self._cpu = time.monotonic(), -1.0

    def read(self) -> float:
        now, cpu, is_asleep = time.monotonic(), self._cpu, True
        with suppress(psutil.Error):
            cpu = sum(self._process.cpu_times()[:2])
            is_asleep = self._process.status() not in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
        # A long gap between two looks means that this process was held up, or the machine suspended.
        waited = min(now - self._wall, 5 * _POLL) * (1.0 if is_asleep else 0.05)
        self._spent += max(cpu - self._cpu if self._cpu >= 0 else 0.0, waited)
        self._wall, self._cpu = now, cpu
        return self._spent


def _collect(pipe: IO[bytes], replies: "queue.SimpleQueue[bytes]") -> None:
    with pipe:
        while (message := wire.receive(pipe)) is not None:
            replies.put(message)


def _keep(pipe: IO[bytes], lines: deque[str], show: bool) -> None:
    with pipe:
        while line := pipe.readline(2000):
            lines.append(line.decode(errors="replace"))
            if show:
                sys.stderr.write(lines[-1])


def _cause(code: int, output: list[str]) -> str:
    if code >= 0:
        last = next((line.strip() for line in reversed(output) if line.strip()), "")
        return f"with exit code {code}" + (f"; its last words were {last[:200]!r}" if last else "")
    trace = "".join(output).rpartition("Current thread")[2]
    places = re.findall(r'File "(.+)", line (\d+)', trace)
    own = [f" at {file}, line {line}" for file, line in places if wire.is_own_file(file)]
    return f"by the signal {signal.strsignal(-code) or -code!r}{own[0] if own else ''}"


def _end(process: "subprocess.Popen[bytes]") -> None:
    """End the process, and any that the decoder started."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for offspring in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    offspring.kill()
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()
