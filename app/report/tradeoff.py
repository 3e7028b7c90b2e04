"""What other thresholds on the logged probability would have detected, and at what cost."""

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.report.task_record import TaskRecord, inside
from gaitloop.scenarios.scoring import spans

PAUSE = 2.0
"""Seconds after a command in which there is no other."""
_THRESHOLDS = 40
_SLACK = np.array([-1e-6, 1e-6])


def sweep_threshold(record: TaskRecord, delay: float) -> Array:
    """Rows of (threshold, false positives a minute, true positive rate), for a task with one active label.

    It has no rows if the probabilities are all 0 or 1, or if there is nothing to score.
    """
    windows = record.onsets()[:, None] + record.task.tolerance
    idle_minutes = spans.length(spans.without(record.listening, map(tuple, windows))) / 60
    # A real detection closes the gate, but a higher threshold would have gone on listening to that event.
    before, by_end = np.searchsorted([call.time for call in record.commands], windows + _SLACK).T
    opened = windows[by_end > before]
    heard = inside(record.times, [*record.listening, *map(tuple, opened)])
    times, probability = record.times[heard] + delay, record.probability[heard]
    if not len(windows) or not idle_minutes or len(np.unique(probability)) < 3:
        return np.empty((0, 3))
    ranks = np.geomspace(1, max(1, len(times) // 2), _THRESHOLDS).astype(int)
    rows = []
    for threshold in np.unique(np.sort(probability)[-ranks])[::-1]:
        commands = commands_at(times, probability, threshold)
        detected = _detected(commands, windows)
        rows.append((threshold, (len(commands) - detected) / idle_minutes, detected / len(windows)))
    return np.array(rows)


def commands_at(times: Array, probability: Array, threshold: float) -> Array:
    above = times[probability >= threshold]
    following = np.searchsorted(above, above + PAUSE - 1e-6)
    chosen, index = [], 0
    while index < len(above):
        chosen.append(index)
        index = following[index]
    return above[chosen]


def _detected(commands: Array, windows: Array) -> int:
    """Each event takes the first free command inside its window."""
    firsts, ends = np.searchsorted(commands, windows + _SLACK).T.tolist()
    count = free = 0
    for first, end in zip(firsts, ends, strict=True):
        if max(first, free) < end:
            count, free = count + 1, max(first, free) + 1
    return count
