"""The report of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitloop.report.enough import FEWEST_FOR_SCORES, FEWEST_PEOPLE, Need
from gaitloop.report.formatting import UNKNOWN, counted, dotted_settings, interval, listed, number
from gaitloop.report.glossary import measure_name
from gaitloop.report.page import Cell, Page
from gaitloop.report.plots.cohort_charts import draw_subjects, rows_height
from gaitloop.report.sections import subject
from gaitloop.report.sections.provenance import LOG_IS_OPEN_LOOP
from gaitloop.scenarios.scoring.device_findings import speed_finding
from gaitloop.scenarios.scoring.findings import trivial_conditions
from gaitloop.scenarios.scoring.group_statistics import (
    TWIN,
    Comparison,
    Mean,
    by_person,
    measures_in,
    summarise,
)
from gaitloop.scenarios.sweep.execution import Cohort
from gaitloop.synth.montages import montage

_MOST_DRAWN = 24
_MOST_ROWS = 200
_MOST_NOTICES = 4
_FEW_SUBJECTS = 10


def write_cohort_report(
    cohort: Cohort, varied: Mapping[str, Sequence[Any]], comparisons: Sequence[Comparison], path: Path
) -> None:
    first = cohort.conditions[0]
    size = f"{cohort_size(cohort)} in {counted(len(cohort.conditions), 'condition')}"
    page = Page(first.experiment.scenario.name, f"{size}, {first.mode}", kind="cohort")
    measures, keys = measures_in(cohort.rows), list(varied) or ["decoder"]
    if finding := trivial_conditions(cohort.by_condition, keys):
        page.notice(*finding, "alarm")
    if first.experiment.log:
        _write_of_log(page, cohort, varied, measures, path)
        return
    _notices(page, cohort)
    _add_device_notices(page, cohort)
    _means(page, cohort, keys, measures)
    _subjects(page, cohort, keys, measures)
    _comparisons(page, cohort, comparisons)
    add_failures(page, cohort)
    add_basis(page, cohort)
    _settings(page, cohort, varied)
    page.write(path)


def _write_of_log(
    page: Page, cohort: Cohort, varied: Mapping[str, Sequence[Any]], measures: Sequence[str], path: Path
) -> None:
    """One session gives no statistics over people."""
    page.notice("Replayed log.", f"{LOG_IS_OPEN_LOOP} The best condition on one log may not be on the next.")
    add_completeness(page, cohort)
    _add_device_notices(page, cohort)
    keys = list(varied) or ["decoder"]
    page.section("Conditions", "One run each. comparisons.csv has the differences.").table(
        [*keys, *map(measure_name, measures)],
        ([*(str(row[key]) for key in keys), *map(row.get, measures)] for row in cohort.rows[:_MOST_ROWS]),
        _truncation(len(cohort.rows), "results.csv"),
    )
    add_failures(page, cohort)
    _settings(page, cohort, varied)
    page.write(path)


def _add_device_notices(page: Page, cohort: Cohort) -> None:
    findings = dict.fromkeys(speed_finding(each.experiment.scenario.device) for each in cohort.conditions)
    for finding in list(filter(None, findings))[:_MOST_NOTICES]:
        page.notice(*finding)


def cohort_size(cohort: Cohort) -> str:
    seeds = len(cohort.seeds)
    if cohort.conditions[0].experiment.log:
        return counted(len({each.experiment.log_file for each in cohort.conditions}), "log")
    if len(cohort.twins) > 1:
        return f"{len(cohort.twins)} twins with {counted(seeds, 'session')} each"
    if not cohort.is_one_twin:
        return counted(seeds, "synthetic subject")
    is_same = len({each.twin and each.twin.sha256 for each in cohort.conditions}) == 1
    return f"{counted(seeds, 'session')} of one twin" if is_same else counted(seeds, "seed")


def add_basis(page: Page, cohort: Cohort) -> None:
    subject.add_basis(page.section(subject.TITLE), [each.basis for each in cohort.every_condition])


def add_twin_notices(page: Page, cohort: Cohort) -> None:
    if cohort.is_one_twin:
        page.notice(
            "A twin is one person.",
            "Its seeds are sessions, so its intervals and tests are over sessions and say nothing about "
            "other people. To plan a study, give a folder of twins or the population.",
        )
    subject.add_unrecorded_notice(page, [each.basis for each in cohort.every_condition])
    own = {
        f"{each.labels[TWIN]} ({len(each.channels)})": None
        for each in cohort.every_condition
        if each.channels != montage(each.experiment.scenario.montage)
    }
    if own:
        text = (
            f"These twins lack part of the montage, and run on the channels that they have: {listed([*own])}."
        )
        page.notice("Other channels.", text, "plain")


def add_completeness(page: Page, cohort: Cohort) -> None:
    """Add a notice if the results come from fewer runs than were requested."""
    runs = len(cohort.every_condition) * len(cohort.seeds)
    if cohort.cut_short:
        done = f"{len(cohort.rows):,} of {runs:,} runs are done; the same command or call resumes it."
        page.notice("Cut short.", f"{cohort.cut_short} {done}", "alarm")
    if failed := cohort.failed:
        bias = "All results leave them out, which favours a condition that fails on difficult subjects."
        page.notice(f"{len(failed):,} of {runs:,} runs failed.", bias, "alarm")


def add_failures(page: Page, cohort: Cohort) -> None:
    labels = [key for key in cohort.conditions[0].labels if key != TWIN]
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
    presets, texts = [each for each in cohort.conditions if not each.twin], []
    if presets:
        texts.append(f"These results describe gaitloop's model of a person. {subject.POPULATION}")
    if twins := [each.basis["twin"] for each in cohort.every_condition if each.twin]:
        kinds = {"recorded": "one person's recordings", "synthetic": "a synthetic subject"}
        data = " or to ".join(kinds[kind] for kind in sorted({each["data"] for each in twins}))
        texts.append(
            f"Each twin here is a simulation fitted to {data}. What was not recorded is assumed, such as the "
            "reaction to feedback."
        )
    page.notice(
        "Synthetic task signals over a real resting recording." if is_real else "Synthetic data.",
        f"{' '.join(texts)} The results help to plan a study, and do not replace one.",
    )
    add_twin_notices(page, cohort)
    add_completeness(page, cohort)
    if any(each.experiment.is_oracle for each in cohort.conditions):
        page.notice("The oracle reads ground truth.", "It shows the best that the protocol and body allow.")
    if any(each.experiment.scenario.subject_settings().effect_spread < 1 for each in presets):
        page.notice(
            "These subjects are more alike than real volunteers.",
            "The intervals are therefore too narrow, and the sample sizes too small. To plan a study, "
            'set the option "subject" to "population".',
        )


def _means(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    people = cohort.twins or cohort.seeds

    def cell(mean: Mean | None) -> Cell | None:
        if mean is None:
            return None
        count, planned = mean.sessions or mean.people, len(cohort.seeds if mean.sessions else people)
        fewer = f" (n = {count})" if count < planned else ""
        return Cell(number(mean.value), interval(mean.low, mean.high) + fewer)

    intro = f"The mean over {_unit(cohort)}s, with its 95 % t interval."
    intro += " Each twin's sessions are averaged first." * (len(cohort.twins) > 1 and len(cohort.seeds) > 1)
    pairs = list(zip(cohort.conditions, cohort.by_condition, strict=True))
    page.section("Conditions", intro).table(
        [*keys, *map(measure_name, measures)],
        (
            [*(str(each.labels[key]) for key in keys), *(cell(summarise(rows, m)) for m in measures)]
            for each, rows in pairs[:_MOST_ROWS]
        ),
        _truncation(len(pairs), "results.csv"),
    )


def _subjects(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    unit = _unit(cohort)
    section = page.section(
        f"{unit.capitalize()}s",
        f"Each dot is a {unit}, and a line joins one {unit}'s conditions. The diamond and bar are the "
        "mean and its 95 % interval."
        + f" Only the first {_MOST_DRAWN} conditions are drawn."
        * (len(cohort.conditions) > _MOST_DRAWN),
    )
    names = ["\n".join(str(each.labels[key]) for key in keys) for each in cohort.conditions[:_MOST_DRAWN]]
    conditions, is_any_drawn = list(zip(names, cohort.by_condition, strict=False)), False
    for measure in measures:
        title = measure_name(measure)
        # A condition that lacks the measure keeps its empty row, as it has in the table.
        needs = [needs_of_runs(rows, measure, unit) for _, rows in conditions]
        best = max(needs, key=lambda both: [min(need.found, need.fewest) for need in both])
        if not section.can_draw(title, *best):
            continue
        drawn = [
            (name, rows)
            for (name, rows), both in zip(conditions, needs, strict=True)
            if not both[0].found or section.can_draw(f"{title} with {', '.join(name.splitlines())}", *both)
        ]
        height, is_any_drawn = rows_height(len(drawn) * max(2, len(keys)) // 2), True
        with section.chart(title, f"By {' and '.join(keys)}.", height=height) as axes:
            values = [by_person(rows, measure) for _, rows in drawn]
            means = [summarise(rows, measure) for _, rows in drawn]
            draw_subjects(axes, [name for name, _ in drawn], values, means)
    if not is_any_drawn:
        section.intro = "results.csv has the values of each run."


def needs_of_runs(rows: Sequence[Mapping[str, Any]], measure: str, unit: str) -> list[Need]:
    """What a condition needs for its row in a chart. Runs with no scored events have only the first."""
    needs = [Need(FEWEST_PEOPLE, len(by_person(rows, measure)), unit)]
    if events := sum(row.get("events") or 0 for row in rows if row.get(measure) is not None):
        needs.append(Need(FEWEST_FOR_SCORES, int(events), which=f"over all {unit}s"))
    return needs


def _comparisons(page: Page, cohort: Cohort, comparisons: Sequence[Comparison]) -> None:
    unit = _unit(cohort)
    titles = ["Comparison", f"{unit.capitalize()}s", "Difference", "Effect size", "t-test p", "Wilcoxon p"]
    of_people = [each for each in comparisons if not each.sessions]
    titles += ["Sample size"] * bool(of_people)
    section = page.section(
        "Paired comparisons",
        f"Each value against the first of its setting, on the same {unit}s and noise. The effect size is the "
        "mean of the differences divided by their SD. Holm's correction is applied per table.",
    )
    for measure in dict.fromkeys(each.measure for each in comparisons):
        selected = [each for each in comparisons if each.measure == measure]
        section.heading(measure_name(measure))
        section.table(
            titles,
            (_comparison(each)[: len(titles)] for each in selected[:_MOST_ROWS]),
            _truncation(len(selected), "comparisons.csv"),
        )
    if of_people:
        section.text(
            "The sample size is what a real within-subject study would need to find this effect with 80 % "
            "power, in a two-sided paired t-test at 5 %. The conservative size uses the weakest effect in "
            "the 95 % interval; there is none if that includes zero. Both are lower bounds: these "
            "conditions share the same noise, and real recordings never do."
        )
        if min(each.people for each in of_people) < _FEW_SUBJECTS:
            warning = f"With fewer than {_FEW_SUBJECTS} subjects, an effect size is very uncertain."
            remedy = "Add twins of more people." if cohort.twins else 'Increase the option "subjects".'
            section.text(f"{warning} {remedy}")


def _comparison(each: Comparison) -> list[Any]:
    size = each.participants_cautious
    conservative = f"conservative: {size:,}" if size else "may be no effect"
    return [
        Cell(f"{each.key} {each.value} against {each.reference}", each.held),
        each.sessions or each.people,
        Cell(number(each.difference), interval(each.low, each.high)),
        each.effect_size,
        None if each.p_t_test is None else Cell(_p_value(each.p_t_test), f"Holm {_p_value(each.p_holm)}"),
        _p_value(each.p_wilcoxon),
        Cell(number(each.participants), conservative) if each.participants else None,
    ]


def _settings(page: Page, cohort: Cohort, varied: Mapping[str, Sequence[Any]]) -> None:
    first, seeds = cohort.conditions[0], cohort.seeds
    shared = cohort.labels_of(first) | {"body": first.body or first.experiment.scenario.calibration_body}
    if shared["body"] == "physics" and "body.engine" not in varied:
        shared["engine"] = first.experiment.scenario.body.engine
    section = page.section("Settings")
    section.facts(
        {"seeds": f"{seeds[0]} to {seeds[-1]}" + ", plus each twin's own offset" * bool(cohort.twins)}
        | {key: str(value) for key, value in shared.items()}
        | ({"duration": first.duration} if first.duration else {})
        | {key: ", ".join(map(str, values)) for key, values in varied.items()}
    )
    settings = first.experiment.scenario.model_dump(mode="json", exclude={"decoder": {"name"}})
    section.facts(dotted_settings(settings), folded="The first condition's scenario")


def _unit(cohort: Cohort) -> str:
    if len(cohort.twins) > 1:
        return "twin"
    return (
        "subject"
        if not cohort.is_one_twin
        else "session"
        if all(c.twin for c in cohort.conditions)
        else "seed"
    )


def _p_value(value: float | None) -> str:
    return UNKNOWN if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _truncation(rows: int, file: str) -> str:
    return f"The first {_MOST_ROWS} of {rows:,} rows; see {file} for all." if rows > _MOST_ROWS else ""
