"""What other thresholds on the logged probability would have detected, and at what cost."""

import numpy as np

from gaitloop.core.event_log import IssuedCommand
from gaitloop.core.recording import Array
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.command_rules import RuleSettings, make_rule
from gaitloop.report.task_record import TaskRecord, inside
from gaitloop.scenarios.command_gate import arrival_time
from gaitloop.scenarios.scoring import spans
from gaitloop.scenarios.scoring.scores import match_commands

PAUSE = 2.0
"""Seconds after a command in which there is no other."""
_THRESHOLDS = 40
_SLACK = np.array([-1e-6, 1e-6])


def sweep_threshold(record: TaskRecord, delay: float) -> Array:
    """Rows of (threshold, false positives a minute, true positive rate), for a task with one active label.

    It has no rows if the probabilities are all 0 or 1, or if there is nothing to score.
    """
    task = record.task
    windows = record.onsets()[:, None] + task.tolerance
    idle_minutes = spans.length(spans.without(record.listening, map(tuple, windows))) / 60
    # A real detection closes the gate, but a higher threshold would have gone on listening to that event.
    before, by_end = np.searchsorted([each.time for each in record.commands], windows + _SLACK).T
    opened = windows[by_end > before]
    is_open = inside(record.times, [*record.listening, *map(tuple, opened)])
    times, probability = record.times[is_open], record.probability[is_open]
    if not len(windows) or not idle_minutes or len(np.unique(probability)) < 3:
        return np.empty((0, 3))
    ranks = np.geomspace(1, max(1, len(times) // 2), _THRESHOLDS).astype(int)
    events, rows = [event for event in record.events if event.label != task.idle], []
    for threshold in np.unique(np.sort(probability)[-ranks])[::-1]:
        commands = commands_at(task, times[probability >= threshold], delay)
        detected, false_times = match_commands(events, commands, task.tolerance)
        rows.append((threshold, len(false_times) / idle_minutes, len(detected) / len(events)))
    return np.array(rows)


def commands_at(task: Task, times: Array, delay: float) -> list[IssuedCommand]:
    """What the plainest command rule and the gate's delay make of active decisions at these times."""
    rule, decision = make_rule(RuleSettings(pause=PAUSE), task), Decision(0, task.active[0], 1.0)
    passed = [time for time in times.tolist() if rule.push(decision, time)]
    return [IssuedCommand(arrival_time(time, delay), task.name, decision.label) for time in passed]
