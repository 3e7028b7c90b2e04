import csv
from dataclasses import replace

import numpy as np
import pytest

import gaitloop
from gaitloop import Event, Recording
from gaitloop.core.errors import GaitloopWarning
from gaitloop.report.epochs import FREQUENCIES, Epochs
from gaitloop.report.tradeoff import commands_at
from gaitloop.scenarios.scenario import load_scenario

LIGHT = {"rate": 128, "montage": "cap16", "imu_rate": 0}
MARKUP = "<b>x<b>"


def test_a_files_names_and_markers_stay_text(tmp_path, read_in_browser):
    plain = gaitloop.synthesize("imagery", subject="strong", settings=LIGHT, duration=110)
    names = {"rest": "=1+1", "imagery": "<b>x</b>", "free": "=2+2"}
    events = [replace(event, label=names.get(event.label, event.label)) for event in plain.events]
    file, labels = tmp_path / f"{MARKUP}.xdf", {"=1+1": "rest", "<b>x</b>": "imagery"}
    gaitloop.write_recording(replace(plain, events=events), file)
    model = gaitloop.calibrate("imagery", file, decoder="fbcsp", events=labels, settings=LIGHT)
    with pytest.warns(gaitloop.GaitloopWarning, match="flatter"):
        gaitloop.run("imagery", tmp_path / "run", model=model, source=file, events=labels, body="kinematic")

    text = read_in_browser(tmp_path / "run" / "report.html")
    for expected in (MARKUP, "<b>x</b>", "=1+1", "the brain side was open loop", "Patterns", "ERD map"):
        assert expected in text
    with (tmp_path / "run" / "events.tsv").open(encoding="utf-8") as table:
        stored = {row["trial_type"] for row in csv.DictReader(table, delimiter="\t")}
    assert "'=2+2" in stored


def test_an_evaluation_shows_what_the_studies_plot(tmp_path, read_in_browser):
    settings = LIGHT | {"montage": "obstacle", "protocol.calibration_trials": 18, "folds": 3}
    gaitloop.evaluate("obstacle", out=tmp_path, decoder="polynomial", subject="strong", settings=settings)
    text = read_in_browser(tmp_path / "report.html")
    for expected in ("Synthetic data.", "Confusion matrix", "Averaged potential", "True against false"):
        assert expected in text


@pytest.mark.slow
def test_a_course_with_a_fault_names_the_oracle_and_the_fault(tmp_path, read_in_browser):
    pytest.importorskip("pybullet")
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


def epochs_of(signal, rate=250.0, breaks=()):
    noise = np.random.default_rng(0).normal(0, 0.05, (2, len(signal)))
    eeg = noise + np.outer([1, 0.5], signal)
    return Epochs(Recording(eeg, rate, ("Cz", "Fz"), ("eeg", "eeg"), [Event(0, 0, "x")]), breaks)


def test_an_averaged_potential_keeps_its_latency_and_size():
    time, onsets = np.arange(10_000) / 250, np.array([5.0, 15.0, 25.0])
    epochs = epochs_of(sum(-8 * np.exp(-(((time - onset - 0.3) / 0.05) ** 2)) for onset in onsets))
    times, trials = epochs.potentials(onsets, (-0.5, 1.0), (0.0, 30.0))
    mean = trials.mean(axis=0)[0]
    assert times[mean.argmin()] == pytest.approx(0.3, abs=0.008)
    assert mean.min() == pytest.approx(-8, rel=0.05)


def test_a_rhythm_is_found_at_its_frequency_and_no_epoch_spans_a_gap():
    epochs = epochs_of(np.sin(2 * np.pi * 21 * np.arange(10_000) / 250), breaks=[(15.2, 15.4)])
    _, trials = epochs.cut(np.array([5.0, 15.0, 25.0]), (0.0, 1.0))
    assert len(trials) == 2
    assert FREQUENCIES[epochs.log_power(trials, 0.1)[1].mean(axis=(0, 1, 2)).argmax()] == 21


def test_a_swept_threshold_pauses_after_each_command():
    times = np.arange(0.0, 10.0, 0.5)
    commands = commands_at(load_scenario("obstacle").own_task(), times[times < 5], 0.13)
    assert [command.time for command in commands] == [0.14, 2.14, 4.14]
