import csv
import re
from dataclasses import replace

import numpy as np
import pytest

import gaitloop
from gaitloop.core.errors import GaitloopWarning
from gaitloop.report.task_record import task_record
from gaitloop.report.tradeoff import commands_at
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.scenario import load_scenario

LIGHT = {"rate": 128, "montage": "cap16", "imu_rate": 0}
MARKUP = "<b>x<b>"


def charts(folder):
    return set(re.findall(r'"title">(.*?)</p>', (folder / "report.html").read_text("utf-8")))


def test_a_files_names_and_markers_stay_text(tmp_path, read_in_browser):
    plain = gaitloop.synthesize("imagery", subject="strong", settings=LIGHT, duration=145)
    names = {"rest": "=1+1", "imagery": "<b>x</b>", "free": "=2+2"}
    events = [replace(event, label=names.get(event.label, event.label)) for event in plain.events]
    file, labels = tmp_path / f"{MARKUP}.xdf", {"=1+1": "rest", "<b>x</b>": "imagery"}
    gaitloop.write_recording(replace(plain, events=events), file)
    model = gaitloop.calibrate("imagery", file, decoder="fbcsp", events=labels, settings=LIGHT)
    with pytest.warns(gaitloop.GaitloopWarning, match="flatter"):
        gaitloop.run("imagery", tmp_path / "run", model=model, source=file, events=labels, body="kinematic")

    text = read_in_browser(tmp_path / "run" / "report.html")
    for expected in (MARKUP, "<b>x</b>", "=1+1", "the EEG was open loop", "Patterns", "ERD map"):
        assert expected in text
    assert "ERD map" in charts(tmp_path / "run")
    with (tmp_path / "run" / "events.tsv").open(encoding="utf-8") as table:
        stored = {row["trial_type"] for row in csv.DictReader(table, delimiter="\t")}
    assert "'=2+2" in stored


def test_an_evaluation_shows_what_the_studies_plot(tmp_path, read_in_browser):
    settings = LIGHT | {"montage": "obstacle", "protocol.calibration_trials": 18, "folds": 3}
    gaitloop.evaluate("obstacle", out=tmp_path, decoder="polynomial", subject="strong", settings=settings)
    text = read_in_browser(tmp_path / "report.html")
    for expected in ("Synthetic data.", "Confusion matrix", "Averaged potential", "True against false"):
        assert expected in text
    assert {"Confusion matrix", "Averaged potential", "True against false positives"} <= charts(tmp_path)


def test_no_chart_is_drawn_from_two_events(tmp_path):
    settings = LIGHT | {"protocol.trials": 2, "protocol.interval": (3, 4)}
    gaitloop.run("obstacle", tmp_path, decoder="oracle", body="kinematic", settings=settings)
    assert charts(tmp_path) <= {"The whole session", "Detail", "Path"}
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "Confusion matrix. Needs 10 events of each label; found 2." in html
    assert "Averaged potential. Needs 5 events with complete EEG; found" in html


@pytest.mark.slow
def test_a_course_with_a_fault_names_the_oracle_and_the_fault(tmp_path, read_in_browser):
    settings = LIGHT | {"protocol.trials": 1, "protocol.lap": ["turn90", "slip"]}
    with pytest.warns(GaitloopWarning, match="lost 128 samples"):
        gaitloop.run(
            "course", tmp_path, decoder="oracle", settings=settings, faults=["dropout:at=3,duration=1"]
        )
    text = read_in_browser(tmp_path / "report.html")
    for expected in ("The oracle reads ground truth.", "Rehearsed faults.", "Path", "Torques", "turn90"):
        assert expected in text


@pytest.mark.parametrize("artifacts", [0, 1])
def test_a_synthetic_slips_page_warns_of_its_artifacts_if_it_has_any(tmp_path, artifacts):
    settings = {"rate": 125, "imu_rate": 0, "folds": 2, "subject.artifact_scale": artifacts}
    settings |= {"protocol.interval": (3, 4), "protocol.calibration_trials": 8}
    gaitloop.evaluate("slip", out=tmp_path, decoder="xdawn", settings=settings)
    assert ("A slip shakes the cap." in (tmp_path / "report.html").read_text("utf-8")) == bool(artifacts)


def test_a_swept_threshold_pauses_after_each_command():
    times = np.arange(0.0, 10.0, 0.5)
    commands = commands_at(load_scenario("obstacle").single_task(), times[times < 5], 0.13)
    assert [command.time for command in commands] == [0.14, 2.14, 4.14]


@pytest.mark.slow
def test_a_report_of_an_earlier_release_gains_the_shares(tmp_path):
    gaitloop.run("imagery", tmp_path, decoder="oracle", body="kinematic", duration=25, settings=LIGHT)
    session = load_session(tmp_path)
    stored = session.metrics["tasks"]["imagery"]
    del stored["trivial"], stored["scores"]["unwanted_share"], stored["scores"]["missed_share"]
    stored["scores"]["balanced_accuracy"]["value"] = 0.42
    scores = task_record(session, session.tasks[0]).metrics["scores"]
    assert (scores["unwanted_share"]["value"], scores["balanced_accuracy"]["value"]) == (0, 0.42)
