import html
import os
import shlex
from dataclasses import replace

import numpy as np
import pytest

import gaitloop
from gaitloop import Event, GaitloopError, GaitloopWarning
from gaitloop.cli import main
from gaitloop.decoders.imu.steps import find_heel_strikes
from gaitloop.synth.twin.twin_file import read_twin

SMALL = {
    "rate": 128,
    "montage": "cap8",
    "protocol.calibration_trials": 4,
    "protocol.imagery": 4,
    "protocol.rest": 4,
}
WALKER = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 10, "protocol.interval": [6, 8]}

quiet = pytest.mark.filterwarnings("ignore::gaitloop.core.errors.GaitloopWarning")


@pytest.fixture(scope="session")
def person():
    tense = SMALL | {"subject.emg.task_gain": 4, "protocol.calibration_trials": 5}
    return gaitloop.synthesize("imagery", subject="strong", settings=tense)


@pytest.fixture(scope="session")
def fitted(person, tmp_path_factory):
    """The twin of a person with a bad and a flat channel, and the warnings that its fit gave."""
    folder = tmp_path_factory.mktemp("twin")
    eeg = person.eeg.copy()
    eeg[person.channels.index("Pz")] = 0.0
    file = gaitloop.write_recording(replace(person, eeg=eeg, bads=["Fz"]), folder / "<b>pilot_raw.fif")
    with pytest.warns(GaitloopWarning) as caught:
        twin = gaitloop.fit_twin("imagery", file, folder / "pilot.v2", decoder="fbcsp")
    return twin, [str(each.message) for each in caught if each.category is GaitloopWarning]


