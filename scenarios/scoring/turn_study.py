"""Turns, counted as Quiles et al. 2022 count them in section 2.5.2."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.scoring import confidence_intervals, spans

_LABELS = ("walk", "turn")
_IN_A_ROW = 5
_COUNTING_PAUSE = 2.0  # s
_ROUNDING = 1e-6


def scores(
    task: Task, events: Sequence[Event], times: NDArray, answers: NDArray, lost: int
) -> dict[str, Any]:
    """The study's detection rate and false positives, from the decisions at `times`. Other tasks have none.

    Notes
    -----
    Every decision that is the fifth or a later turn in a row is a detection. A turn is found if one falls in
    its tolerance. One in the marked walk before a turn is a false positive, unless another was counted less
    than 2 s earlier.

    That pause stops only the counting. A command rule also stops detecting during its pause, so a decoder
    that says turn for seconds on end scores far better here than it would on a device.
    """
    lead_ins = spans.union((event.onset, event.end) for event in events if event.label == task.idle)
    if task.labels != _LABELS or not len(times) or not spans.length(lead_ins):
        return {}
    in_a_row = np.convolve(answers > 0, np.ones(_IN_A_ROW, int))[: len(times)]
    detections, (early, late) = times[in_a_row == _IN_A_ROW], task.tolerance

    def holding_one(starts: NDArray) -> NDArray:
        first, last = np.searchsorted(detections, (starts - _ROUNDING, starts + late - early + _ROUNDING))
        return last > first

    found = holding_one(np.array([event.onset + early for event in events if event.label != task.idle]))
    width = max(late - early, task.hop)
    by_luck = holding_one(np.concatenate([np.arange(start, end - width, width) for start, end in lead_ins]))
    false_positives, counted_at = 0, -np.inf
    for start, end in lead_ins:
        for time in detections[(detections >= start) & (detections < end - _ROUNDING)]:
            if time - counted_at >= _COUNTING_PAUSE - _ROUNDING:
                false_positives, counted_at = false_positives + 1, time
    return {
        "study_true_positive_rate": confidence_intervals.share(
            int(found.sum()), len(found) + lost, float(by_luck.mean()) if len(by_luck) else None
        ),
        "study_false_positives_per_min": confidence_intervals.per_minute(
            false_positives, spans.length(lead_ins), None
        ),
    }
