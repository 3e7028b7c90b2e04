"""Whether a decoder did any better than one that always or never commands."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from gaitloop.core.event_log import EventLog, LoggedDecision, TimeSpan
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.scoring import confidence_intervals, spans, state_time
from gaitloop.scenarios.scoring.confidence_intervals import Score

Verdict = Literal["always", "never", "chance"] | None
"""Like always commanding, like never commanding, or like a mixture of both. None if it is not trivial."""

_CLEAR_GAIN = 0.25
"""On a scale from 0 for a trivial decoder to 1 for a perfect one. A smaller gain must be significant."""
_SIGNIFICANT = 0.05
_NEARLY_ALL = 0.9
_FEWEST_EVENTS = 5
_FEWEST_MISSES = 3
"""A good decoder may miss fewer events in a row."""
_SHORTEST_JUDGED = 3.0
"""Seconds of a state. In fewer, a good decoder's rule may not have answered yet."""
_DECISION_LASTS = 2.0  # s
_ROUNDING = 1e-6


def verdict(
    task: Task, event_log: EventLog, events: Sequence[Event], scores: Mapping[str, Score], delay: float
) -> Verdict:
    """Judge one task from its scored `events` and its `scores`. docs/scenarios.md states the rules.

    Notes
    -----
    Whatever ignores the EEG has an expected gain of 0, where the gain is Youden's index: the share of active
    cases with a command, minus the share of idle cases with one. A constant decoder is found from its
    decisions as well, because a rule that starts cold in each rest gives it a gain that it did not earn.
    """
    decisions = [decision for decision in event_log.decisions if decision.task == task.name]
    if task.answers_when_asked:
        is_asked = events or "true_positive_rate" in scores
        return _of_answers(task, event_log, events, decisions, delay) if is_asked else None
    if task.kind == "state":
        periods = state_time.scored_periods(task, event_log)
        idle = [span for state, scored in periods if state == state_time.IDLE for span in scored]
        was_due = any(state == state_time.ACTIVE for state, _ in periods)
    else:
        windows = [np.add(event.onset, task.tolerance) for event in events if event.label != task.idle]
        # Not the gate's open time, of which a decoder that keeps the body busy leaves almost none.
        idle = spans.without([(0.0, event_log.duration)], map(tuple, windows))
        was_due = "true_positive_rate" in scores
    if _is_always_active(task, decisions, idle):
        return "always"
    if was_due and all(decision.label == task.idle for decision in decisions):
        return "never"
    return _of_states(task, event_log, scores) if task.kind == "state" else _of_events(task, scores)


def _is_always_active(task: Task, decisions: Sequence[LoggedDecision], idle: Sequence[TimeSpan]) -> bool:
    """An outside decoder may send active labels alone, so they must also fill most of the idle time."""
    ends = [*(decision.time for decision in decisions[1:]), math.inf]
    lasting = max(_DECISION_LASTS, task.hop)
    held = [(each.time, min(end, each.time + lasting)) for each, end in zip(decisions, ends, strict=False)]
    active = [span for span, decision in zip(held, decisions, strict=True) if decision.label != task.idle]
    decided, wrong = (spans.length(spans.common(idle, each)) for each in (held, active))
    return wrong >= max(_NEARLY_ALL * decided, spans.length(idle) / 2, _DECISION_LASTS)


def _of_states(task: Task, event_log: EventLog, scores: Mapping[str, Score]) -> Verdict:
    unwanted, missed = (
        score["value"] if (score := scores.get(name)) and score["of"] >= _SHORTEST_JUDGED else None
        for name in ("unwanted_share", "missed_share")
    )
    if unwanted is None or missed is None:
        return _like(unwanted or 0.0, missed or 0.0)
    if _beats_constant_answers(*state_time.ticks_by_command(task, event_log)):
        return None
    return _like(unwanted, missed) or "chance"


def _of_events(task: Task, scores: Mapping[str, Score]) -> Verdict:
    """The idle time is cut into pieces as long as the tolerance, each of which may hold a false command."""
    detected, false = scores.get("true_positive_rate"), scores.get("false_positives_per_min")
    hits, events = (detected["count"], detected["of"]) if detected else (0, 0)
    alarms, seconds = (false["count"], 60 * false["of"]) if false else (0, 0.0)
    if not alarms:
        return "never" if not hits and events >= _FEWEST_MISSES else None
    pieces = max(1, alarms, round(seconds / max(np.ptp(task.tolerance), task.hop)))
    if events < _FEWEST_EVENTS:
        return _like(alarms / pieces, 0.0) if alarms >= _FEWEST_EVENTS else None
    test = scipy.stats.fisher_exact([[hits, events - hits], [alarms, pieces - alarms]], alternative="greater")
    if _is_better(hits / events - alarms / pieces, test.pvalue):
        return None
    return _like(alarms / pieces, 0.0) or "chance"


def _of_answers(
    task: Task,
    event_log: EventLog,
    events: Sequence[Event],
    decisions: Sequence[LoggedDecision],
    delay: float,
) -> Verdict:
    """Where no answer came, the body went on as for the idle label."""
    commands = [command for command in event_log.commands if command.task == task.name]
    times, (early, late), given = [command.time for command in commands], task.tolerance, []
    for event in events:
        index = bisect_left(times, event.onset + early + delay - _ROUNDING)
        is_answered = index < len(times) and times[index] <= event.onset + late + delay + _ROUNDING
        if is_answered or event.onset + late + delay <= event_log.duration:
            given.append((event.label, commands[index].label if is_answered else task.idle))
    if given and all(truth == answer for truth, answer in given):
        return None
    is_enough, said = len(given) >= _FEWEST_EVENTS, {decision.label for decision in decisions}
    answers = {answer for _, answer in given} if is_enough else said or {task.idle}
    if len(answers) == 1:
        return "never" if task.idle in answers else "always"
    if not is_enough or len({truth for truth, _ in given}) < 2:
        return None
    truth, answer = np.array([[task.labels.index(label) for label in pair] for pair in given]).T
    counts = np.eye(len(task.labels), dtype=np.int64)[answer]
    return None if _beats_constant_answers(counts, truth) else "chance"


def _beats_constant_answers(counts: NDArray[np.int64], truth: NDArray[np.int64]) -> bool:
    score = confidence_intervals.accuracy(counts, truth, balanced=True)
    assert score
    return _is_better((score["value"] - score["chance"]) / (1 - score["chance"]), score["p_value"])


def _is_better(gain: float, p_value: float) -> bool:
    return gain >= _CLEAR_GAIN or (gain > 0 and p_value < _SIGNIFICANT)


def _like(unwanted: float, missed: float) -> Verdict:
    return "always" if unwanted > 1 - _CLEAR_GAIN else "never" if missed > 1 - _CLEAR_GAIN else None
