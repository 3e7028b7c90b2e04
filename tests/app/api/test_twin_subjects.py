"""A twin goes wherever a preset does."""

import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, find, settings

import gaitloop
from gaitloop.checks import strategies
from gaitloop.checks.check import Skip
from gaitloop.checks.recordings import EYES_FOLLOW_TASK, CheckRecordings
from gaitloop.cli import main
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.synth import load_subject
from gaitloop.synth.twin.twin_file import read_twin, write_twin

pytestmark = pytest.mark.slow

SHORT = {"rate": 128, "protocol": {"calibration_trials": 3, "trials": 1, "periods": 1, "baseline": 2.0}}
QUICK = {"body": "kinematic", "duration": 6, "settings": {"rate": 128}}


@pytest.fixture
def twin(small_twin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(small_twin, "ada.twin"))


def refit(path, **changes):
    model = read_twin(path)
    write_twin(replace(model, **changes or {"offsets": model.offsets + 1}), path)


def signal(subject=None, scenario="imagery", **options):
    return gaitloop.synthesize(scenario, subject=subject, duration=2, rate=128, **options).eeg


def test_every_way_to_name_a_twin_gives_the_same_signal(twin):
    class Fitted:
        def __fspath__(self):
            return str(twin)

    expected, lab = signal(str(twin)), Path("lab")
    lab.mkdir()
    shutil.copy(twin, lab / "b.twin")
    (lab / "subject.toml").write_text('preset = "b.twin"')
    (lab / "table.toml").write_text('based_on = "imagery"\n[subject]\npreset = "b.twin"')
    (lab / "word.toml").write_text('based_on = "imagery"\nsubject = "b.twin"')
    (lab / "shown.toml").write_text(gaitloop.show(Fitted()), encoding="utf-8")
    for subject in (twin, Fitted(), load_subject(twin), lab / "subject.toml", lab / "shown.toml"):
        np.testing.assert_array_equal(signal(subject), expected)
    for scenario in (lab / "table.toml", lab / "word.toml"):
        np.testing.assert_array_equal(signal(scenario=scenario), expected)
    assert not np.allclose(signal(twin, seed=1), expected)
    assert not np.allclose(signal(twin, session=1), expected)
    drawn = strategies.recordings(
        "turn", subjects=strategies.subjects(presets=[twin]), min_duration=1, max_duration=1
    )
    first = settings(phases=[Phase.generate], database=None)
    assert (
        find(drawn.map(lambda each: tuple(each.channels)), bool, settings=first) == read_twin(twin).channels
    )


def test_a_course_says_which_channels_and_signals_are_not_the_twins(twin):
    result = gaitloop.run("course", "run", subject=twin, decoder="oracle", **QUICK)
    assert "so all its 8 channels are used" in result.info["used"]["notes"][0]
    assert {"obstacle", "slip"} <= set(result.info["subject_basis"]["unrecorded_tasks"])
    assert "The task signal is assumed" in Path("run/report.html").read_text(encoding="utf-8")


def test_a_channel_that_was_marked_bad_is_left_out_of_the_montage(twin):
    refit(twin, origin={"bads": ["C1"]})
    scenario = load_scenario("imagery", {"subject.preset": twin, "montage": ["C1", "Cz", "C4"]})
    assert scenario.channels == ("Cz", "C4")
    assert "(C1), so the other 2 channels" in scenario.channel_notes[0]


def test_a_twin_does_not_choose_the_channels_of_a_file(twin):
    recording = gaitloop.synthesize("imagery", settings=SHORT)
    model = gaitloop.calibrate("imagery", recording, subject=twin, decoder="fbcsp")
    assert len(model.channels) == 31


