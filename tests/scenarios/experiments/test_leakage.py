from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gaitloop
from gaitloop import GaitloopError, GaitloopWarning, Recording
from gaitloop.decoders.storage.fingerprint import Fingerprint

SMALL = {"rate": 128, "montage": "cap8", "protocol.calibration_trials": 2}


@pytest.fixture(scope="module")
def sessions():
    return [gaitloop.synthesize("imagery", session=number, settings=SMALL) for number in range(2)]


def shares_signal(one, other):
    known = Fingerprint([one])
    return known.is_in(other.eeg[known.row])


@given(start=st.floats(0, 60), gain=st.sampled_from([1, -1, 1e-3]), offset=st.floats(-5e4, 5e4))
@pytest.mark.slow
def test_only_the_same_session_is_recognised_at_any_gain_and_offset(sessions, start, gain, offset):
    same, other = (each.crop(start, start + 30) for each in sessions)
    assert shares_signal(sessions[0], replace(same, eeg=gain * same.eeg + offset))
    assert not shares_signal(sessions[0], replace(other, eeg=gain * other.eeg + offset))


@pytest.mark.parametrize(("hertz", "size"), [(0, 0), (10, 1e4), (21.3, 1e4), (50, 1e5)])
def test_recordings_that_share_only_a_tone_are_not_the_same(hertz, size):
    tone = size * np.sin(2 * np.pi * hertz * np.arange(15_000) / 250)
    noises = np.random.default_rng(0).normal(size=(2, 1, 15_000)) * bool(size)
    assert not shares_signal(*(Recording(tone + noise, 250, ["Cz"]) for noise in noises))


def test_real_runs_are_told_apart(data):
    runs = [gaitloop.read_recording(path) for path in sorted(data.glob("eegmmidb/S001/*.edf"))]
    assert all(shares_signal(run, run) for run in runs)
    assert not any(shares_signal(*pair) for pair in permutations(runs, 2))


def test_evaluate_refuses_a_converted_part_of_another_file(sessions, tmp_path):
    part = gaitloop.write_recording(sessions[0].crop(21.3, 70), tmp_path / "part.edf")
    with pytest.raises(GaitloopError, match=r"recording 1 and part\.edf hold the same EEG"):
        gaitloop.evaluate("imagery", [*sessions, part], decoder="fbcsp")


def test_a_run_on_the_calibration_says_so_and_one_on_new_signal_does_not(sessions, tmp_path):
    gaitloop.calibrate("imagery", sessions[0], tmp_path / "a.model", decoder="fbcsp")
    options = {"model": tmp_path / "a.model", "body": "kinematic", "duration": 40}
    with pytest.warns(GaitloopWarning) as caught:
        seen = gaitloop.run(
            "imagery", tmp_path / "seen", source=sessions[0], faults=["dropout:at=5"], **options
        )
    assert any("flatter" in str(warning.message) for warning in caught)
    assert seen.info["replays_calibration"]
    assert "Tested on its calibration data" in (tmp_path / "seen" / "report.html").read_text()
    assert not gaitloop.run("imagery", source=sessions[1], **options).info["replays_calibration"]


def test_a_looped_recording_draws_a_warning(sessions):
    one = sessions[0]
    later = [replace(event, onset=event.onset + one.duration) for event in one.events]
    looped = replace(one, eeg=np.tile(one.eeg, 2), events=[*one.events, *later])
    with pytest.warns(GaitloopWarning, match="repeats its own signal"):
        assert gaitloop.evaluate("imagery", looped, decoder="fbcsp").info["replays_calibration"]
    assert not gaitloop.evaluate("imagery", one, decoder="fbcsp").info["replays_calibration"]
