"""Each task's scores, with their counts, intervals and chance levels."""

from collections.abc import Sequence
from typing import Any

from gaitloop.report.formatting import number, percent, rounded, score_interval, score_value
from gaitloop.report.glossary import SCORE_ORDER, WINDOW_MEASURES, describe_score
from gaitloop.report.page import Cell, IntervalBar, Section
from gaitloop.report.sections import score_charts
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session

_HEADER = ("Score", "Value", "95 % interval", "Chance", "Plot")
_INTRO = (
    "The dot is the value, the bar its interval, and the dark mark chance. Windows of one event are not "
    "independent, so their intervals resample whole events. The upper limit of chance is the 95th "
    "percentile when the events' labels are shuffled."
)


def add_scores(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    is_course = len(records) > 1
    for record in records:
        metrics, task = record.metrics, record.task
        if not metrics["scores"]:
            continue
        section.intro = _INTRO
        if is_course:
            section.heading(task.name)
        keys = dict.fromkeys(key for key in (*SCORE_ORDER, *metrics["scores"]) if key in metrics["scores"])
        section.table(_HEADER, (_row(key, record) for key in keys), folded="All scores" * is_course)
        has_windows = any(map(any, metrics["confusion"]))
        if has_windows and section.can_draw("Confusion matrix", score_charts.need_of_labels(record)):
            measures = {name: metrics[key] for key, name in WINDOW_MEASURES.items()}
            section.matrix(
                "Confusion matrix",
                f"Shares of each row, and counts of {task.window:g} s windows. With {record.active_name} as "
                f"positive: {'; '.join(f'{name} {rounded(value)}' for name, value in measures.items())}.",
                metrics["labels"],
                metrics["confusion"],
            )
        score_charts.add_charts(section, session, record, brief=is_course)


def _row(key: str, record: TaskRecord) -> list[Any]:
    score = record.metrics["scores"][key]
    value, low, high, chance = (score[part] for part in ("value", "low", "high", "chance"))
    counts, shuffled, top = f"{score['count']:,}\u00a0of\u00a0{score['of']:,}", "", 1.0
    if key.endswith("_per_min"):
        counts, top = f"{score['count']:,} in {number(score['of'], 'min')}", 1.1 * max(high, chance or 0.0)
    elif key.endswith("_share"):
        counts = f"{number(score['count'])}\u00a0of\u00a0{number(score['of'], 's')}"
    elif key == "balanced_accuracy":
        counts, shuffled = f"{score['of']:,}\u00a0windows", f"upper limit {percent(score['chance_high'])}"
    return [
        Cell(*describe_score(key, record.task)),
        Cell(score_value(key, value), counts),
        score_interval(key, score),
        Cell(score_value(key, chance), shuffled),
        IntervalBar(value, low, high, chance, top),
    ]
