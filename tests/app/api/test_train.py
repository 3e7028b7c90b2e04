import json
import shutil

import numpy as np
import pytest

import gaitloop
from gaitloop import GaitloopError, GaitloopWarning
from gaitloop.cli import main
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.training.progress import participant_sessions, read_progress

SHORT = {
    "rate": 128,
    "montage": ["FCz", "C1", "Cz", "C2", "CPz", "C3", "C4", "Pz"],
    "protocol": {"periods": 1, "preparation": 0.5, "rest": 4, "imagery": 4, "free": 1, "warm_up": 1},
    "protocol.calibration_trials": 3,
    "protocol.trials": 2,
}
QUICK = {"view": "none", "check": 2, "rest": 1, "decoder": "fbcsp", "settings": SHORT}


def interrupt_at(heading):
    def progress(work, share):
        if work == heading:
            raise KeyboardInterrupt

    return progress


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """A whole session, and a copy of its folder as a power cut before the last trial would have left it."""
    root = tmp_path_factory.mktemp("training")

    def copy(work, share):
        if work == "Closed loop, trial 2 of 2":
            shutil.copytree(root / "whole", root / "killed")

    result = gaitloop.train(root / "whole", participant="P1", block=1, refit=True, progress=copy, **QUICK)
    return root, result


@pytest.fixture
def killed(sessions, tmp_path):
    return shutil.copytree(sessions[0] / "killed", tmp_path / "killed")


def test_a_session_leaves_a_run_folder_a_model_and_a_summary(sessions):
    result = sessions[1]
    assert not result.cut_short
    assert {path.name for path in result.folder.iterdir()} == {
        *("run.json", "session.xdf", "events.tsv", "metrics.json", "report.html"),
        *("training.json", "decoder.model", "summary.html"),
    }
    assert gaitloop.load_model(result.folder / "decoder.model").notes["trials"] == 4
    whole = result.metrics["training"]["closed_loop"]
    assert result.metrics["events"] == whole["true_positive_rate"]["of"] == 2
    assert result.metrics["balanced_accuracy"] == whole["balanced_accuracy"]["value"]


def test_a_refit_uses_only_trials_that_are_over(sessions):
    current, event_log = read_progress(sessions[1].folder), load_session(sessions[1].folder).event_log
    assert [fit.trials for fit in current.fits] == [3, 4]
    assert current.cross_validated["of"] == pytest.approx(6 * 6.5, abs=4)
    assert event_log.decisions[0].time > current.trials[2].end


def test_a_killed_session_resumes_after_its_last_trial_with_its_own_settings(killed):
    before = read_progress(killed).trials
    assert main(["vr", "--out", str(killed), "--resume", "--view", "none"]) == 0
    current = read_progress(killed)
    assert current.trials[:4] == before
    assert [trial.part for trial in current.trials] == [1, 1, 1, 1, 2]
    assert [fit.trials for fit in current.fits] == [3, 4]
    assert current.closed_loop["true_positive_rate"]["of"] == 2
    assert json.loads((killed / "metrics.json").read_text())["events"] == 1
    first, second = (load_session(path).recording.eeg[:, :500] for path in (killed / "sitting-1", killed))
    assert not np.allclose(first, second)


def test_a_resumed_session_fits_the_model_that_it_would_have(tmp_path):
    result = gaitloop.train(tmp_path, progress=interrupt_at("Closed loop, trial 1 of 2"), **QUICK)
    assert "resume=True" in result.cut_short
    models = [gaitloop.load_model(tmp_path / "decoder.model")]
    gaitloop.train(tmp_path, resume=True, view="none")
    models.append(gaitloop.load_model(tmp_path / "decoder.model"))
    eeg = load_session(tmp_path).recording.eeg
    live, stored = ([d.probability for d in model.decoders["imagery"].push(eeg)] for model in models)
    np.testing.assert_allclose(stored, live, atol=1e-3)


def test_replay_scores_a_killed_session_and_writes_its_summary(killed):
    assert [path.name for path in gaitloop.replay(killed, view="none")] == ["report.html", "summary.html"]
    assert read_progress(killed).closed_loop["true_positive_rate"]["of"] == 1
    assert "Not finished" in (killed / "summary.html").read_text(encoding="utf-8")


