"""Scores of one task, from the event log alone. docs/scenarios.md defines each of them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.event_log import EventLog, IssuedCommand, TimeSpan
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Event
from gaitloop.core.task import Task
from gaitloop.scenarios.markers.periods import with_durations
from gaitloop.scenarios.scoring import confidence_intervals, spans, state_time, trivial, turn_study
from gaitloop.scenarios.trial_context import unreached

_ROUNDING = 1e-6


@dataclass(frozen=True)
class ScoredSpan:
    """A labelled stretch in which decisions are judged: those made from `first` to `last` seconds."""

    label: str
    first: float
    last: float


def score_task(task: Task, event_log: EventLog, delay: float = 0.0) -> dict[str, Any]:
    """Score one task. `scores` holds each rate with its count, interval and chance level.

    Notes
    -----
    1. Accuracies count the decisions whose window lies inside a labelled span (`scored_spans_of`).
    2. In a state task, an active period is detected if an active command is in force at any time after the
       settling time. A start during an idle period is a false positive.
    3. In an event task, commands are matched to events within the tolerance (`match_commands`).
    4. Chance is a decoder that gives as many commands at random times. At :math:`r` commands a second, it
       detects an event whose tolerance lasts :math:`T` seconds with probability :math:`1 - e^{-rT}`.
    5. The event of an abandoned trial is missed.
    6. `trivial` says if the decoder did no better than always or never commanding (`trivial.verdict`).
    """
    listening = event_log.listening(task.name)
    events = scored_events(task, event_log)
    commands = [command for command in event_log.commands if command.task == task.name]
    decisions = [decision for decision in event_log.decisions if decision.task == task.name]
    times = np.array([decision.time for decision in decisions])
    answers = np.array([task.labels.index(decision.label) for decision in decisions], dtype=np.int64)
    examples = scored_spans_of(task, events)
    truth = np.array([task.labels.index(example.label) for example in examples], dtype=np.int64)
    counts = _counts(task, examples, times, answers)
    confusion = np.array([counts[truth == k].sum(axis=0) for k in range(len(task.labels))])
    scores = {
        "balanced_accuracy": confidence_intervals.accuracy(counts, truth, balanced=True),
        "accuracy": confidence_intervals.accuracy(counts, truth, balanced=False),
    }
    lost = sum(event.label == unreached(task.name) for event in event_log.events)
    if task.kind == "state":
        in_force = _in_force(task, commands, times)
        scores["command_accuracy"] = confidence_intervals.accuracy(
            _counts(task, examples, times, in_force), truth, False
        )
        command_scores, details = _state_commands(task, events, commands, listening)
        command_scores |= state_time.wrong_shares(task, event_log)
    else:
        command_scores, details = _event_commands(task, events, commands, listening, delay, lost)
        command_scores |= turn_study.scores(task, events, times, answers, lost)
    latencies = details["latencies_s"]
    found = {name: score for name, score in (scores | command_scores).items() if score}
    return {
        "scores": found,
        "trivial": trivial.verdict(task, event_log, events, found, delay),
        "events": sum(event.label != task.idle for event in events) + lost,
        "latency_s": float(np.median(latencies)) if latencies else None,
        "labels": list(task.labels),
        "confusion": confusion.tolist(),
        **_from_confusion(confusion),
        **details,
    }


def scored_events(task: Task, event_log: EventLog) -> list[Event]:
    """The task's events that the run reached, and could have answered before it ended."""
    events = with_durations(event_log.events, [task], event_log.duration)
    events = [event for event in events if event.label in task.labels and event.onset <= event_log.duration]
    if task.kind == "event":
        return [
            event
            for event in events
            if event.duration or event.onset + task.tolerance[1] <= event_log.duration
        ]
    # In a course, other tasks use the same idle label while this one's gate is closed.
    listening = event_log.listening(task.name)
    return [event for event in events if spans.common([(event.onset, event.end)], listening)]


def scored_spans_of(task: Task, events: list[Event]) -> list[ScoredSpan]:
    if task.kind == "state":
        return [
            ScoredSpan(event.label, event.onset + task.settle + task.window, event.end) for event in events
        ]
    examples = []
    for event in events:
        if event.label != task.idle or task.idle_span is None:
            for label, span in ((event.label, task.active_span), (task.idle, task.idle_span)):
                if span is not None:
                    last = event.onset + span[1]
                    # A span of a single window is judged on the last decision that was ready by its end.
                    first = min(event.onset + span[0] + task.window, last - task.hop + 2 * _ROUNDING)
                    examples.append(ScoredSpan(label, first, last))
    return examples


def _counts(task: Task, examples: list[ScoredSpan], times: NDArray, answers: NDArray) -> NDArray[np.int64]:
    counts = np.zeros((len(examples), len(task.labels)), dtype=np.int64)
    for row, example in zip(counts, examples, strict=True):
        first, last = np.searchsorted(times, (example.first - _ROUNDING, example.last + _ROUNDING))
        row += np.bincount(answers[first:last], minlength=len(task.labels))
    return counts


def _in_force(task: Task, commands: list[IssuedCommand], times: NDArray) -> NDArray[np.int64]:
    """The command that held at each time. One caused by a decision counts from that decision's tick."""
    labels = np.array([0, *(task.labels.index(command.label) for command in commands)])
    moments = [
        command.time - TICK + 2 * _ROUNDING if command.by_decoder else command.time + 2 * _ROUNDING
        for command in commands
    ]
    return labels[np.searchsorted(moments, times + _ROUNDING)]


