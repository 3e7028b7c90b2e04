import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gaitloop
from gaitloop.cli import main


def test_a_real_u_turn_is_labelled(data, capsys):
    folder = data / "imu_uturn_voisard"
    assert main(["label", str(folder / "6-1_lb.txt"), "--json"]) == 0
    found, truth = json.loads(capsys.readouterr().out), json.loads((folder / "6-1.json").read_text())
    (turn,) = found["turns"]
    assert turn["onset"] == pytest.approx(truth["UTurnBoundaries"][0] / 100, abs=0.4)
    assert turn["angle_deg"] == pytest.approx(-180, abs=15)
    assert len(found["heel_strikes"]) == pytest.approx(
        len(truth["LeftFootEvents"] + truth["RightFootEvents"]), abs=3
    )


def test_other_units_and_another_mounting_give_the_same_labels(data, tmp_path):
    path = data / "imu_uturn_voisard/7-1_lb.txt"
    rows = pd.read_csv(path, sep="\t", skiprows=1).to_numpy()
    turned = np.column_stack(
        [
            rows[:, 0] / 100,
            rows[:, [3, 2, 1]] * [1, 1, -1] / 9.80665,
            np.degrees(rows[:, [6, 5, 4]] * [1, 1, -1]),
        ]
    )
    names = ["Time", *(f"{sensor} {axis}" for sensor in ("Accel", "Gyro") for axis in "XYZ")]
    pd.DataFrame(turned, columns=names).to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    with pytest.warns(gaitloop.GaitloopWarning, match="deg/s"):
        ours = gaitloop.label(tmp_path / "a.csv")
    theirs = gaitloop.label(path)
    assert (ours["turns"], ours["heel_strikes"]) == (theirs["turns"], theirs["heel_strikes"])


def test_a_file_with_no_imu_is_refused(data, capsys):
    assert main(["label", str(data / "eeglab/eeglab_data.set")]) == 2
    assert "no IMU" in capsys.readouterr().err


def test_a_recording_with_no_markers_is_calibrated_from_its_imus(tmp_path, capsys):
    quick = {
        "rate": 128,
        "protocol.calibration_trials": 6,
        "protocol.baseline": 3,
        "protocol.interval": [10, 11],
    }
    recording = gaitloop.synthesize("turn", settings=quick, body="kinematic")
    path = gaitloop.write_recording(replace(recording, events=[]), tmp_path / "walk.xdf")
    assert main(["label", str(path)]) == 0
    assert "Turns: 6" in capsys.readouterr().out
    assert main(["label", str(path), "--sensor", "lower bak"]) == 2
    assert "'lower_back'" in capsys.readouterr().err
    assert main(["calibrate", "turn", str(path), "--out", str(tmp_path / "turn.model")]) == 0