def test_progress_gathers_the_same_participant_and_passes_over_damage(sessions, tmp_path):
    current = read_progress(sessions[1].folder)
    for name, changes in {
        "monday": {
            "started": current.started.replace(year=2020),
            "schedule": current.schedule.changed({"participant": "p1 "}),
        },
        "other": {"schedule": current.schedule.changed({"participant": "P2"})},
        "person": {"data": "lsl"},
        "damaged": {"format_version": 1},
        "today": {},
    }.items():
        (tmp_path / name).mkdir()
        current.saved(tmp_path / name, **changes)
    (tmp_path / "damaged" / "training.json").write_text("{")
    assert [name for name, _ in participant_sessions(tmp_path / "today", current)] == ["monday", "today"]


def test_the_signal_check_names_a_railed_channel(tmp_path):
    stop = interrupt_at("Open loop, trial 1 of 3")
    with pytest.warns(GaitloopWarning, match=r"Cz \(railed\)"):
        gaitloop.train(tmp_path, faults=["railed:at=0,duration=60,channel=Cz"], progress=stop, **QUICK)
    assert read_progress(tmp_path).poor_channels == {"Cz": "railed"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Add `resume=True`"),
        ({"resume": True, "overwrite": True}, "Give one"),
        ({"resume": True, "seed": 4, "settings": {"protocol.rest": 9}}, "protocol, seed"),
        ({"resume": True, "source": "lsl:amp"}, "cannot mix"),
        ({"resume": True, "view": "wndow"}, "Did you mean 'window'"),
        ({"overwrite": True, "source": "a.edf"}, "cannot follow cues"),
        ({"overwrite": True, "scenario": "slip"}, "no imagery scenario"),
        ({"overwrite": True, "refit": True}, "Lower `block`"),
        ({"overwrite": True, "block": 0}, "block is 0"),
        (
            {"overwrite": True, "settings": {"protocol.calibration_trials": 1}},
            "fewer than two imagery periods",
        ),
        ({"overwrite": True, "decoder": "oracle"}, "not calibrated"),
    ],
)
def test_bad_input_is_refused_and_the_session_stays_as_it_was(options, message, killed):
    before = {path: path.read_bytes() for path in killed.iterdir()}
    with pytest.raises(GaitloopError, match=message):
        gaitloop.train(killed, **{"view": "none", **options})
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


def test_a_stored_session_never_runs_the_code_that_it_names(killed):
    current = read_progress(killed)
    current.saved(killed, scenario=current.scenario | {"decoder": {"name": "mine.py:Decoder"}})
    with pytest.raises(GaitloopError, match=r"decoder=.mine\.py:Decoder"):
        gaitloop.train(killed, resume=True, view="none")


def test_there_is_nothing_to_resume_in_an_empty_folder_or_a_complete_session(sessions, tmp_path):
    for folder, message in ((tmp_path, "no session to resume"), (sessions[1].folder, "is complete")):
        with pytest.raises(GaitloopError, match=message):
            gaitloop.train(folder, resume=True, view="none")


@pytest.mark.slow
@pytest.mark.parametrize(("subject", "learns"), [("strong", True), ("null", False)])
def test_a_strong_subject_beats_chance_and_one_with_no_signal_does_not(subject, learns, tmp_path):
    settings = SHORT | {"protocol.periods": 3, "protocol.calibration_trials": 5, "protocol.trials": 3}
    whole = gaitloop.train(tmp_path, subject=subject, **QUICK | {"settings": settings}).metrics["training"]
    for score in (whole["cross_validated"], whole["closed_loop"]["balanced_accuracy"]):
        assert (score["p_value"] < 0.01) == learns


def test_its_model_meets_the_same_person_in_a_run_and_none_of_the_same_noise(tmp_path):
    settings = SHORT | {"protocol.rest": 8, "subject.artifact_scale": 0}
    gaitloop.train(tmp_path / "vr", subject="strong", seed=3, **QUICK | {"settings": settings})
    model = gaitloop.load_model(tmp_path / "vr" / "decoder.model")
    run = gaitloop.run(
        "imagery", tmp_path / "run", model=model, body="kinematic", duration=40, settings=settings
    )
    assert (run.info["seed"], run.info["subject"]) == (3, "strong")
    trained, played = (load_session(tmp_path / name).recording for name in ("vr", "run"))
    assert model.fingerprint.is_in(trained.eeg[model.fingerprint.row])
    assert not model.fingerprint.is_in(played.eeg[model.fingerprint.row])
