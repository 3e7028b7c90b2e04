"""The report of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitloop.report.formatting import UNKNOWN, counted, number
from gaitloop.report.page import Cell, Page
from gaitloop.report.plots.cohort_charts import draw_people, rows_height
from gaitloop.scenarios.scoring.group_statistics import Comparison, Mean, by_seed, measures_in, summarise
from gaitloop.scenarios.sweep.execution import Cohort

_MOST_ARMS_DRAWN = 24
_MOST_ROWS = 200
_FEW_PEOPLE = 10
_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "command_accuracy": "Command accuracy",
    "true_positive_rate": "True positive rate",
    "false_positives_per_min": "False positives a minute",
    "latency_s": "Latency, s",
    "falls": "Falls",
    "collisions": "Collisions",
    "distance_against_will_m": "Walked against the will, m",
    "anticipation_s": "Anticipation, s",
    "pelvis_drop_m": "Pelvis drop, m",
    "harness_load_n": "Harness load, N",
}


def write_cohort_report(
    cohort: Cohort, varied: Mapping[str, Sequence[Any]], comparisons: Sequence[Comparison], path: Path
) -> None:
    first = cohort.arms[0]
    size = f"{counted(len(cohort.seeds), 'synthetic subject')} in {counted(len(cohort.arms), 'arm')}"
    page = Page(first.experiment.scenario.name, f"{size}, {first.mode}", kind="cohort")
    _notices(page, cohort)
    measures, keys = measures_in(cohort.rows), list(varied) or ["decoder"]
    _means(page, cohort, keys, measures)
    _people(page, cohort, keys, measures)
    _comparisons(page, comparisons)
    add_failures(page, cohort)
    _settings(page, cohort, varied)
    page.write(path)


def add_completeness(page: Page, cohort: Cohort) -> None:
    """Say so if the figures rest on fewer runs than were asked for."""
    runs = len(cohort.arms) * len(cohort.seeds)
    if cohort.cut_short:
        done = f"{len(cohort.rows):,} of {runs:,} runs are done"
        page.notice("Cut short.", f"{cohort.cut_short} {done}; the same command resumes it.", "alarm")
    if failed := cohort.failed:
        bias = "They are left out of every figure, which flatters an arm that fails on hard people."
        page.notice(f"{len(failed):,} of {runs:,} runs failed.", bias, "alarm")


def add_failures(page: Page, cohort: Cohort) -> None:
    labels = list(cohort.arms[0].labels)
    noted = [row for row in cohort.rows if row["message"]]
    noted.sort(key=lambda row: row["status"] != "failed")
    page.section("Failures and warnings").table(
        ["Seed", "Arm", "Status", "Message"],
        (
            [str(row["seed"]), ", ".join(str(row[key]) for key in labels), row["status"], row["message"]]
            for row in noted[:_MOST_ROWS]
        ),
        _cut(len(noted), "results.csv"),
    )


def interval(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{number(low)} to {number(high)}"


def _notices(page: Page, cohort: Cohort) -> None:
    is_real = cohort.arms[0].experiment.background is not None
    page.notice(
        "Synthetic task signals over a real resting recording." if is_real else "Synthetic data.",
        "These figures describe gaitloop's model of a person, whose signal sizes were tuned to published "
        "accuracies. They help to plan a study, and do not replace one.",
    )
    add_completeness(page, cohort)
    if any(arm.experiment.is_oracle for arm in cohort.arms):
        page.notice("The oracle reads ground truth.", "It shows the best that the protocol and body allow.")
    if any(arm.experiment.scenario.subject_settings().effect_spread < 1 for arm in cohort.arms):
        page.notice(
            "These people are more alike than real volunteers.",
            "Intervals are then too narrow, and the participants needed too few. To plan a study, "
            "use --subject population.",
        )


def _means(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    def cell(mean: Mean | None) -> Cell | None:
        if mean is None:
            return None
        fewer = f" (n = {mean.people})" if mean.people < len(cohort.seeds) else ""
        return Cell(number(mean.value), interval(mean.low, mean.high) + fewer)

    arms = list(zip(cohort.arms, cohort.by_arm, strict=True))
    page.section("Arms", "The mean over people, with its 95 % t interval.").table(
        [*keys, *(_NAMES[measure] for measure in measures)],
        (
            [*(str(arm.labels[key]) for key in keys), *(cell(summarise(rows, each)) for each in measures)]
            for arm, rows in arms[:_MOST_ROWS]
        ),
        _cut(len(arms), "results.csv"),
    )


def _people(page: Page, cohort: Cohort, keys: Sequence[str], measures: Sequence[str]) -> None:
    section = page.section(
        "People",
        "Each dot is a person, and a line follows one person through the arms. The diamond and bar are the "
        "mean and its 95 % interval."
        + f" Only the first {_MOST_ARMS_DRAWN} arms are drawn."
        * (len(cohort.arms) > _MOST_ARMS_DRAWN),
    )
    arms = cohort.by_arm[:_MOST_ARMS_DRAWN]
    names = ["\n".join(str(arm.labels[key]) for key in keys) for arm in cohort.arms[: len(arms)]]
    height = rows_height(len(arms) * max(2, len(keys)) // 2)
    for measure in measures:
        with section.chart(_NAMES[measure], f"By {' and '.join(keys)}.", height=height) as axes:
            people = [by_seed(rows, measure) for rows in arms]
            draw_people(axes, names, people, [summarise(rows, measure) for rows in arms])


def _comparisons(page: Page, comparisons: Sequence[Comparison]) -> None:
    section = page.section(
        "Paired comparisons",
        "Each value against its key's first, on the same people and noise. The effect size is the mean "
        "difference over the standard deviation of the differences. Holm's correction covers one table.",
    )
    for measure in dict.fromkeys(each.measure for each in comparisons):
        own = [each for each in comparisons if each.measure == measure]
        section.heading(_NAMES[measure])
        section.table(
            ["Comparison", "People", "Difference", "Effect size", "t-test p", "Wilcoxon p", "Participants"],
            map(_comparison, own[:_MOST_ROWS]),
            _cut(len(own), "comparisons.csv"),
        )
    if comparisons:
        section.text(
            "Participants is how many a real within-subject study would need to find an effect of this size "
            "with 80 % power, in a two-sided paired t-test at 5 %. The cautious figure takes the weakest "
            "effect in the 95 % interval; when that holds zero, no number can be promised. Treat both as "
            "lower bounds: real people never meet the same noise twice, as these arms do."
        )
        if min(each.people for each in comparisons) < _FEW_PEOPLE:
            section.text(
                f"With fewer than {_FEW_PEOPLE} people, an effect size is very uncertain. Add --subjects."
            )


def _comparison(each: Comparison) -> list[Any]:
    cautious = "may be no effect"
    if each.participants_cautious:
        cautious = f"cautiously {each.participants_cautious:,}"
    return [
        Cell(f"{each.key} {each.value} against {each.reference}", each.held),
        each.people,
        Cell(number(each.difference), interval(each.low, each.high)),
        each.effect_size,
        None if each.p_t_test is None else Cell(_p(each.p_t_test), f"Holm {_p(each.p_holm)}"),
        _p(each.p_wilcoxon),
        Cell(number(each.participants), cautious) if each.participants else None,
    ]


def _settings(page: Page, cohort: Cohort, varied: Mapping[str, Sequence[Any]]) -> None:
    first, seeds = cohort.arms[0], cohort.seeds
    shared = first.labels | {"body": first.body or first.experiment.scenario.calibration_body}
    section = page.section("Settings")
    section.facts(
        {"seeds": f"{seeds[0]} to {seeds[-1]}"}
        | {key: str(value) for key, value in shared.items()}
        | ({"duration": first.duration} if first.duration else {})
        | {key: ", ".join(map(str, values)) for key, values in varied.items()}
    )
    settings = first.experiment.scenario.model_dump(mode="json", exclude={"decoder": {"name"}})
    section.facts(_dotted(settings), folded="The first arm's scenario")


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in settings.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: str(value)}
    return flat


def _p(value: float | None) -> str:
    return UNKNOWN if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _cut(rows: int, file: str) -> str:
    return f"The first {_MOST_ROWS} of {rows:,} rows; see {file} for all." if rows > _MOST_ROWS else ""
