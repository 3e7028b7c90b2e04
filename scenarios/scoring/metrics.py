"""The content of metrics.json: the headline figures, each task's scores and what happened to the body."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaitloop.core.event_log import EventLog
from gaitloop.core.files.formats import VERSIONS
from gaitloop.core.task import Task
from gaitloop.scenarios.command_gate import STALLED
from gaitloop.scenarios.scoring import spans
from gaitloop.scenarios.scoring.motion import motion_metrics
from gaitloop.scenarios.scoring.scores import score_task, scored_events
from gaitloop.scenarios.trial_context import ABANDONED

Metrics = dict[str, Any]


def decoding_metrics(tasks: Sequence[Task], event_log: EventLog, delay: float = 0.0) -> Metrics:
    """With several tasks, the headline accuracies are their mean, and the false positives are pooled."""
    each = {task.name: score_task(task, event_log, delay) for task in tasks}

    def scores(name: str) -> list[dict[str, Any]]:
        return [result["scores"][name] for result in each.values() if name in result["scores"]]

    headline: Metrics = {"format_version": VERSIONS["run"]}
    for name in ("balanced_accuracy", "accuracy", "command_accuracy", "unwanted_share", "missed_share"):
        if found := scores(name):
            headline[name] = float(np.mean([score["value"] for score in found]))
    if found := scores("true_positive_rate"):
        headline["true_positive_rate"] = sum(s["count"] for s in found) / sum(s["of"] for s in found)
    if len(found := scores("false_positives_per_min")) == 1:
        headline["false_positives_per_min"] = found[0]["value"]
    elif found:
        # Tasks listen at different times, so the sum of their rates is no rate that a wearer meets.
        listening = spans.union([span for task in tasks for span in event_log.listening(task.name)])
        headline["false_positives_per_min"] = 60 * sum(s["count"] for s in found) / spans.length(listening)
    if latencies := [latency for result in each.values() for latency in result["latencies_s"]]:
        headline["latency_s"] = float(np.median(latencies))
    events = sum(result["events"] for result in each.values())
    return headline | {"events": events, "duration_s": event_log.duration, "tasks": each}


def run_metrics(tasks: Sequence[Task], event_log: EventLog, can_fall: bool, delay: float = 0.0) -> Metrics:
    """`falls` is None for a body that cannot fall."""
    happened = Counter(event.kind for event in event_log.body_events)
    troubles = Counter(message.name for message in event_log.messages_of("trouble"))
    return decoding_metrics(tasks, event_log, delay) | {
        "falls": happened["fall"] if can_fall else None,
        "collisions": happened["collision"],
        "distance_m": event_log.distance[-1][1] if event_log.distance else 0.0,
        "refused_commands": sum(not result.accepted for result in event_log.command_results),
        "watchdog_stops": sum(result.command.origin == "watchdog" for result in event_log.command_results),
        "stalls": troubles[STALLED],
        "abandoned_trials": troubles[ABANDONED],
        "lost_samples": sum(message.value or 0 for message in event_log.messages_of("trouble")),
        **motion_metrics(tasks, event_log, delay),
        "timing": _timing(event_log),
        "outcomes": _outcomes(tasks, event_log),
        "measurements": _measurements(event_log),
    }


def _timing(event_log: EventLog) -> dict[str, float] | None:
    """From the last sample behind a decision to its being acted on, without any added delay."""
    if not (latencies := [message.value for message in event_log.messages_of("latency")]):
        return None
    median, high, worst = map(float, np.quantile(latencies, (0.5, 0.99, 1.0)))
    overruns = len(event_log.messages_of("overrun"))
    return {
        "median_s": median,
        "p99_s": high,
        "worst_s": worst,
        "decisions": len(latencies),
        "overruns": overruns,
    }


def _measurements(event_log: EventLog) -> dict[str, list[float]]:
    values: dict[str, list[float]] = {}
    for message in event_log.messages_of("measure"):
        values.setdefault(message.name, []).append(message.value)
    return values


def _outcomes(tasks: Sequence[Task], event_log: EventLog) -> dict[str, float]:
    """Counts, and the means of the measurements."""
    outcomes: dict[str, float] = {}
    for message in event_log.messages_of("count"):
        outcomes[message.name] = outcomes.get(message.name, 0) + message.value
    outcomes |= {name: float(np.mean(values)) for name, values in _measurements(event_log).items()}
    times, distances = np.array([(0.0, 0.0), *event_log.distance]).T
    for task in tasks:
        if task.kind == "state":
            outcomes |= {"distance_intended_m": 0.0, "distance_against_will_m": 0.0}
            for event in scored_events(task, event_log):
                name = "distance_against_will_m" if event.label == task.idle else "distance_intended_m"
                outcomes[name] += float(np.ptp(np.interp((event.onset, event.end), times, distances)))
    return outcomes
