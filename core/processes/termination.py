"""Ending the processes that a child started, and describing how a child ended."""

import re
import signal
from contextlib import suppress
from dataclasses import dataclass

import psutil

from gaitloop.core.processes.user_files import is_user_file


@dataclass(frozen=True)
class ChildExit:
    """The last message from every child process. Its text follows the words "The process ended"."""

    code: int
    """The exit code, or minus the number of the signal."""
    output: str
    """The last lines that it printed. After a crash, they end with the stacks from `faulthandler`."""

    def __str__(self) -> str:
        printed, _, stacks = self.output.partition("Fatal Python error")
        cause = f"with exit code {self.code}"
        if self.code < 0:
            cause = f"by the signal {signal.strsignal(-self.code) or -self.code!r}"
        frames = re.findall(r'File "(.+)", line (\d+)', stacks.rpartition("Current thread")[2])
        cause += next((f" at {file}, line {line}" for file, line in frames if is_user_file(file)), "")
        last = printed.strip().rpartition("\n")[2].strip()
        return f"{cause}; its last output was {last[:300]!r}" if last else cause


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()
