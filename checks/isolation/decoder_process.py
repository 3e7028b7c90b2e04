"""Calling and watching the decoder's process, which may hang, crash or use too much memory."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty
from typing import Any, TypeVar

import psutil

from gaitloop.checks.check import ProcessStopped
from gaitloop.checks.isolation import decoder_host
from gaitloop.checks.limits import Limits
from gaitloop.core.processes.child_process import ChildExit, ChildProcess

T = TypeVar("T")

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 2.0
"""The time that an interrupted decoder gets to report its line."""
_IDLE = 0.02
"""The share of a processor below which a process counts as asleep."""
_STREAM_STEPS = ("push", "reset")


class DecoderProcess(ChildProcess):
    """Its hash seed is random, so that the check `repeatable` finds a decoder that depends on it."""

    def __init__(self, limits: Limits, show_output: bool = False) -> None:
        super().__init__(decoder_host.__name__, show_output)
        self._limits, self._push_timeout = limits, limits.push_timeout
        self._watched = psutil.Process(self.pid)
        """That may be only a launcher, until the host has sent its own id."""

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function(host, *arguments)` in the other process, where `host` is its `DecoderHost`."""
        self.send((function, arguments))
        step, clock, hung = "import", _ProcessClock(self._watched), ""
        while True:
            try:
                answer = self.receive(_POLL_SECONDS)
            except Empty:
                self._check_memory(step)
                limit = self._push_timeout if step in _STREAM_STEPS else self._limits.fit_timeout
                if hung and clock.read() > _GRACE_SECONDS:
                    self.close()
                    raise ProcessStopped(f"{hung}.") from None
                if not hung and clock.read() > limit:
                    hung, clock = self._interrupt(step, limit), _ProcessClock(self._watched)
                continue
            if isinstance(answer, ChildExit):
                self.close()
                raise ProcessStopped(f"The process ended during {step}, {answer}.")
            kind, value = answer
            if kind == "pid":
                with suppress(psutil.Error):
                    self._watched = psutil.Process(value)
                clock = _ProcessClock(self._watched)
            elif kind == "step":
                step, clock = value, clock if hung else _ProcessClock(self._watched)
            elif hung:
                raise ProcessStopped(f"{hung}{value if isinstance(value, ProcessStopped) else ''}.")
            elif kind == "raised":
                raise value
            else:
                return value

    def _interrupt(self, step: str, limit: float) -> str:
        if step in _STREAM_STEPS:
            # After one hang the timeout is shorter, so that the other checks still end soon.
            self._push_timeout = self._limits.push_timeout / 4
        if sys.platform != "win32":
            with suppress(psutil.Error):
                self._watched.send_signal(signal.SIGINT)
        name = "push_timeout" if step in _STREAM_STEPS else "fit_timeout"
        return f"{step} hung: it had not returned after {limit:g} s (limit {name})"

    def _check_memory(self, step: str) -> None:
        with suppress(psutil.Error):
            if self._watched.memory_info().rss > self._limits.gigabytes * 1e9:
                self.close()
                raise ProcessStopped(
                    f"The decoder took over {self._limits.gigabytes:g} GB of memory during {step}."
                )


class _ProcessClock:
    """Seconds that a process computed or slept. Waiting for a busy machine's processor hardly counts."""

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._spent = process, 0.0
        self._wall, self._cpu = time.monotonic(), -1.0

    def read(self) -> float:
        now, cpu, is_asleep = time.monotonic(), self._cpu, True
        with suppress(psutil.Error):
            cpu = sum(self._process.cpu_times()[:2])
            if sys.platform == "linux":
                is_asleep = self._process.status() not in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
            else:
                # Windows and macOS report a sleeping process as running.
                is_asleep = cpu - self._cpu < _IDLE * (now - self._wall)
        # A long gap between two readings means that this process was delayed, or the machine suspended.
        waited = min(now - self._wall, 5 * _POLL_SECONDS) * (1.0 if is_asleep else 0.05)
        self._spent += max(cpu - self._cpu if self._cpu >= 0 else 0.0, waited)
        self._wall, self._cpu = now, cpu
        return self._spent