@pytest.fixture
def no_report(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("gaitloop.api.twin.compare", fail)


@pytest.mark.slow
def test_the_twin_knows_its_origin_and_is_a_subject(fitted):
    twin, _ = fitted
    assert (twin.path.name, twin.report.name, os.fspath(twin)) == (
        "pilot.v2.twin",
        "pilot.v2.html",
        str(twin.path),
    )
    origin = read_twin(twin).origin
    assert (origin["scenario"], origin["files"], origin["bads"]) == ("imagery", ["<b>pilot_raw.fif"], ["Fz"])
    assert "the ongoing EEG" in twin.fitted
    assert any("walking" in part for part in twin.assumed)
    played = gaitloop.synthesize("imagery", subject=twin, duration=2, settings=SMALL)
    assert played.channels == twin.channels
    assert "Fz" not in twin.channels


@pytest.mark.slow
def test_person_and_twin_score_alike_on_the_designs_and_the_named_decoder(fitted):
    scores = {row["design"]: (row["person"], row["twin"]) for row in fitted[0].scores}
    person, twin = np.transpose(list(scores.values()))
    assert len(scores) > 12
    assert "fbcsp" in scores
    assert np.ptp(person) > 0.2
    assert 0 < np.abs(person - twin).mean() < 0.1


@pytest.mark.slow
def test_each_warning_is_raised_kept_and_on_the_page(fitted):
    twin, raised = fitted
    page = twin.report.read_text(encoding="utf-8")
    assert list(twin.warnings) == raised
    for words in ("Pz: flat in the recordings", "lies partly at the muscles"):
        assert any(words in text for text in raised)
        assert words in page
    assert twin.confounds["imagery"]["the muscles"] == "found"
    for words in ("Traces", "Spectra", "Heavy tails", "Power around imagery", "6 s of the person's EEG"):
        assert words in html.unescape(page)
    assert "<b>" not in page
    assert "could not be" not in page
    assert str(twin.path.parent) not in page


@pytest.mark.parametrize("taken", ["pilot.twin", "pilot.html"])
def test_neither_file_is_overwritten_unasked(tmp_path, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(GaitloopError, match=f"{taken} already exists"):
        gaitloop.fit_twin("imagery", out=tmp_path / "pilot")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_an_input_a_folder_and_a_wrong_decoder_are_refused_before_any_work(tmp_path):
    (own := tmp_path / "pilot.twin").write_text("mine")
    with pytest.raises(GaitloopError, match="This command reads"):
        gaitloop.fit_twin("imagery", out=own, subject=own, overwrite=True)
    with pytest.raises(GaitloopError, match="is a folder"):
        gaitloop.fit_twin("imagery", out=tmp_path)
    with pytest.raises(GaitloopError, match="Unknown decoder"):
        gaitloop.fit_twin("imagery", decoder="fbscp")


@pytest.mark.slow
def test_too_few_trials_and_a_missing_label_get_a_message_and_no_file(person, tmp_path):
    with pytest.raises(GaitloopError, match="Too few trials of 'imagery'"):
        gaitloop.fit_twin("imagery", person.crop(0, 40), tmp_path / "few")
    misspelt = [replace(event, label=event.label.replace("imagery", "imagry")) for event in person.events]
    with pytest.raises(GaitloopError, match="no 'imagery' events"), pytest.warns(match="close to 'imagery'"):
        gaitloop.fit_twin("imagery", replace(person, events=misspelt), tmp_path / "few")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.filterwarnings("error::gaitloop.core.errors.GaitloopWarning")
def test_a_failed_comparison_and_a_raised_warning_lose_nothing(person, tmp_path, no_report):
    with pytest.raises(GaitloopWarning, match="could not be compared"):
        gaitloop.fit_twin("imagery", person.crop(0, 80).pick(["C3", "Cz"]), tmp_path / "kept")
    assert read_twin(tmp_path / "kept.twin").channels == ("C3", "Cz")
    assert "MemoryError" in (tmp_path / "kept.html").read_text(encoding="utf-8")


@quiet
@pytest.mark.slow
def test_a_twin_gets_all_electrodes_unless_the_settings_choose(person, tmp_path, no_report):
    scenario = tmp_path / "two.toml"
    scenario.write_text('based_on = "imagery"\nmontage = ["C3", "Cz"]\n')
    short = person.crop(0, 80).pick(["C3", "Cz", "C4"])
    assert gaitloop.fit_twin(scenario, short.to_mne(), tmp_path / "all").channels == ("C3", "Cz", "C4")
    chosen = gaitloop.fit_twin(scenario, short, settings={"file_channels": "montage"})
    assert chosen.channels == ("C3", "Cz")
    assert chosen.path.is_file()
    assert gaitloop.fit_twin(scenario, short, tmp_path / "one", settings={"montage": ["C4"]}).channels == (
        "C4",
    )


@pytest.mark.slow
def test_the_command_says_that_a_person_is_at_chance_and_its_next_command_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    assert main(["twin", "imagery", "--subject", "null", "--out", "no one.twin", *changes]) == 0
    printed = capsys.readouterr()
    assert "Warning: The person is at chance" in printed.err
    assert "Check --events" in printed.err
    assert "Trust: at chance" in printed.out
    assert "Assumed: " in printed.out
    scores = [
        line.split()[-2:] for line in printed.out.splitlines() if line.startswith("  ") and "  0." in line
    ]
    assert len(scores) > 10
    assert abs(np.array(scores, float)[:, 1].mean() - 0.5) < 0.05
    following = shlex.split(printed.out.splitlines()[-1].removeprefix("Try: gaitloop "))
    assert main([*following, *changes, "--duration", "5", "--body", "kinematic", "--decoder", "oracle"]) == 0


@quiet
@pytest.mark.slow
def test_heel_strike_markers_give_the_gait_artifact_and_their_lack_a_warning(tmp_path, monkeypatch):
    walker = gaitloop.synthesize("obstacle", settings=WALKER | {"imu_rate": 100, "subject.gait.scale": 3})
    steps = [Event(at, 0.0, "M7") for at in find_heel_strikes(walker.imu)]
    marked = replace(walker, events=[*walker.events, *steps], imu={})
    twin = gaitloop.fit_twin("obstacle", marked, tmp_path / "marked", events="M7=heel_strike")
    assert "the gait artifact at 0.56 m/s" in twin.fitted
    assert not any("M7" in text or "strides" in text or "could not" in text for text in twin.warnings)
    page = twin.report.read_text(encoding="utf-8")
    assert float(page.partition("correlate at ")[2][:4]) > 0.6
    assert {"auto", "xdawn"} < {row["design"] for row in twin.scores}

    monkeypatch.setattr("gaitloop.api.twin.compare", lambda *_: [])
    unmarked = gaitloop.fit_twin("obstacle", marked, tmp_path / "unmarked")
    assert any("not locked to its steps" in text for text in unmarked.warnings)
