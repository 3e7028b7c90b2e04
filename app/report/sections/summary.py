"""The main results of a run or an evaluation."""

from collections.abc import Iterator, Sequence
from typing import Any

from gaitloop.report.enough import FEWEST_FOR_SCORES
from gaitloop.report.formatting import (
    UNKNOWN,
    counted,
    duration,
    interval_and_chance,
    number,
    percent,
    score_interval,
    score_value,
)
from gaitloop.report.glossary import describe_outcome, describe_score
from gaitloop.report.page import Cell, KeyResult, Section, Severity
from gaitloop.report.sections.device import WRONG_MOTION, device_of, share_results
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session

_MAIN_SCORES = ("balanced_accuracy", "true_positive_rate", "false_positives_per_min")
_SHARES = {"unwanted_share": "of rest under a walk command", "missed_share": "of imagery under stop"}
_MOSTLY_WRONG = 0.5
_SIGNIFICANT = 0.05


def add_summary(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    metrics, is_log = session.metrics, session.info["source"]["kind"] == "log"
    sentences = [
        f"{duration(session.event_log.duration)} of {'log' if is_log else 'signal'}, "
        f"with {counted(metrics['events'], 'scored event')}."
    ]
    if "folds" in metrics:
        sentences.append(
            f"Each of {counted(len(metrics['folds']), 'fold')} was held out in turn. No body moved."
        )
    if len(records) == 1:
        sentences.append(_conclusion(records[0]))
        section.results(_score_results(records[0]))
    else:
        names = [describe_score(key, records[0].task)[0] for key in _MAIN_SCORES]
        section.table(["Task", *names, "Median latency"], map(_task_row, records))
        section.results(result for record in records for result in _share_results(record))
    if any(record.metrics["scores"] for record in records):
        sentences.append("Ranges are 95\u00a0% intervals.")
    if any(0 < record.metrics["events"] < FEWEST_FOR_SCORES for record in records):
        sentences.append("With so few events, the scores are uncertain.")
    section.intro = " ".join(sentences)
    if "falls" in metrics:
        # With a slow device, the right commands can still give the wrong motion.
        keys = () if device_of(session.info).obeys_at_once else WRONG_MOTION
        section.results([*share_results(metrics, keys), *_body_results(metrics)])


def _conclusion(record: TaskRecord) -> str:
    score = record.metrics["scores"].get("balanced_accuracy")
    if not record.events:
        return f"No event labelled {' or '.join(record.task.labels)} could be scored."
    if not len(record.times):
        return "The decoder made no decision."
    if not score:
        return "Balanced accuracy needs decisions under two labels, and there were none."
    chance = f"p = {score['p_value']:.2g}" if score["p_value"] >= 0.001 else "p < 0.001"
    finding = "is above chance" if score["p_value"] < _SIGNIFICANT else "is not significantly above chance"
    return f"Balanced accuracy {finding} ({chance}, by shuffling the events' labels)."


def _share_results(record: TaskRecord) -> Iterator[KeyResult]:
    for key, meaning in _SHARES.items():
        if score := record.metrics["scores"].get(key):
            name, detail = describe_score(key, record.task)[0], f"{meaning}; {score_interval(key, score)}"
            severity: Severity = "alarm" if score["value"] > _MOSTLY_WRONG else "plain"
            yield KeyResult(name, percent(score["value"]), detail, severity)


def _score_results(record: TaskRecord) -> Iterator[KeyResult]:
    yield from _share_results(record)
    for key in (*_MAIN_SCORES[: 2 if record.is_asked else 3], "command_accuracy"):
        if score := record.metrics["scores"].get(key):
            name, _ = describe_score(key, record.task)
            yield KeyResult(name, score_value(key, score["value"]), interval_and_chance(key, score))
    if (latency := _latency(record)) is not None:
        side = "before" if latency < 0 else "after"
        detail = f"{side} the onset, over {counted(len(record.metrics['latencies_s']), 'detection')}"
        if record.lockout:
            detail += f"; {number(record.lockout, 's')} is the earliest allowed"
        yield KeyResult("Median latency", number(latency, "s"), detail)


def _task_row(record: TaskRecord) -> list[Any]:
    scores = record.metrics["scores"]
    cells = [
        Cell(score_value(key, scores[key]["value"]), interval_and_chance(key, scores[key]))
        if key in scores
        else UNKNOWN
        for key in _MAIN_SCORES
    ]
    return [
        Cell(record.task.name, counted(record.metrics["events"], "event")),
        *cells,
        number(_latency(record), "s"),
    ]


def _latency(record: TaskRecord) -> float | None:
    """None where the loop asks for the decision, because the loop then sets its time."""
    latency = record.metrics["latency_s"]
    return None if record.is_asked or latency is None else round(latency, 3)


def _body_results(metrics: dict[str, Any]) -> Iterator[KeyResult]:
    distance, outcomes = metrics["distance_m"], metrics["outcomes"]
    unwanted = outcomes.get("distance_against_will_m")
    detail = f"{percent(unwanted / distance)} of it unintended" if unwanted and distance > 1 else ""
    yield KeyResult("Distance walked", number(round(distance, 2), "m"), detail)
    if metrics["falls"] is None:
        yield KeyResult("Falls", "not measured", "the kinematic body cannot fall", "caution")
    else:
        yield _count("Falls", metrics["falls"])
    yield _count("Collisions", metrics["collisions"])
    for key in ("turns_forced", "wrong_branches"):
        if key in outcomes:
            yield _count(describe_outcome(key)[0], outcomes[key])
    yield KeyResult("Refused commands", number(metrics["refused_commands"]), "by the supervisor")
    for key in ("watchdog_stops", "lost_samples", "stalls", "abandoned_trials"):
        if metrics.get(key):
            yield _count(describe_outcome(key)[0], metrics[key])


def _count(name: str, count: int) -> KeyResult:
    return KeyResult(name, number(count), severity="alarm" if count else "plain")