def _state_commands(
    task: Task, events: list[Event], commands: list[IssuedCommand], listening: list[TimeSpan]
) -> tuple[dict[str, Any], dict[str, Any]]:
    moving = state_time.commanded(task, commands)
    by_decoder = [command for command in commands if command.by_decoder]
    moved: dict[bool, list[bool]] = {True: [], False: []}
    latencies, false_times, judged, right = [], [], 0, 0
    for event in events:
        is_active = event.label != task.idle
        moved[is_active].append(bool(spans.within(state_time.settled(task, event), moving)))
        inside = [command for command in by_decoder if event.onset < command.time <= event.end + _ROUNDING]
        judged += len(inside)
        right += sum(command.label == event.label for command in inside)
        starts = [command.time for command in inside if command.label != task.idle]
        if not is_active:
            false_times += starts
        elif starts and not spans.holds(moving, event.onset):
            latencies.append(starts[0] - event.onset)
    idle = spans.common([(event.onset, event.end) for event in events if event.label == task.idle], listening)
    all_starts = sum(command.label != task.idle for command in by_decoder)
    return {
        "true_positive_rate": confidence_intervals.share(
            sum(moved[True]), len(moved[True]), float(np.mean(moved[False])) if moved[False] else None
        ),
        "false_positives_per_min": confidence_intervals.per_minute(
            len(false_times), spans.length(idle), _random_rate(all_starts, listening)
        ),
        "right_commands": confidence_intervals.share(right, judged, 1 / len(task.labels)),
    }, {"latencies_s": latencies, "false_positive_times": false_times}


def match_commands(
    events: Sequence[Event], commands: Iterable[IssuedCommand], tolerance: TimeSpan
) -> tuple[dict[int, float], list[float]]:
    """The latency of each detected event, by its index, and the times of the false positives.

    A command detects the first event, in order of onset, that has its label, has it within the tolerance, and
    is not yet detected. Every other command is a false positive.
    """
    onsets, latencies, false_times = [event.onset for event in events], dict[int, float](), []
    for command in commands:
        first = bisect_left(onsets, command.time - tolerance[1] - _ROUNDING)
        for index in range(first, bisect_right(onsets, command.time - tolerance[0] + _ROUNDING)):
            if index not in latencies and events[index].label == command.label:
                latencies[index] = command.time - onsets[index]
                break
        else:
            false_times.append(command.time)
    return latencies, false_times


def _event_commands(
    task: Task,
    events: list[Event],
    commands: list[IssuedCommand],
    listening: list[TimeSpan],
    delay: float,
    lost: int,
) -> tuple[dict[str, Any], dict[str, Any]]:
    targets = [event for event in events if event.label != task.idle]
    early, late = task.tolerance
    # The loop sets the moment of an asked answer, so a delay makes it late but never false.
    late += delay if task.answers_when_asked else 0.0
    windows = [(event.onset + early, event.onset + late) for event in targets]
    active = [command for command in commands if command.label != task.idle]
    latency, false_times = match_commands(targets, active, (early, late))
    random_rate = _random_rate(len(active), listening)
    chance = None if random_rate is None else 1 - math.exp(-random_rate / 60 * (late - early))
    if task.answers_when_asked:
        chance = len(active) / len(task.active) / len(events) if events else None
    scores = {
        "true_positive_rate": confidence_intervals.share(len(latency), len(targets) + lost, chance),
        "false_positives_per_min": confidence_intervals.per_minute(
            len(false_times), spans.length(spans.without(listening, windows)), random_rate
        ),
        "command_accuracy": confidence_intervals.share(
            len(latency),
            len(active),
            None if chance is None else min(1, chance * len(targets) / max(1, len(active))),
        ),
    }
    scores |= _repetitions(task, events, targets, set(latency), false_times, listening, lost)
    return scores, {"latencies_s": list(latency.values()), "false_positive_times": false_times}


def _repetitions(
    task: Task,
    events: list[Event],
    targets: list[Event],
    detected: set[int],
    false_times: list[float],
    listening: list[TimeSpan],
    lost: int,
) -> dict[str, Any]:
    """The studies count false positives only in the marked lead-in to each event."""
    lead_ins = [(event.onset, event.end - 2 * _ROUNDING) for event in events if event.label == task.idle]
    if not spans.length(lead_ins := spans.union(lead_ins)):
        return {}
    early = [time for time in false_times if spans.holds(lead_ins, time)]
    spoiled = set(np.searchsorted([event.onset for event in targets], early).tolist()) - {len(targets)}
    return {
        "lead_in_false_positives_per_min": confidence_intervals.per_minute(
            len(early), spans.length(spans.common(lead_ins, listening)), None
        ),
        "repetitions_with_false_positive": confidence_intervals.share(len(spoiled), len(targets), None),
        "clean_repetitions": confidence_intervals.share(len(detected - spoiled), len(targets) + lost, None),
    }


def _random_rate(commands: int, listening: list[TimeSpan]) -> float | None:
    """Commands a minute of a decoder that gave as many, at random times."""
    seconds = spans.length(listening)
    return 60 * commands / seconds if seconds else None


def _from_confusion(confusion: NDArray[np.int64]) -> dict[str, float | None]:
    """Window measures, with every active label counted as positive."""
    negatives, false_alarms = float(confusion[0, 0]), float(confusion[0, 1:].sum())
    misses, hits = float(confusion[1:, 0].sum()), float(confusion[1:, 1:].sum())
    spread = math.sqrt(
        (hits + false_alarms) * (hits + misses) * (negatives + false_alarms) * (negatives + misses)
    )
    ratios = {
        "recall": (hits, hits + misses),
        "specificity": (negatives, negatives + false_alarms),
        "precision": (hits, hits + false_alarms),
        "f1": (2 * hits, 2 * hits + false_alarms + misses),
        "mcc": (hits * negatives - false_alarms * misses, spread),
    }
    return {name: above / below if below else None for name, (above, below) in ratios.items()}
