"""A decoder's logged output, replayed with no EEG."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from gaitloop.core.event_log import LogEntry, LoggedDecision
from gaitloop.core.interfaces import TICK, CommandRule
from gaitloop.core.recording import Event
from gaitloop.core.signals import Block, SignalInfo, samples_before
from gaitloop.core.task import Decision, Task

_ROUNDING = 1e-6


@dataclass(frozen=True)
class DecisionLog:
    """What a run on a log needs. It holds no path, so a sweep's worker needs no file."""

    name: str
    rows: tuple[Event, ...]
    """In order, under the tasks' labels. An unmapped row has an empty label."""
    duration: float
    cues: tuple[Event, ...] = ()
    """Ground truth, under its own markers."""
    cue_file: str = ""
    events: str | dict[str, str] | None = None
    notes: tuple[str, ...] = ()


def readings(rows: Sequence[Event], task: Task, duration: float) -> list[tuple[float, str]]:
    """The time and label of each decision, reading the log at every multiple of the hop.

    A row lasts for its duration. With none, a state lasts until the next row, and an event for one hop.
    Where rows overlap, the one that began last counts.
    """
    onsets, found, begun = [row.onset for row in rows], [], 0
    lasting: list[tuple[int, float]] = []
    for count in range(1, math.floor(duration / task.hop + _ROUNDING) + 1):
        time = count * task.hop
        while begun < len(rows) and (row := rows[begun]).onset <= time + _ROUNDING:
            if row.label in task.labels:
                end = row.end if row.duration else row.onset + task.hop
                if not row.duration and task.kind == "state":
                    later = bisect_right(onsets, row.onset + _ROUNDING)
                    end = onsets[later] if later < len(rows) else math.inf
                heappush(lasting, (-begun, end))
            begun += 1
        while lasting and lasting[0][1] <= time + _ROUNDING:
            heappop(lasting)
        if lasting:
            found.append((round(time, 6), rows[-lasting[0][0]].label))
    return found


class LogDecoder:
    """Gives the logged decisions to a command rule. It implements `OnlineDecoder`."""

    def __init__(self, task: Task, log: DecisionLog, rule: CommandRule) -> None:
        self.task, self._rule = task, rule
        self.latest = task.idle
        self._coming = readings(log.rows, task, log.duration)[::-1]
        self._decided_at = math.inf

    def push(self, block: Block, time: float, log: Callable[[LogEntry], None]) -> list[str]:
        commands = []
        while self._coming and self._coming[-1][0] <= time + _ROUNDING:
            self._decided_at, self.latest = moment, label = self._coming.pop()
            log(LoggedDecision(moment, self.task.name, label, 1.0))
            if command := self._rule.push(Decision(samples_before(moment, 1 / TICK), label, 1.0), moment):
                commands.append(command)
        return commands

    def is_alive(self, time: float) -> bool:
        """As for any decoder, one that holds a state must keep to its pace once it has begun."""
        return self.task.kind == "event" or time <= self._decided_at + self.task.hop + TICK

    def backlog(self, time: float) -> float:
        return 0.0

    def forget_evidence(self) -> None:
        self._rule.reset()


class LogSource:
    """The source of a run on a log: a sample of no channels in each tick, and the cues."""

    info = SignalInfo(1 / TICK, (), ())

    def __init__(self, log: DecisionLog) -> None:
        self._cues, self._duration = list(reversed(log.cues)), log.duration
        self._samples = 0

    def read(self, until: float) -> Block | None:
        if until >= self._duration + TICK - _ROUNDING:
            return None
        start, self._samples = self._samples, samples_before(until, self.info.rate)
        markers = []
        while self._cues and self._cues[-1].onset <= until + _ROUNDING:
            markers.append(self._cues.pop())
        return Block(start, np.empty((0, self._samples - start)), markers=markers)

    def close(self) -> None:
        pass
