import csv
import sys

import pytest

import gaitloop
from gaitloop.api.reproduce import _conditions
from gaitloop.cli import main
from gaitloop.scenarios.sweep.reproduction import PUBLISHED

FEW_TRIALS = {"rate": 128, "protocol.calibration_trials": 8, "protocol.trials": 1, "folds": 2}


@pytest.mark.slow
def test_the_table_has_every_row_and_leaves_empty_what_cannot_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "torch", None)
    words = [
        "reproduce",
        "--out",
        str(tmp_path),
        "--subjects",
        "2",
        "--study",
        "obstacle,Slip",
        "--jobs",
        "1",
    ]
    assert main(words + [f"--set={key}={value}" for key, value in FEW_TRIALS.items()]) == 0
    assert "[deep]" in capsys.readouterr().err
    assert "[deep]" in (tmp_path / "report.html").read_text()
    table, runs = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("reproduction.csv", "results.csv")
    )
    assert " ".join(table[0]) == "study measure published simulated low high fitted null caveat"
    assert (len(table), sum(row["fitted"] == "yes" for row in table)) == (21, 6)
    assert all(bool(row["simulated"]) == bool(row["null"]) == (row["study"] == "obstacle") for row in table)
    assert all(row["caveat"] for row in table)
    (row,) = (row for row in table if row["measure"] == "patient_tp_rate")
    patients = [run for run in runs if run["arm"] == "patient"]
    assert [run["subject"] for run in patients] == ["patient"] * 2
    mean = sum(float(run["true_positive_rate"]) for run in patients) / 2
    assert float(row["simulated"]) == pytest.approx(mean, abs=1e-4)


def test_with_nothing_that_can_run_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.warns(gaitloop.GaitloopWarning), pytest.raises(gaitloop.GaitloopError, match="deep"):
        gaitloop.reproduce(studies="slip")


def test_an_unknown_study_is_refused():
    with pytest.raises(gaitloop.GaitloopError, match="Did you mean 'slip'"):
        gaitloop.reproduce(studies=["slips"])


def test_a_subject_that_the_user_names_takes_the_place_of_the_good_performers_and_has_its_null():
    conditions, _ = _conditions(["imagery"], "kinematic", {"subject": "weak"})
    scales = {
        each.labels["arm"]: each.experiment.scenario.subject_settings().task_scale for each in conditions
    }
    assert {each.labels["subject"] for each in conditions} == {"weak"}
    assert (scales["open loop"], scales["open loop, null"]) == (0.55, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "changes", "extra"),
    [
        ("imagery", {"protocol.calibration_trials": 2}, None),
        ("turn", {"protocol.baseline": 15, "protocol.calibration_trials": 10}, None),
        (
            "turn90",
            {"protocol.calibration_trials": 32, "protocol.interval": (3, 3), "montage": "cap8"},
            "xgboost",
        ),
        ("slip", {"decoder.epochs": 2}, "torch"),
    ],
)
def test_every_published_figure_gets_a_simulated_one_and_a_null_one(study, changes, extra):
    if extra:
        pytest.importorskip(extra, reason="the extras `deep` and `boost` are needed for some rows")
    result = gaitloop.reproduce(subjects=1, studies=study, settings=FEW_TRIALS | changes, jobs=1)
    assert {(row["status"], row["message"]) for row in result.rows} == {("completed", "")}
    assert [row["measure"] for row in result.summary if None not in (row["simulated"], row["null"])] == [
        each.measure for each in PUBLISHED if each.study == study
    ]
