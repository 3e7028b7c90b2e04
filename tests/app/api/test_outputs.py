import shutil

import pytest

import gaitloop
from gaitloop.cli import main

SMALL = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    recording = gaitloop.synthesize("imagery", folder / "a.vhdr", settings=SMALL)
    gaitloop.write_recording(recording, folder / "alone" / "a.edf")
    (folder / "alone" / "events.tsv").write_text("onset\tduration\ttrial_type\n1\t5\trest\n")
    gaitloop.run("imagery", folder / "r", decoder="oracle", body="kinematic", duration=2, settings=SMALL)
    (folder / "mine.toml").write_text('based_on = "imagery"\n')
    (folder / "link").symlink_to("r")
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "calibrate imagery a.vhdr --out a.vhdr",
        "calibrate imagery a.vhdr --out a.eeg",
        "calibrate mine.toml --out mine.toml",
        "evaluate imagery r/session.xdf --out r",
        "evaluate imagery r/session.xdf@gaitloop --out link",
        "evaluate imagery alone/a.edf --out alone",
        "run imagery --decoder oracle --source r/session.xdf --out r/.",
        "run imagery --background r/session.xdf --out r",
        "sweep imagery --background r/session.xdf --out r",
        "synth imagery --background a.eeg --out a.vhdr",
    ],
)
def test_overwrite_never_replaces_what_the_command_reads(command, made, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "work", symlinks=True))

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    assert main([*command.split(), "--overwrite"]) == 2
    assert "would replace it" in capsys.readouterr().err
    assert contents() == before


def test_results_beside_a_recording_are_not_taken_for_its_events(tmp_path):
    gaitloop.synthesize("imagery", tmp_path / "a.edf", settings=SMALL)
    events = gaitloop.read_recording(tmp_path / "a.edf").events
    for _ in range(2):
        gaitloop.evaluate("imagery", tmp_path / "a.edf", tmp_path, decoder="oracle", overwrite=True)
    assert (tmp_path / "events.tsv").exists()
    assert gaitloop.read_recording(tmp_path / "a.edf").events == events


@pytest.mark.parametrize("command", [gaitloop.run, gaitloop.evaluate, gaitloop.calibrate])
def test_what_another_command_wrote_meanwhile_is_kept(command, tmp_path):
    out = tmp_path / "out"
    theirs = out if command is gaitloop.calibrate else out / "run.json"

    def write_theirs(work, share):
        theirs.parent.mkdir(exist_ok=True)
        theirs.write_text("theirs")

    with pytest.raises(gaitloop.GaitloopError, match="overwrite=True"):
        command("imagery", out=out, decoder="fbcsp", settings=SMALL, progress=write_theirs)
    assert theirs.read_text() == "theirs"
