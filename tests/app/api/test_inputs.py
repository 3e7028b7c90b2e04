from dataclasses import replace

import mne
import numpy as np
import pytest

import gaitloop
from gaitloop import GaitloopError, GaitloopWarning, Recording

SMALL = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2}


@pytest.fixture(scope="module")
def sessions():
    return [gaitloop.synthesize("imagery", session=number, settings=SMALL) for number in range(2)]


def accuracy(files, **options):
    return gaitloop.evaluate("imagery", files, decoder="fbcsp", **options).metrics["balanced_accuracy"]


def test_raws_a_glob_and_numbered_labels_score_as_the_recordings_do(sessions, tmp_path):
    expected, raws = accuracy(sessions), [each.to_mne() for each in sessions]
    assert accuracy(raws) == pytest.approx(expected)
    for number, raw in enumerate(raws):
        gaitloop.write_recording(raw, tmp_path / f"{number}.xdf")
    assert accuracy(tmp_path.glob("*.xdf")) == pytest.approx(expected)
    codes = {"rest": 1, "imagery": 2}
    numbered = [
        replace(each, events=[replace(e, label=codes.get(e.label, e.label)) for e in each.events])
        for each in sessions
    ]
    assert accuracy(numbered, events={1: "rest", 2: "imagery"}) == expected


def test_a_raw_goes_wherever_a_file_does(sessions):
    first, second = (each.to_mne() for each in sessions)
    model = gaitloop.calibrate("imagery", first, decoder="fbcsp")
    result = gaitloop.run("imagery", model=model, source=second, body="kinematic")
    assert result.metrics["events"] == gaitloop.inspect(second)["events"]["imagery"] == 6
    assert gaitloop.synthesize("imagery", background=first, duration=2).channels == sessions[0].channels


def test_what_is_no_recording_is_named(sessions):
    with pytest.raises(GaitloopError, match="ndarray is no recording"):
        accuracy(sessions[0].eeg)
    with pytest.raises(GaitloopError, match="cannot use Epochs"):
        accuracy(mne.make_fixed_length_epochs(sessions[0].to_mne(), verbose="error"))
    with pytest.raises(GaitloopError, match="is no event"):
        Recording(sessions[0].eeg, 128, sessions[0].channels, events=np.array([[256, 0, 1]]))


def test_a_search_that_found_no_file_does_not_pass_for_real_data(tmp_path):
    with pytest.warns(GaitloopWarning, match="list of files is empty"):
        accuracy(sorted(tmp_path.glob("*.edf")), settings=SMALL)
