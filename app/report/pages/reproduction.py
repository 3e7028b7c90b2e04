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
    needs_of_runs,
)
from gaitloop.report.plots.cohort_charts import draw_subjects, rows_height
from gaitloop.scenarios.scoring.group_statistics import Mean, is_share
from gaitloop.scenarios.sweep.execution import Cohort
from gaitloop.scenarios.sweep.reproduction import FURTHER, Published, ReproducedFigure, mean_and_null, rows_of
from gaitloop.scenarios.sweep.studies import SHORTCUTS, STUDIES


def write_reproduction_report(
    cohort: Cohort, figures: Sequence[ReproducedFigure], changes: Mapping[str, Any], path: Path
) -> None:
    seeds = cohort.seeds
    subtitle = f"{cohort_size(cohort)}, seeds {seeds[0]} to {seeds[-1]}"
    page = Page("Five studies on a synthetic cohort", subtitle, kind="reproduction")
    page.notice(
        "Synthetic data, not a replication.",
        "The good performers, the patients, and the signals around a turn, an obstacle and a slip were sized "
        "to the fitted rows, so their agreement is calibration. Only the other rows are predictions. The "
        "population's resting EEG and imagery are fitted to real PhysioNet recordings, and not to these "
        "figures.",
    )
    add_twin_notices(page, cohort)
    add_completeness(page, cohort)
    if changes:
        page.notice("Settings were changed.", ", ".join(f"{key}={value}" for key, value in changes.items()))
    rate = changes.get("rate", SHORTCUTS["rate"])
    overview = page.section(
        "Agreement",
        "A result agrees within 0.05 for an accuracy, 0.12 for a detection rate, and a factor of two for "
        "false positives. Null is the same people with no task signal in the brain. A row that they meet "
        f"too is no evidence for a brain signal. The EEG is generated at {rate} Hz; the studies recorded at "
        "500.",
    )
    fitted, predicted = ([each for each in figures if each.published.fitted == is_] for is_ in (True, False))
    with_null = [each for each in figures if each.null]
    overview.results(
        [
            _agreement("Fitted rows that agree", fitted),
            _agreement("Predictions that agree", predicted),
            KeyResult(
                "Rows that are no evidence",
                f"{sum(each.is_met_by_null for each in with_null)} of {len(with_null)}",
                "the null subject meets them too",
            ),
        ]
    )
    for name, study in STUDIES.items():
        section = page.section(name, f"{study.source.rstrip('.')}. {study.method}")
        selected = [each for each in figures if each.published.study == name]
        section.table(["Measure", "Kind", "Published", "Simulated", "Null", "Agrees"], map(_row, selected))
        further = [
            (text, *mean_and_null(cohort.rows, *where)) for *where, text in FURTHER if where[0] == name
        ]
        section.table(
            ["Further figure", "Simulated", "Null"],
            ([text, _cell(mean), _cell(null)] for text, mean, null in further if mean),
        )
        _charts(section, [each for each in selected if each.mean], cohort)
    add_failures(page, cohort)
    add_basis(page, cohort)
    page.write(path)


def _agreement(name: str, figures: Sequence[ReproducedFigure]) -> KeyResult:
    measured = [each for each in figures if each.mean]
    agreeing = [each for each in measured if each.agrees]
    counts = {
        "of them no evidence": sum(each.is_met_by_null for each in agreeing),
        "more not measured": len(figures) - len(measured),
    }
    notes = "; ".join(f"{count} {text}" for text, count in counts.items() if count)
    return KeyResult(name, f"{len(agreeing)} of {len(measured)}", notes)


def _cell(mean: Mean | None, reason: str = "") -> Cell:
    return Cell(number(mean.value), interval(mean.low, mean.high)) if mean else Cell(UNKNOWN, reason)


def _row(figure: ReproducedFigure) -> list[Any]:
    published, mean = figure.published, figure.mean
    verdict = f"It {'agrees' if figure.agrees else 'does not agree'}, and the null subject meets the figure."
    return [
        Cell(published.measure.replace("_", " "), published.caveat),
        "fitted" if published.fitted else "prediction",
        published.value,
        _cell(mean, figure.reason),
        _cell(figure.null),
        Cell("no evidence", verdict) if figure.is_met_by_null else figure.agrees if mean else None,
    ]


def _can_draw(section: Section, published: Published, cohort: Cohort) -> bool:
    runs = rows_of(cohort.rows, published.study, published.condition)
    needs = needs_of_runs(runs, published.column, "subject")
    return section.can_draw(published.measure.replace("_", " "), *needs)


def _charts(section: Section, figures: Sequence[ReproducedFigure], cohort: Cohort) -> None:
    caption = "Subjects, their mean and its 95 % interval. Orange: the published value and its margin."
    caption += " The cross is the null subject's mean."
    figures = [each for each in figures if _can_draw(section, each.published, cohort)]
    for title, shares in (("Accuracy and detection", True), ("False positives per minute", False)):
        if not (selected := [each for each in figures if is_share(each.published.measure) == shares]):
            continue
        with section.chart(title, caption, height=rows_height(len(selected))) as axes:
            for row, each in enumerate(selected):
                low, high = each.published.margin
                axes.barh(row, high - low, 0.8, low, color=ORANGE, alpha=0.18)
                axes.vlines(each.published.value, row - 0.4, row + 0.4, color=ORANGE)
                if each.null:
                    axes.plot(each.null.value, row, "x", color=ORANGE, zorder=5)
            names = ["\n".join(wrap(each.published.measure.replace("_", " "), 16)) for each in selected]
            draw_subjects(
                axes,
                names,
                [each.people for each in selected],
                [each.mean for each in selected],
                joined=False,
            )
            axes.set_xlim(0, 1.02 if shares else None)
