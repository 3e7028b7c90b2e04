"""The command rule of `auto`, and the threshold that gives it a target false-alarm rate."""

from math import log

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.command_rules import BaseRule

_MAX_LOG_ODDS = 25.0
"""A probability with twelve decimals can express little more."""
_MIN_ALARMS = 3


class ThresholdRule(BaseRule):
    """Issues an active label once its probability reaches `threshold`. A state ends when idle is likeliest.

    The false-alarm rate leaves out the movement after an event, so in an event task a pause covers that
    movement. It lasts ``task.recovery`` plus half of ``task.tolerance``, and at least one window.
    """

    def __init__(self, task: Task, threshold: float) -> None:
        self._threshold = threshold
        pause = max(task.recovery + (task.tolerance[1] - task.tolerance[0]) / 2, task.window)
        super().__init__(task, pause if task.kind == "event" else 0.0)

    def clear(self) -> None:
        """It keeps no decisions, since the decoder accumulates the evidence."""

    def candidate(self, decision: Decision, time: float) -> str | None:
        is_due = decision.label == self._task.idle or decision.probability >= self._threshold
        return decision.label if is_due else None


def to_probabilities(log_odds: Array) -> Array:
    r""":math:`\operatorname{softmax}(0, L_1, L_2, \dots)`, shape (..., n_labels), of the log odds."""
    scores = np.concatenate([np.zeros_like(log_odds[..., :1]), log_odds], axis=-1)
    return softmax(np.maximum(scores - scores.max(axis=-1, keepdims=True), -_MAX_LOG_ODDS))


def fit_threshold(task: Task, log_odds: Array, times: Array, negative: np.ndarray, per_min: float) -> float:
    r"""The lowest probability at which `ThresholdRule` keeps to a false-alarm rate.

    Parameters
    ----------
    task : Task
        The decoder's task.
    log_odds : ndarray, shape (n_hops, n_active_labels)
        From models that were not fitted to these hops.
    times : ndarray, shape (n_hops,)
        When each hop ends, in seconds from the start of the first.
    negative : ndarray of bool, shape (n_hops,)
        The hops at which a command is a false alarm.
    per_min : float
        The target, in false alarms per minute.

    Returns
    -------
    threshold : float
        A probability, of at least 0.5.

    Notes
    -----
    The method is gaitloop's own. The target allows :math:`N` false alarms in the negative hops, and the rule
    gives :math:`A(\theta)` at the probability :math:`1 / (1 + e^{-\theta})`. Bisection between 0 and 25 finds

    .. math::

        \theta = \min \{ \theta' : A(\theta') + 1 \le \max(N, 3) \} + \max \big( 0, \log(3 / N) \big)

    and the result is limited to 24. One alarm is added because a threshold just above an observed value is
    optimistic for new data. The last term extrapolates where the data are too short for three alarms. It
    assumes that each further unit of log odds leaves :math:`1 / e` of them.
    """
    probabilities = to_probabilities(log_odds)
    labels = probabilities.argmax(axis=1)
    decisions = [
        (Decision(0, task.labels[labels[hop]], probabilities[hop, labels[hop]]), times[hop], negative[hop])
        for hop in np.flatnonzero((labels > 0) | (np.roll(labels, 1) > 0)).tolist()
    ]
    allowed = max(per_min * negative.sum() * times[0] / 60, 1e-9)
    low, high = 0.0, _MAX_LOG_ODDS
    for _ in range(14):
        middle = (low + high) / 2
        rule = ThresholdRule(task, _sigmoid(middle))
        alarms = sum(rule.push(each, time) in task.active and is_false for each, time, is_false in decisions)
        low, high = (low, middle) if alarms + 1 <= max(allowed, _MIN_ALARMS) else (middle, high)
    return _sigmoid(min(high + max(0.0, log(_MIN_ALARMS / allowed)), _MAX_LOG_ODDS - 1))


def _sigmoid(log_odds: float) -> float:
    return float(1 / (1 + np.exp(-log_odds)))
