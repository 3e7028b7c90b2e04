"""The content of metrics.json: the headline figures, each task's scores and what happened to the body."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaitloop.core.event_log import Journal
from gaitloop.core.task import Task
from gaitloop.scenarios.scoring.scores import score_task, scored_events

FORMAT_VERSION = 1
Metrics = dict[str, Any]


def decoding_metrics(tasks: Sequence[Task], journal: Journal, delay: float = 0.0) -> Metrics:
    """With several tasks, the headline accuracies are their mean, and false positives their sum."""
    each = {task.name: score_task(task, journal, delay) for task in tasks}

    def scores(name: str) -> list[dict[str, Any]]:
        return [result["scores"][name] for result in each.values() if name in result["scores"]]

    headline: Metrics = {"format_version": FORMAT_VERSION}
    for name in ("balanced_accuracy", "accuracy", "command_accuracy"):
        if found := scores(name):
            headline[name] = float(np.mean([score["value"] for score in found]))
    if found := scores("true_positive_rate"):
        headline["true_positive_rate"] = sum(s["count"] for s in found) / sum(s["of"] for s in found)
    if found := scores("false_positives_per_min"):
        headline["false_positives_per_min"] = sum(score["value"] for score in found)
    if latencies := [latency for result in each.values() for latency in result["latencies_s"]]:
        headline["latency_s"] = float(np.median(latencies))
    events = sum(result["events"] for result in each.values())
    return headline | {"events": events, "duration_s": journal.duration, "tasks": each}


def run_metrics(tasks: Sequence[Task], journal: Journal, can_fall: bool, delay: float = 0.0) -> Metrics:
    """`falls` is None for a body that cannot tell."""
    happened = Counter(event.kind for event in journal.body_events)
    return decoding_metrics(tasks, journal, delay) | {
        "falls": happened["fall"] if can_fall else None,
        "collisions": happened["collision"],
        "distance_m": journal.distance[-1][1] if journal.distance else 0.0,
        "refused_commands": sum(not verdict.accepted for verdict in journal.verdicts),
        "watchdog_stops": sum(verdict.command.origin == "watchdog" for verdict in journal.verdicts),
        "lost_samples": sum(note.value or 0 for note in journal.noted("trouble")),
        "timing": _timing(journal),
        "outcomes": _outcomes(tasks, journal),
        "measurements": _measurements(journal),
    }


def _timing(journal: Journal) -> dict[str, float] | None:
    """From the last sample behind a decision to its being acted on, without any added delay."""
    if not (latencies := [note.value for note in journal.noted("latency")]):
        return None
    median, high, worst = map(float, np.quantile(latencies, (0.5, 0.99, 1.0)))
    overruns = len(journal.noted("overrun"))
    return {
        "median_s": median,
        "p99_s": high,
        "worst_s": worst,
        "decisions": len(latencies),
        "overruns": overruns,
    }


def _measurements(journal: Journal) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for note in journal.noted("measure"):
        values.setdefault(note.name, []).append(note.value)
    return values


def _outcomes(tasks: Sequence[Task], journal: Journal) -> dict[str, float]:
    """Counts, and the means of the measurements."""
    outcomes: dict[str, float] = {}
    for note in journal.noted("count"):
        outcomes[note.name] = outcomes.get(note.name, 0) + note.value
    outcomes |= {name: float(np.mean(values)) for name, values in _measurements(journal).items()}
    times, distances = np.array([(0.0, 0.0), *journal.distance]).T
    for task in tasks:
        if task.kind == "state":
            outcomes |= {"distance_intended_m": 0.0, "distance_against_will_m": 0.0}
            for event in scored_events(task, journal):
                name = "distance_against_will_m" if event.label == task.idle else "distance_intended_m"
                outcomes[name] += float(np.ptp(np.interp((event.onset, event.end), times, distances)))
    return outcomes
