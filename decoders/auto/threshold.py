"""The command rule of `auto`, and the threshold that keeps it within a false-alarm budget."""

from math import log

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.core.task import Decision, Task
from gaitloop.decoders.classifiers.linear import softmax
from gaitloop.decoders.command_rules import Rule

MOST_EVIDENCE = 25.0
"""Log odds. A probability with twelve decimals can hold little more."""
_FEWEST_ALARMS = 3


class EvidenceRule(Rule):
    """Commands once an active label is probable enough. A state ends when idle is the more probable."""

    def __init__(self, task: Task, probability: float) -> None:
        self._probability = probability
        # The budget leaves out the movement after an event, so the pause after a timely command must span it.
        pause = max(task.recovery + (task.tolerance[1] - task.tolerance[0]) / 2, task.window)
        super().__init__(task, pause if task.kind == "event" else 0.0)

    def forget(self) -> None:
        """The decoder does the accumulating."""

    def due(self, decision: Decision, time: float) -> str | None:
        is_due = decision.label == self._task.idle or decision.probability >= self._probability
        return decision.label if is_due else None


def probabilities(evidence: Array) -> Array:
    """(..., labels) from each active label's log odds against idle."""
    scores = np.concatenate([np.zeros_like(evidence[..., :1]), evidence], axis=-1)
    return softmax(np.maximum(scores - scores.max(axis=-1, keepdims=True), -MOST_EVIDENCE))


def threshold(task: Task, evidence: Array, times: Array, quiet: np.ndarray, a_minute: float) -> float:
    """The least probability at which the rule gives at most `a_minute` commands in the `quiet` hops.

    `evidence` must come from models that had not seen those hops. If they are too short to hold three
    alarms, the threshold for three is raised as if each further unit of log odds left 1/e of the alarms.
    """
    found = probabilities(evidence)
    labels = found.argmax(axis=1)
    decisions = [
        (Decision(0, task.labels[labels[hop]], found[hop, labels[hop]]), times[hop], quiet[hop])
        for hop in np.flatnonzero((labels > 0) | (np.roll(labels, 1) > 0)).tolist()
    ]

    def alarms(odds: float) -> int:
        rule = EvidenceRule(task, _probability(odds))
        return sum(
            rule.push(decision, time) in task.active and counts for decision, time, counts in decisions
        )

    allowed = max(a_minute * quiet.sum() * times[0] / 60, 1e-9)
    low, high = 0.0, MOST_EVIDENCE
    for _ in range(14):
        middle = (low + high) / 2
        # New data fall as often above the next alarm as below it, which is worth one more.
        low, high = (low, middle) if alarms(middle) + 1 <= max(allowed, _FEWEST_ALARMS) else (middle, high)
    return _probability(min(high + max(0.0, log(_FEWEST_ALARMS / allowed)), MOST_EVIDENCE - 1))


def _probability(odds: float) -> float:
    return float(1 / (1 + np.exp(-odds)))
