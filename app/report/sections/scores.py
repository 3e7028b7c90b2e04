"""Each task's scores, with their counts, intervals and chance levels."""

from collections.abc import Sequence
from typing import Any

from gaitloop.report.formatting import number, percent
from gaitloop.report.glossary import SCORE_ORDER, WINDOW_MEASURES, describe_score
from gaitloop.report.page import Cell, Gauge, Section
from gaitloop.report.sections import score_charts
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.scoring.confidence_intervals import Score

_HEADER = ("Score", "Value", "95 % interval", "Chance", "On its scale")
_SCALE = (
    "On each scale the dot is the value, the bar its interval and the dark mark chance. Windows of one event "
    "are not independent, so their intervals resample whole events. Luck is the 95th percentile "
    "when the events' labels are shuffled."
)


def add_scores(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    is_course = len(records) > 1
    for record in records:
        metrics, task = record.metrics, record.task
        if not metrics["scores"]:
            continue
        section.intro = _SCALE
        if is_course:
            section.heading(task.name)
        keys = dict.fromkeys(key for key in (*SCORE_ORDER, *metrics["scores"]) if key in metrics["scores"])
        section.table(_HEADER, (_row(key, record) for key in keys), folded="All scores" * is_course)
        has_windows = any(map(any, metrics["confusion"]))
        if has_windows:
            measures = {name: metrics[key] for key, name in WINDOW_MEASURES.items()}
            section.matrix(
                "Confusion matrix",
                f"Shares of each row, and counts of {task.window:g} s windows. With {record.active_name} as "
                f"positive: {'; '.join(f'{name} {_rounded(value)}' for name, value in measures.items())}.",
                metrics["labels"],
                metrics["confusion"],
            )
        score_charts.add_charts(section, session, record, briefly=is_course)


def amount(key: str, value: float | None) -> str:
    return _rounded(value) if _is_rate(key) else percent(value)


def interval(key: str, score: Score) -> str:
    return f"{amount(key, score['low']).rstrip('%').rstrip()} to {amount(key, score['high'])}"


def _basis(key: str, score: Score) -> str:
    """The counts behind a score."""
    if _is_rate(key):
        return f"{score['count']:,} in {number(score['of'], 'min')}"
    if key == "balanced_accuracy":
        return f"{score['of']:,}\u00a0windows"
    return f"{score['count']:,}\u00a0of\u00a0{score['of']:,}"


def _row(key: str, record: TaskRecord) -> list[Any]:
    score = record.metrics["scores"][key]
    value, low, high, chance = (score[part] for part in ("value", "low", "high", "chance"))
    luck = f"luck reaches {percent(score['chance_high'])}" if key == "balanced_accuracy" else ""
    return [
        Cell(*describe_score(key, record.task)),
        Cell(amount(key, value), _basis(key, score)),
        interval(key, score),
        Cell(amount(key, chance), luck),
        Gauge(value, low, high, chance, 1.1 * max(high, chance or 0.0) if _is_rate(key) else 1.0),
    ]


def _is_rate(key: str) -> bool:
    return key.endswith("_per_min")


def _rounded(value: float | None) -> str:
    return number(None if value is None else round(value, 2))
