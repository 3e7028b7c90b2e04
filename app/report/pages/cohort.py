"""The report of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitloop.report.formatting import UNKNOWN, counted, dotted_settings, interval, number
from gaitloop.report.glossary import measure_name
from gaitloop.report.page import Cell, Page
from gaitloop.report.plots.cohort_charts import draw_subjects, rows_height
from gaitloop.scenarios.scoring.findings import trivial_conditions
from gaitloop.scenarios.scoring.group_statistics import Comparison, Mean, by_seed, measures_in, summarise
from gaitloop.scenarios.sweep.execution import Cohort

_MOST_DRAWN = 24
_MOST_ROWS = 200
_FEW_SUBJECTS = 10


def write_cohort_report(
    cohort: Cohort, varied: Mapping[str, Sequence[Any]], comparisons: Sequence[Comparison], path: Path
) -> None:
    first = cohort.conditions[0]
    size = (
        f"{counted(len(cohort.seeds), 'synthetic subject')} in {counted(len(cohort.conditions), 'condition')}"
    )
    page = Page(first.experiment.scenario.name, f"{size}, {first.mode}", kind="cohort")
    measures, keys = measures_in(cohort.rows), list(varied) or ["decoder"]
    if finding := trivial_conditions(cohort.by_condition, keys):
        page.notice(*finding, "alarm")
    _notices(page, cohort)
    _means(page, cohort, keys, measures)
    _subjects(page, cohort, keys, measures)
    _comparisons(page, comparisons)
    add_failures(page, cohort)
    _settings(page, cohort, varied)
    page.write(path)


def add_completeness(page: Page, cohort: Cohort) -> None:
    """Add a notice if the results come from fewer runs than were requested."""
    runs = len(cohort.conditions) * len(cohort.seeds)
    if cohort.cut_short:
        done = f"{len(cohort.rows):,} of {runs:,} runs are done; the same command or call resumes it."
        page.notice("Cut short.", f"{cohort.cut_short} {done}", "alarm")
    if failed := cohort.failed:
        bias = "All results leave them out, which favours a condition that fails on difficult subjects."
        page.notice(f"{len(failed):,} of {runs:,} runs failed.", bias, "alarm")


def add_failures(page: Page, cohort: Cohort) -> None:
    labels = list(cohort.conditions[0].labels)
    reported = [row for row in cohort.rows if row["message"]]
    reported.sort(key=lambda row: row["status"] != "failed")
    page.section("Failures and warnings").table(
        ["Seed", "Condition", "Status", "Message"],
        (
            [str(row["seed"]), ", ".join(str(row[key]) for key in labels), row["status"], row["message"]]
            for row in reported[:_MOST_ROWS]
        ),
        _truncation(len(reported), "results.csv"),
    )


def _notices(page: Page, cohort: Cohort) -> None:
    is_real = cohort.conditions[0].experiment.background is not None
    page.notice(
        "Synthetic task signals over a real resting recording." if is_real else "Synthetic data.",
        "These results describe gaitloop's model of a person, whose signal sizes were tuned to published "
        "accuracies. They help to plan a study, and do not replace one.",
    )
    add_completeness(page, cohort)
    if any(each.experiment.is_oracle for each in cohort.conditions):
        page.notice("The oracle reads ground truth.", "It shows the best that the protocol and body allow.")
    if any(each.experiment.scenario.subject_settings().effect_spread < 1 for each in cohort.conditions):
        page.notice(
            "These subjects are more alike than real volunteers.",
            "The intervals are therefore too narrow, and the sample sizes too small. To plan a study, "
            'set the option "subject" to "population".',
        )


def _means(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    def cell(mean: Mean | None) -> Cell | None:
        if mean is None:
            return None
        fewer = f" (n = {mean.people})" if mean.people < len(cohort.seeds) else ""
        return Cell(number(mean.value), interval(mean.low, mean.high) + fewer)

    pairs = list(zip(cohort.conditions, cohort.by_condition, strict=True))
    page.section("Conditions", "The mean over subjects, with its 95 % t interval.").table(
        [*keys, *map(measure_name, measures)],
        (
            [*(str(each.labels[key]) for key in keys), *(cell(summarise(rows, m)) for m in measures)]
            for each, rows in pairs[:_MOST_ROWS]
        ),
        _truncation(len(pairs), "results.csv"),
    )


def _subjects(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    section = page.section(
        "Subjects",
        "Each dot is a subject, and a line joins one subject's conditions. The diamond and bar are the "
        "mean and its 95 % interval."
        + f" Only the first {_MOST_DRAWN} conditions are drawn."
        * (len(cohort.conditions) > _MOST_DRAWN),
    )
    drawn = cohort.by_condition[:_MOST_DRAWN]
    names = ["\n".join(str(each.labels[key]) for key in keys) for each in cohort.conditions[:_MOST_DRAWN]]
    height = rows_height(len(drawn) * max(2, len(keys)) // 2)
    for measure in measures:
        with section.chart(measure_name(measure), f"By {' and '.join(keys)}.", height=height) as axes:
            values = [by_seed(rows, measure) for rows in drawn]
            draw_subjects(axes, names, values, [summarise(rows, measure) for rows in drawn])


def _comparisons(page: Page, comparisons: Sequence[Comparison]) -> None:
    section = page.section(
        "Paired comparisons",
        "Each value against the first of its setting, on the same subjects and noise. The effect size is the "
        "mean of the differences divided by their SD. Holm's correction is applied per table.",
    )
    for measure in dict.fromkeys(each.measure for each in comparisons):
        selected = [each for each in comparisons if each.measure == measure]
        section.heading(measure_name(measure))
        section.table(
            ["Comparison", "Subjects", "Difference", "Effect size", "t-test p", "Wilcoxon p", "Sample size"],
            map(_comparison, selected[:_MOST_ROWS]),
            _truncation(len(selected), "comparisons.csv"),
        )
    if comparisons:
        section.text(
            "The sample size is what a real within-subject study would need to find this effect with 80 % "
            "power, in a two-sided paired t-test at 5 %. The conservative size uses the weakest effect in "
            "the 95 % interval; there is none if that includes zero. Both are lower bounds: these "
            "conditions share the same noise, and real recordings never do."
        )
        if min(each.people for each in comparisons) < _FEW_SUBJECTS:
            warning = f"With fewer than {_FEW_SUBJECTS} subjects, an effect size is very uncertain."
            section.text(f'{warning} Increase the option "subjects".')


def _comparison(each: Comparison) -> list[Any]:
    size = each.participants_cautious
    conservative = f"conservative: {size:,}" if size else "may be no effect"
    return [
        Cell(f"{each.key} {each.value} against {each.reference}", each.held),
        each.people,
        Cell(number(each.difference), interval(each.low, each.high)),
        each.effect_size,
        None if each.p_t_test is None else Cell(_p_value(each.p_t_test), f"Holm {_p_value(each.p_holm)}"),
        _p_value(each.p_wilcoxon),
        Cell(number(each.participants), conservative) if each.participants else None,
    ]


def _settings(page: Page, cohort: Cohort, varied: Mapping[str, Sequence[Any]]) -> None:
    first, seeds = cohort.conditions[0], cohort.seeds
    shared = first.labels | {"body": first.body or first.experiment.scenario.calibration_body}
    section = page.section("Settings")
    section.facts(
        {"seeds": f"{seeds[0]} to {seeds[-1]}"}
        | {key: str(value) for key, value in shared.items()}
        | ({"duration": first.duration} if first.duration else {})
        | {key: ", ".join(map(str, values)) for key, values in varied.items()}
    )
    settings = first.experiment.scenario.model_dump(mode="json", exclude={"decoder": {"name"}})
    section.facts(dotted_settings(settings), folded="The first condition's scenario")


def _p_value(value: float | None) -> str:
    return UNKNOWN if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _truncation(rows: int, file: str) -> str:
    return f"The first {_MOST_ROWS} of {rows:,} rows; see {file} for all." if rows > _MOST_ROWS else ""
