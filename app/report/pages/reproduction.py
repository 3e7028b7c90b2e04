"""The report of `reproduce`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

from gaitloop.report.colours import ORANGE
from gaitloop.report.formatting import UNKNOWN, counted, number
from gaitloop.report.page import Cell, Page, Section, Tile
from gaitloop.report.pages.cohort import add_completeness, add_failures, interval
from gaitloop.report.plots.cohort_charts import draw_people, rows_height
from gaitloop.scenarios.scoring.group_statistics import is_share, summarise
from gaitloop.scenarios.sweep.execution import Cohort
from gaitloop.scenarios.sweep.reproduction import SHORTCUTS, STUDIES, ReproducedFigure, rows_of


def write_reproduction_report(
    cohort: Cohort, findings: Sequence[ReproducedFigure], changes: Mapping[str, Any], path: Path
) -> None:
    seeds = cohort.seeds
    subtitle = f"{counted(len(seeds), 'subject')}, seeds {seeds[0]} to {seeds[-1]}"
    page = Page("Five studies on a synthetic cohort", subtitle, kind="reproduction")
    page.notice(
        "Synthetic data, and no replication.",
        "The population was tuned to the fitted rows, so their agreement is calibration. Only the other rows "
        "are predictions.",
    )
    add_completeness(page, cohort)
    if changes:
        page.notice("Settings were changed.", ", ".join(f"{key}={value}" for key, value in changes.items()))
    rate = changes.get("rate", SHORTCUTS["rate"])
    overview = page.section(
        "Agreement",
        "A figure agrees within 0.05 for an accuracy, 0.12 for a detection rate, and a factor of two for "
        f"false positives. The EEG is made at {rate} Hz; the studies recorded at 500.",
    )
    overview.tiles(
        _tally(name, [each for each in findings if each.published.fitted == fitted])
        for name, fitted in (("Fitted rows that agree", True), ("Predictions that agree", False))
    )
    for name, study in STUDIES.items():
        section = page.section(name, f"{study.source.rstrip('.')}. {study.method}")
        own = [each for each in findings if each.published.study == name]
        section.table(["Measure", "Kind", "Published", "Simulated", "Agrees"], map(_row, own))
        if name == "turn" and (nested := summarise(rows_of(cohort.rows, name, "personal"), "accuracy")):
            section.text(
                "Choosing a setting on the folds that score it flatters it. On turns that took no part in "
                f"the choice, the personal setting's accuracy is {number(nested.value)}."
            )
        _charts(section, [each for each in own if each.mean])
    add_failures(page, cohort)
    page.write(path)


def _tally(name: str, findings: Sequence[ReproducedFigure]) -> Tile:
    measured = [each for each in findings if each.mean]
    empty = len(findings) - len(measured)
    agreeing = sum(each.agrees for each in measured)
    return Tile(name, f"{agreeing} of {len(measured)}", f"{empty} more not measured" if empty else "")


def _row(finding: ReproducedFigure) -> list[Any]:
    published, mean = finding.published, finding.mean
    return [
        published.measure.replace("_", " "),
        "fitted" if published.fitted else "prediction",
        published.value,
        Cell(number(mean.value), interval(mean.low, mean.high)) if mean else Cell(UNKNOWN, finding.reason),
        finding.agrees if mean else None,
    ]


def _charts(section: Section, findings: Sequence[ReproducedFigure]) -> None:
    caption = "People, their mean and its 95 % interval. Orange: the published figure and its margin."
    for title, shares in (("Accuracy and detection", True), ("False positives a minute", False)):
        if not (own := [each for each in findings if is_share(each.published.measure) == shares]):
            continue
        with section.chart(title, caption, height=rows_height(len(own))) as axes:
            for place, each in enumerate(own):
                low, high = each.published.margin
                axes.barh(place, high - low, 0.8, low, color=ORANGE, alpha=0.18)
                axes.vlines(each.published.value, place - 0.4, place + 0.4, color=ORANGE)
            names = ["\n".join(wrap(each.published.measure.replace("_", " "), 16)) for each in own]
            draw_people(axes, names, [each.people for each in own], [each.mean for each in own], joined=False)
            axes.set_xlim(0, 1.02 if shares else None)