def test_a_model_finds_its_twin_by_content_and_a_run_needs_it_no_more(twin):
    changed = SHORT | {"subject.task_scale": 2.0}
    gaitloop.calibrate("imagery", out="m/a.model", subject=twin, decoder="fbcsp", seed=4, settings=changed)
    recording = gaitloop.synthesize("imagery", subject=twin, seed=9, duration=30, settings=SHORT)
    twin.rename("m/ada.twin")
    info = gaitloop.run("imagery", "run", model="m/a.model", **QUICK).info
    assert (info["seed"], info["subject_settings"]["task_scale"]) == (4, 2.0)
    assert info["subject_basis"]["twin"] == info["calibration"]["twin"]

    Path("m/ada.twin").rename(twin)
    refit(twin)
    with pytest.raises(GaitloopError, match=r"ada.twin, which has changed since"):
        gaitloop.run("imagery", model="m/a.model", **QUICK)
    twin.unlink()
    with pytest.raises(GaitloopError, match=r"ada.twin, which is no longer there"):
        gaitloop.run("imagery", model="m/a.model", **QUICK)
    replayed = gaitloop.run("imagery", model="m/a.model", source=recording, body="kinematic")
    assert replayed.info["subject_basis"] is None

    Path("run/report.html").unlink()
    gaitloop.replay("run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    digest = info["subject_basis"]["twin"]["sha256"][:12]
    for words in ("twin ada.twin", digest, "not to a real person", "everything about walking", "task_scale"):
        assert words in page


def test_a_test_on_the_twin_of_the_calibration_files_is_called_out(twin, capsys):
    gaitloop.synthesize("imagery", "pilot.fif", subject=twin, settings=SHORT)
    gaitloop.calibrate("imagery", "pilot.fif", "a.model", decoder="fbcsp")
    command = (
        "run imagery --model a.model --subject ada.twin --body kinematic --duration 2 --overwrite --out r"
    )
    for name, is_shared in (("pilot.fif", True), ("other.fif", False)):
        refit(twin, origin={"data": "recorded", "files": [name]})
        assert main(command.split()) == 0
        assert ("may flatter" in capsys.readouterr().out) == is_shared


def test_training_resumes_only_with_the_twin_that_began_it(twin):
    def interrupt(work, share):
        if share > 0.3:
            raise KeyboardInterrupt

    start = {"decoder": "fbcsp", "rest": 0, "check": 1, "settings": SHORT}
    assert gaitloop.train("day", view="none", subject=twin, progress=interrupt, **start).cut_short
    shutil.copy(twin, "moved.twin")
    refit(twin)
    with pytest.raises(GaitloopError, match="has changed since"):
        gaitloop.train("day", view="none", resume=True)
    with pytest.raises(GaitloopError, match="is another or was fitted again"):
        gaitloop.train("day", view="none", resume=True, subject=twin)
    assert not gaitloop.train("day", view="none", resume=True, subject="moved.twin").cut_short
    assert "the response to imagery" in Path("day/summary.html").read_text(encoding="utf-8")


def test_the_checks_change_only_what_a_twin_has_not_fitted(twin):
    report = gaitloop.check_decoder("fbcsp", subject=twin, only="null_at_chance", settings={"rate": 128})
    assert report["null_at_chance"].status == "passed"
    assert "Twin: ada.twin" in str(report)

    def recordings():
        return CheckRecordings(load_scenario("imagery", {"subject.preset": twin}), {}, 0)

    assert recordings().experiment(EYES_FOLLOW_TASK).scenario.subject_settings().blinks.task_rate == 5
    refit(twin, walks=True)
    with pytest.raises(Skip, match="part of its ongoing EEG"):
        recordings().confounded("gait")


def test_reproduce_leaves_out_what_a_twin_cannot_be(twin):
    changes = {"subject.preset": twin, "rate": 128, "protocol.calibration_trials": 9}
    with pytest.warns(GaitloopWarning, match="preset patient, and the subject is a twin"):
        result = gaitloop.reproduce(subjects=1, studies="obstacle", settings=changes, jobs=1)
    assert [(row["arm"], row["twin"], row["status"]) for row in result.rows] == [
        ("healthy", "ada", "completed"),
        ("healthy, null", "ada", "completed"),
    ]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("synth imagery --subject cut.twin", "is damaged"),
        ("synth imagery --subject newer.twin", "Upgrade gaitloop"),
        ("synth imagery --subject missing.twin", "There is no file"),
        ("synth imagery --subject model.twin", "is a gaitloop model, and not a twin"),
        ("synth imagery --subject twin.model", "Give it the file extension .twin"),
        ("run imagery --model twin.model", "is a gaitloop twin, and not a model"),
        ("synth imagery --subject .", "only `gaitloop sweep` takes a folder"),
        ("synth imagery --subject ada.twin --channels C1,Cz", "ada.twin: The twin has no C1"),
        ("synth imagery --set subject.twin=ada.twin", "Give its file as --subject"),
        ("synth ada.twin", "is a twin, and no scenario"),
        ("run imagery --decoder oracle --source ada.twin", "`gaitloop show ada.twin` describes it"),
    ],
)
def test_a_wrong_file_gets_one_message(twin, capsys, command, words):
    Path("cut.twin").write_bytes(twin.read_bytes()[:5000])
    shutil.copy(twin, "twin.model")
    for name, member in (("newer.twin", "twin.json"), ("model.twin", "model.json")):
        with zipfile.ZipFile(name, "w") as file:
            file.writestr(member, json.dumps({"format_version": 99}))
    assert main([*command.split(), "--out", "out.fif"]) == 2
    (error,) = [line for line in capsys.readouterr().err.splitlines() if not line.endswith("...")]
    assert words in error
