"""The few figures that a reader wants first."""

from collections.abc import Iterator, Sequence
from typing import Any

from gaitloop.report.formatting import UNKNOWN, counted, duration, number, percent
from gaitloop.report.glossary import describe_outcome, describe_score
from gaitloop.report.page import Cell, Section, Tile
from gaitloop.report.sections.scores import amount, interval
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.confidence_intervals import Score

_HEADLINES = ("balanced_accuracy", "true_positive_rate", "false_positives_per_min")
_FEW_EVENTS = 10
_SIGNIFICANT = 0.05


def add_summary(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    metrics = session.metrics
    sentences = [
        f"{duration(session.event_log.duration)} of signal, "
        f"with {counted(metrics['events'], 'scored event')}."
    ]
    if "folds" in metrics:
        sentences.append(
            f"Each of {counted(len(metrics['folds']), 'part')} was held out in turn. No body moved."
        )
    if len(records) == 1:
        sentences.append(_verdict(records[0]))
        section.tiles(_score_tiles(records[0]))
    else:
        names = [describe_score(key, records[0].task)[0] for key in _HEADLINES]
        section.table(["Task", *names, "Median latency"], map(_task_row, records))
    if any(record.metrics["scores"] for record in records):
        sentences.append("Ranges are 95\u00a0% intervals.")
    if any(0 < record.metrics["events"] < _FEW_EVENTS for record in records):
        sentences.append("So few events leave much doubt.")
    section.intro = " ".join(sentences)
    if "falls" in metrics:
        section.tiles(_body_tiles(metrics))


def _verdict(record: TaskRecord) -> str:
    score = record.metrics["scores"].get("balanced_accuracy")
    if not record.events:
        return f"No event labelled {' or '.join(record.task.labels)} could be scored."
    if not len(record.times):
        return "The decoder made no decision."
    if not score:
        return "Balanced accuracy needs decisions under two labels, and there were none."
    chance = f"p = {score['p_value']:.2g}" if score["p_value"] >= 0.001 else "p < 0.001"
    finding = "is above chance" if score["p_value"] < _SIGNIFICANT else "cannot be told from chance"
    return f"Balanced accuracy {finding} ({chance}, by shuffling the events' labels)."


def _score_tiles(record: TaskRecord) -> Iterator[Tile]:
    keys = [*_HEADLINES[: 2 if record.is_asked else 3], "command_accuracy"]
    for key in keys:
        if score := record.metrics["scores"].get(key):
            name, _ = describe_score(key, record.task)
            yield Tile(name, amount(key, score["value"]), _doubt(key, score))
    if (latency := _latency(record)) is not None:
        side = "before" if latency < 0 else "after"
        detail = f"{side} the onset, over {counted(len(record.metrics['latencies_s']), 'detection')}"
        if record.lockout:
            detail += f"; {number(record.lockout, 's')} is the earliest allowed"
        yield Tile("Median latency", number(latency, "s"), detail)


def _task_row(record: TaskRecord) -> list[Any]:
    scores = record.metrics["scores"]
    cells = [
        Cell(amount(key, scores[key]["value"]), _doubt(key, scores[key])) if key in scores else UNKNOWN
        for key in _HEADLINES
    ]
    return [
        Cell(record.task.name, counted(record.metrics["events"], "event")),
        *cells,
        number(_latency(record), "s"),
    ]


def _doubt(key: str, score: Score) -> str:
    chance = "" if score["chance"] is None else f"; chance\u00a0{amount(key, score['chance'])}"
    return interval(key, score) + chance


def _latency(record: TaskRecord) -> float | None:
    """The loop sets the moment of an asked answer, so that has no latency of its own."""
    latency = record.metrics["latency_s"]
    return None if record.is_asked or latency is None else round(latency, 3)


def _body_tiles(metrics: dict[str, Any]) -> Iterator[Tile]:
    distance, outcomes = metrics["distance_m"], metrics["outcomes"]
    unwanted = outcomes.get("distance_against_will_m")
    detail = f"{percent(unwanted / distance)} against the subject's will" if unwanted and distance > 1 else ""
    yield Tile("Distance walked", number(round(distance, 2), "m"), detail)
    if metrics["falls"] is None:
        yield Tile("Falls", "not measured", "the kinematic body cannot fall", "caution")
    else:
        yield _mishaps("Falls", metrics["falls"])
    yield _mishaps("Collisions", metrics["collisions"])
    for key in ("turns_forced", "wrong_branches"):
        if key in outcomes:
            yield _mishaps(describe_outcome(key)[0], outcomes[key])
    yield Tile("Refused commands", number(metrics["refused_commands"]), "by the supervisor")
    for name, key in (("Watchdog stops", "watchdog_stops"), ("Lost samples", "lost_samples")):
        if metrics[key]:
            yield _mishaps(name, metrics[key])


def _mishaps(name: str, count: int) -> Tile:
    return Tile(name, number(count), tone="alarm" if count else "plain")
