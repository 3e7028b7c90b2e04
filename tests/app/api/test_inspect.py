import json
import threading

import mne
import numpy as np
import pytest

import gaitloop
from gaitloop.cli import main


def noise(names, events=()):
    eeg = np.random.default_rng(0).normal(0, 20, (len(names), 1000))
    return gaitloop.Recording(eeg, 250, names, events=events)


def test_json_is_as_mne_has_it(data, capsys):
    path = data / "eegmmidb/S001/S001R06.edf"
    assert main(["inspect", str(path), "--json"]) == 0
    found, raw = json.loads(capsys.readouterr().out), mne.io.read_raw(path, verbose="error")
    assert (found["rate"], found["samples"], found["channels"][10]) == (160, raw.n_times, "Cz")
    assert (found["channel_types"], found["events"]) == (["eeg"] * 64, {"T0": 15, "T1": 7, "T2": 8})
    np.testing.assert_allclose(found["std_uv"], raw.get_data().std(axis=1) * 1e6)


def test_the_table_names_a_bad_channel_and_shows_labels_as_text(tmp_path, capsys):
    recording = noise(["C3", "Cz", "C4"], [gaitloop.Event(1, 0, "\x1b[2J[bold]go")])
    recording.eeg[1] = 187_500
    assert main(["inspect", str(gaitloop.write_recording(recording, tmp_path / "a.xdf"))]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[-1] for line in lines if line[:3] in ("C3 ", "Cz ", "C4 ")] == [
        "good",
        "railed",
        "good",
    ]
    assert "     1  ?[2J[bold]go" in lines


def test_what_a_file_lacks_is_asked_for_and_can_be_given(tmp_path, capsys):
    np.savetxt(tmp_path / "a.csv", noise(["a", "b"]).eeg.T / 1000, delimiter=";")
    words = ["inspect", str(tmp_path / "a.csv"), "--json", "--unit", "mV", "--channels", "CZ,T5"]
    assert main(words) == 2
    assert "--rate" in capsys.readouterr().err
    assert main([*words, "--rate", "250"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["channels"] == ["Cz", "P7"]
    assert found["std_uv"] == pytest.approx([20, 20], rel=0.1)


def test_a_live_stream_is_inspected_like_its_file():
    recording = noise(["C3", "Cz"], [gaitloop.Event(1, 0, "go")])
    options = {"speed": 20, "faults": ["dropout:at=2"]}
    player = threading.Thread(
        target=gaitloop.stream, args=(recording, "inspected"), kwargs=options, daemon=True
    )
    player.start()
    found = gaitloop.inspect("lsl:inspected", duration=4)
    player.join()
    assert (found["samples"], found["events"], found["lost_samples"]) == (1000, {"go": 1}, 50)
    assert found["std_uv"] == pytest.approx(recording.eeg.std(axis=1), rel=0.1)
