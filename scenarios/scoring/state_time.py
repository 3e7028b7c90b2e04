"""How the scored time of a state task was spent: under a walk command, or under stop."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.event_log import EventLog, IssuedCommand, TimeSpan
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.command_gate import silence_of
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.scoring import confidence_intervals, spans
from gaitloop.scenarios.scoring.confidence_intervals import Score

IDLE, ACTIVE = 0, 1


def commanded(task: Task, commands: Sequence[IssuedCommand]) -> list[TimeSpan]:
    """The spans in which an active command was in force."""
    ends = [*(command.time for command in commands[1:]), math.inf]
    return spans.union(
        (command.time, end)
        for command, end in zip(commands, ends, strict=False)
        if command.label != task.idle
    )


def settled(task: Task, event: Event) -> TimeSpan:
    """A period without its settling time, and the two ticks that the promptest command needs."""
    return event.onset + task.settle + 2 * TICK, event.end


def scored_periods(task: Task, event_log: EventLog) -> list[tuple[int, list[TimeSpan]]]:
    """For each period with any scored time, `IDLE` or `ACTIVE`, and that time.

    It includes the time in which the watchdog had stopped the body, or a decoder could gain by going silent.
    """
    allowed = spans.union([*event_log.listening(task.name), *event_log.listening(silence_of(task.name))])
    return [
        (IDLE if event.label == task.idle else ACTIVE, scored)
        for event in with_durations(event_log.events, [task], event_log.duration)
        if event.label in task.labels
        and spans.length(scored := spans.within(settled(task, event), allowed)) >= TICK
    ]


def ticks_by_command(task: Task, event_log: EventLog) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each scored period's ticks under stop and under a walk command, and which of the two it should be."""
    moving = commanded(task, [command for command in event_log.commands if command.task == task.name])
    periods = scored_periods(task, event_log)
    seconds = []
    for _, scored in periods:
        walked = sum(spans.length(spans.within(span, moving)) for span in scored)
        seconds.append((spans.length(scored) - walked, walked))
    ticks = np.rint(np.reshape(seconds, (-1, 2)) / TICK).astype(np.int64)
    return ticks, np.array([state for state, _ in periods], dtype=np.int64)


def wrong_shares(task: Task, event_log: EventLog) -> dict[str, Score]:
    """`unwanted_share` of the idle time and `missed_share` of the active time. `count` and `of` are seconds.

    They measure time and not decisions, since an outside decoder may send nothing but its changes. The
    intervals resample whole periods. Chance is a decoder that walks as much, whatever the period.
    """
    ticks, truth = ticks_by_command(task, event_log)
    shares = {}
    for name, state, wrong in (("unwanted_share", IDLE, ACTIVE), ("missed_share", ACTIVE, IDLE)):
        own = ticks[truth == state]
        if score := confidence_intervals.accuracy(own, np.full(len(own), wrong), balanced=False):
            seconds = {part: round(score[part] * TICK, 2) for part in ("count", "of")}
            chance = float(ticks[:, wrong].sum() / ticks.sum()) if len(own) < len(ticks) else None
            shares[name] = {part: score[part] for part in ("value", "low", "high")} | seconds
            shares[name]["chance"] = chance
    return shares
