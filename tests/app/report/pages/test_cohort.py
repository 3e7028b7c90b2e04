import csv
from types import SimpleNamespace

import numpy as np

from gaitloop.report.pages.cohort import write_cohort_report
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.group_statistics import compare
from gaitloop.scenarios.subject_basis import subject_basis
from gaitloop.scenarios.sweep.execution import Cohort, write_rows

VARIED = {"decoder": ["oracle", "<b>x</b>", "=1+1", "a/long/path/" * 8 + "$mine$.py:Mine"], "delay": [0, 0.2]}


def made_up_cohort(people):
    random, conditions, by_condition = np.random.default_rng(0), [], []
    for decoder in VARIED["decoder"]:
        experiment = Experiment(load_scenario("imagery"), decoder)
        for delay in VARIED["delay"]:
            labels = {"subject": "typical", "decoder": decoder, "delay": delay}
            conditions.append(
                SimpleNamespace(
                    labels=labels,
                    experiment=experiment,
                    mode="closed loop",
                    body="physics",
                    duration=None,
                    twin=None,
                    basis=subject_basis(experiment.scenario),
                    channels=experiment.scenario.channels,
                )
            )
            row = labels | {"status": "completed", "message": "", "latency_s": None}
            by_condition.append(
                [row | {"seed": seed, "balanced_accuracy": random.uniform(0.5, 1)} for seed in range(people)]
            )
    by_condition[3][0] |= {"status": "failed", "message": "<i>It broke</i>", "balanced_accuracy": None}
    return Cohort(conditions, range(people), by_condition, 0, "")


def write(cohort, folder):
    write_cohort_report(cohort, VARIED, compare(cohort.rows, VARIED), folder / "report.html")
    return folder / "report.html"


def test_the_page_reads_offline_and_warns_of_what_would_bias_results(tmp_path, read_in_browser):
    text = read_in_browser(write(made_up_cohort(6), tmp_path))
    for words in ("<b>x</b>", "=1+1", "<i>It broke</i>", "1 of 48 runs failed", "(n = 5)", "sample size"):
        assert words in text
    for words in ("Synthetic data", "reads ground truth", "more alike than real volunteers"):
        assert words in text


def test_one_person_gives_a_page_with_no_tests(tmp_path):
    html = write(made_up_cohort(1), tmp_path).read_text()
    assert "Balanced accuracy" in html
    assert "conservative:" not in html


def test_a_name_is_no_formula_in_the_table(tmp_path):
    write_rows(tmp_path / "results.csv", made_up_cohort(1).rows)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [row["decoder"] for row in rows[2:5:2]] == ["<b>x</b>", "'=1+1"]


def test_a_chart_needs_three_subjects_and_ten_events(tmp_path):
    html = write(made_up_cohort(2), tmp_path).read_text()
    assert "<img" not in html
    assert "Balanced accuracy. Needs 3 subjects; found 2." in html

    cohort = made_up_cohort(3)
    for rows in cohort.by_condition:
        for row in rows:
            row["events"] = 3 if rows is cohort.by_condition[0] else 4
    html = write(cohort, tmp_path).read_text()
    assert html.count("<img") == 1
    assert "Needs 10 events over all subjects; found 9." in html
    assert "Needs 3 subjects; found 2." in html  # the condition with a failed run
