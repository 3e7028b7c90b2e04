import mne
import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop import Recording
from gaitloop.streams.channel_info import interpret
from gaitloop.streams.overrides import NO_OVERRIDES

CAPS = {
    "10-20": "Fz,C3,Cz,C4,A1,A2",
    "one electrode": "Cz",
    "decorated": "EEG FP1-REF,Cz..,EEG.AF3,Ch4 Pz,CB1,FT11,C3a",
    "bipolar": "Fp1-F7,F7-T3,EEG Fpz-Cz,C3-A2",
    "EGI": ",".join(f"E{n}" for n in range(1, 129)) + ",Cz",
    "numbered": "Ch1,Ch2,Ch3,Ch4",
    "MNE": "EEG 001,EEG 002,EEG 003",
    "OpenBCI": "EXG Channel 0,EXG Channel 1",
    "BioSemi": ",".join(f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)),
    "equidistant": ",".join(f"{n}{row}" for row in ("Z", "L", "R", "LB") for n in range(1, 9)) + ",M1",
}
OTHERS = {
    "misc": "EXG1 EXG8 EX1 Erg1 GSR2 Plet Resp Temp Ana3 AUX1 AIB12 COUNTER INTERPOLATED Interpolate CQ_AF3 "
    "EQ_OVERALL EQ.T7 RAW_CQ TIME_STAMP_ms Timestamp GYROX MarkerIndex BIP1 x_dir "
    "Photodiode RightLeg Cz_alpha",
    "stim": "Status Trig1 MARKER MARKER_HARDWARE HardwareMarker",
    "emg": "TA_L RTA LeftTibialis EMG2",
    "eog": "VEO HEOG",
    "ecg": "EKG",
}
TYPES = {name: kind for kind, names in OTHERS.items() for name in names.split()}


def of_file(names):
    return interpret(names, ["uV"] * len(names), ["eeg"] * len(names), NO_OVERRIDES, "it").types


def raw_of(names, types="eeg", values=None):
    values = np.ones((len(names), 4)) if values is None else values
    return mne.io.RawArray(values, mne.create_info(names, 100, types), verbose="error")


def of_raw(names):
    return Recording.from_mne(raw_of(names)).channel_types


@pytest.mark.parametrize("types_of", [of_file, of_raw])
@pytest.mark.parametrize("cap", CAPS.values(), ids=CAPS)
def test_only_the_cap_is_eeg(cap, types_of):
    names = cap.split(",")
    assert types_of([*names, *TYPES]) == (*["eeg"] * len(names), *TYPES.values())


@given(st.sampled_from([*CAPS.values()]), st.sets(st.sampled_from([*TYPES])), st.randoms())
def test_other_channels_in_any_place_leave_the_electrodes_as_they_are(cap, others, random):
    names = cap.split(",")
    for other in sorted(others):
        names.insert(random.randint(0, len(names)), other)
    assert [name for name, kind in zip(names, of_file(names), strict=True) if kind == "eeg"] == cap.split(",")


def test_a_few_numbered_channels_beside_electrodes_are_spare_inputs():
    assert of_file(["C3", "Cz", "C4", "33", "Ch34"]) == ("eeg", "eeg", "eeg", "misc", "misc")


def test_with_no_known_name_every_channel_is_eeg():
    assert of_file(["left", "right"]) == of_file(["EXG1", "EXG2"]) == ("eeg", "eeg")


def test_the_types_that_were_set_in_a_raw_are_kept():
    raw = raw_of(["Cz", "Fp1", "C3", "EXG1", "Trigger"], ["eeg", "eog", "misc", "emg", "misc"])
    assert Recording.from_mne(raw).channel_types == ("eeg", "eog", "misc", "emg", "misc")


@pytest.mark.parametrize("factor", [1, 1e-6])
def test_a_trigger_that_mne_took_for_eeg_keeps_its_codes(factor):
    raw = raw_of(["Cz", "MARKER"], values=np.array([[0, 0, 0], [0, 11, 0]]) * factor)
    assert Recording.from_mne(raw).eeg[1].tolist() == [0, 11, 0]
