"""The report of `gaitloop.reproduce`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

from gaitloop.report.colours import ORANGE
from gaitloop.report.formatting import UNKNOWN, interval, number
from gaitloop.report.page import Cell, KeyResult, Page, Section
from gaitloop.report.pages.cohort import (
    add_basis,
    add_completeness,
    add_failures,
    add_twin_notices,
    cohort_size,
)
from gaitloop.report.plots.cohort_charts import draw_subjects, rows_height
from gaitloop.scenarios.scoring.group_statistics import is_share, summarise
from gaitloop.scenarios.sweep.execution import Cohort
from gaitloop.scenarios.sweep.reproduction import SHORTCUTS, STUDIES, ReproducedFigure, rows_of


def write_reproduction_report(
    cohort: Cohort, figures: Sequence[ReproducedFigure], changes: Mapping[str, Any], path: Path
) -> None:
    seeds = cohort.seeds
    subtitle = f"{cohort_size(cohort)}, seeds {seeds[0]} to {seeds[-1]}"
    page = Page("Five studies on a synthetic cohort", subtitle, kind="reproduction")
    page.notice(
        "Synthetic data, not a replication.",
        "The sizes of the population's signals around a turn, an obstacle and a slip were tuned to the "
        "fitted rows, so their agreement is calibration. Only the other rows are predictions. Its resting "
        "EEG and imagery are fitted to real PhysioNet recordings, and not to these figures.",
    )
    add_twin_notices(page, cohort)
    add_completeness(page, cohort)
    if changes:
        page.notice("Settings were changed.", ", ".join(f"{key}={value}" for key, value in changes.items()))
    rate = changes.get("rate", SHORTCUTS["rate"])
    overview = page.section(
        "Agreement",
        "A result agrees within 0.05 for an accuracy, 0.12 for a detection rate, and a factor of two for "
        f"false positives. The EEG is generated at {rate} Hz; the studies recorded at 500.",
    )
    overview.results(
        _agreement(name, [each for each in figures if each.published.fitted == fitted])
        for name, fitted in (("Fitted rows that agree", True), ("Predictions that agree", False))
    )
    for name, study in STUDIES.items():
        section = page.section(name, f"{study.source.rstrip('.')}. {study.method}")
        selected = [each for each in figures if each.published.study == name]
        section.table(["Measure", "Kind", "Published", "Simulated", "Agrees"], map(_row, selected))
        if name == "turn" and (nested := summarise(rows_of(cohort.rows, name, "personal"), "accuracy")):
            section.text(
                "Choosing a setting on the test folds inflates its score. On turns that were not used for "
                f"the choice, the personal setting's accuracy is {number(nested.value)}."
            )
        _charts(section, [each for each in selected if each.mean])
    add_failures(page, cohort)
    add_basis(page, cohort)
    page.write(path)


def _agreement(name: str, figures: Sequence[ReproducedFigure]) -> KeyResult:
    measured = [each for each in figures if each.mean]
    empty = len(figures) - len(measured)
    agreeing = sum(each.agrees for each in measured)
    return KeyResult(name, f"{agreeing} of {len(measured)}", f"{empty} more not measured" if empty else "")


def _row(figure: ReproducedFigure) -> list[Any]:
    published, mean = figure.published, figure.mean
    return [
        published.measure.replace("_", " "),
        "fitted" if published.fitted else "prediction",
        published.value,
        Cell(number(mean.value), interval(mean.low, mean.high)) if mean else Cell(UNKNOWN, figure.reason),
        figure.agrees if mean else None,
    ]


def _charts(section: Section, figures: Sequence[ReproducedFigure]) -> None:
    caption = "Subjects, their mean and its 95 % interval. Orange: the published value and its margin."
    for title, shares in (("Accuracy and detection", True), ("False positives per minute", False)):
        if not (selected := [each for each in figures if is_share(each.published.measure) == shares]):
            continue
        with section.chart(title, caption, height=rows_height(len(selected))) as axes:
            for row, each in enumerate(selected):
                low, high = each.published.margin
                axes.barh(row, high - low, 0.8, low, color=ORANGE, alpha=0.18)
                axes.vlines(each.published.value, row - 0.4, row + 0.4, color=ORANGE)
            names = ["\n".join(wrap(each.published.measure.replace("_", " "), 16)) for each in selected]
            draw_subjects(
                axes,
                names,
                [each.people for each in selected],
                [each.mean for each in selected],
                joined=False,
            )
            axes.set_xlim(0, 1.02 if shares else None)
