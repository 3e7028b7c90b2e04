"""Triggers, and the scheduler that runs the subject's actions in order of time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from gaitloop.core.recording import Event


@dataclass(frozen=True, slots=True)
class Trigger:
    """An event that signal components react to."""

    time: float
    """Seconds at which its effects may begin."""
    kind: str
    onset: float
    """Seconds to which responses are locked: after `time` for a movement, before it for a late report."""
    size: float = 1.0
    """As in `BodyEvent`. For an intended turn, its angle as a share of 90 degrees, at most 1."""
    side: str = ""
    speed: float = 0.0
    """The walking speed in m/s."""


class Scheduler:
    """Runs actions in order of time, and passes triggers to their listeners."""

    def __init__(self) -> None:
        self.logs: list[list[Event]] = []
        """Each of these lists receives every true event."""
        self._queue: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = count()
        self._listeners: dict[str, list[Callable[[Trigger], None]]] = defaultdict(list)

    def at(self, time: float, action: Callable[[float], None]) -> None:
        """Call ``action(time)`` just before the sample at that time is rendered."""
        heappush(self._queue, (time, next(self._order), action))

    def on(self, kinds: str, listener: Callable[[Trigger], None]) -> None:
        """Call the listener for each trigger of these kinds, which are separated by spaces."""
        for kind in kinds.split():
            self._listeners[kind].append(listener)

    def mute(self, kinds: str) -> None:
        """Forget the listeners of these kinds."""
        for kind in kinds.split():
            self._listeners[kind].clear()

    def emit(self, trigger: Trigger) -> None:
        for listener in self._listeners[trigger.kind]:
            listener(trigger)

    def record(self, label: str, onset: float, duration: float = 0.0) -> None:
        """Add an event to the ground truth."""
        for log in self.logs:
            log.append(Event(onset, duration, label))

    def run_until(self, end: float) -> None:
        """Run every action that is due at or before `end` seconds."""
        while self._queue and self._queue[0][0] <= end:
            time, _, action = heappop(self._queue)
            action(time)
