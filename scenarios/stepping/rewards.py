"""What was right during a step, by the scorer's definitions, and the default reward."""

import math
from bisect import insort
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitloop.core.event_log import EventLog, IssuedCommand
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.loop.oracle import Oracle
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.scoring.scores import match_commands

FALL_PENALTY = 10.0
_RECENT_EVENTS = 64
_LATEST_MARK = 3 * TICK
"""Seconds after its onset by which an event has been marked. A slip is reported two ticks late."""
_ROUNDING = 1e-6


def default_reward(info: Mapping[str, Any]) -> float:
    """Right minus wrong seconds, plus detections minus false commands, minus 10 for a fall."""
    truth = info["ground_truth"]
    each = truth["right_s"] - truth["wrong_s"] + truth["detections"] - truth["false_commands"]
    return float(each.sum() if isinstance(each, np.ndarray) else each) - FALL_PENALTY * truth["fell"]


class TaskTruth:
    """Follows one task in the event log, which grows between the calls of `update`."""

    def __init__(self, task: Task, rate: float, log: EventLog, delay: float) -> None:
        self._task, self._log, self._oracle = task, log, Oracle(task, rate, log.events)
        early, late = task.tolerance
        self._tolerance = early, late + delay * task.answers_when_asked
        self._events_read = self._commands_read = 0
        self._time, self._in_force = 0.0, task.idle
        self._periods: list[Event] = []
        self._undetected: list[Event] = []
        self._unjudged: list[IssuedCommand] = []
        self.command: IssuedCommand | None = None
        """The decoder's last command since the update before."""

    def update(self, time: float, is_listening: bool, is_last: bool) -> dict[str, Any]:
        task, (elapsed, self._time) = self._task, (time - self._time, time)
        self._read_log()
        label, scored, right, wrong, detections, false = task.idle, is_listening, 0.0, 0.0, 0, 0
        if task.kind == "event":
            label = self._oracle.label_at(time)
            detections, false = self._judge(math.inf if is_last else time)
        elif period := self._period_at(time):
            label, settled = period.label, time - period.onset - task.settle
            scored &= settled >= task.window - _ROUNDING
            seconds = max(0.0, min(elapsed, settled)) * is_listening
            right, wrong = (seconds, 0.0) if label == self._in_force else (0.0, seconds)
        else:
            scored = False
        return {
            "label": task.labels.index(label),
            "scored": scored,
            "right_s": right,
            "wrong_s": wrong,
            "detections": detections,
            "false_commands": false,
        }

    def _read_log(self) -> None:
        task, log, self.command = self._task, self._log, None
        if new := log.events[self._events_read :]:
            self._events_read += len(new)
            if task.kind == "state":
                recent = with_durations(log.events[-_RECENT_EVENTS - len(new) :], [task], math.inf)
                # Other markers can push a long period out of the recent ones.
                self._periods = [event for event in recent if event.label in task.labels] or self._periods
            for event in new:
                if task.kind == "event" and event.label in task.active:
                    insort(self._undetected, event, key=lambda event: event.onset)
        for command in log.commands[self._commands_read :]:
            if command.task == task.name:
                self._in_force = command.label
                self.command = command if command.by_decoder else self.command
                if task.kind == "event" and command.label != task.idle:
                    self._unjudged.append(command)
        self._commands_read = len(log.commands)

    def _period_at(self, time: float) -> Event | None:
        for period in reversed(self._periods):
            if period.onset < time - _ROUNDING:
                return period if time <= period.end + _ROUNDING else None
        return None

    def _judge(self, time: float) -> tuple[int, int]:
        """A command is false once no event that it could detect can still be marked."""
        detections, false, waiting = 0, 0, []
        for command in self._unjudged:
            if detected := match_commands(self._undetected, [command], self._tolerance)[0]:
                del self._undetected[next(iter(detected))]
                detections += 1
            elif time > command.time - self._tolerance[0] + _LATEST_MARK:
                false += 1
            else:
                waiting.append(command)
        self._unjudged = waiting
        return detections, false
