from dataclasses import replace

import numpy as np
import pytest

from gaitloop import GaitloopError, GaitloopWarning, Recording
from gaitloop.scenarios.channel_choice import check_model_channels, choose_channels, left_out
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.streams.adapt import adapt
from gaitloop.streams.replay import RecordingSource, signal_info

TYPES = {"Fz": "eeg", "C3": "eeg", "CZ": "eeg", "C4": "eeg", "VU": "eog", "TA_R": "emg", "Status": "stim"}
GOOD = Recording(np.zeros((8, 10)), 100, [*TYPES, "GSR"], [*TYPES.values(), "misc"])
MARKED = replace(GOOD, bads=["C3"])
OTHERS = {"TA_R": "EMG", "Status": "trigger", "GSR": "not EEG"}


def choose(montage, *signals, **settings):
    scenario = load_scenario("imagery", {"montage": montage, **settings})
    return choose_channels(scenario, signals, [f"file {n}" for n in range(len(signals))])


@pytest.mark.parametrize("form", [replace, signal_info])
def test_a_montage_with_a_channel_that_is_bad_anywhere_is_the_montage_less_that_channel(form):
    signals = [form(GOOD), form(MARKED)]
    used = choose(["C4", "Cz", "C3"], *signals)
    assert used == ["C4", "Cz"]
    outside = dict.fromkeys(("Fz", "VU"), "not in the montage")
    assert left_out(used, signals) == {"C3": "marked bad", **outside, **OTHERS}


def test_without_the_montage_every_good_electrode_is_used():
    assert choose("cap8", MARKED) == choose(["Cz"], MARKED, file_channels="all") == ["Fz", "CZ", "C4", "VU"]


def test_a_channel_must_be_eeg_in_every_recording():
    retyped = replace(GOOD, channel_types=["emg", *GOOD.channel_types[1:]])
    used = choose("cap8", GOOD.pick(["Fz", "C3"]), retyped)
    reasons = left_out(used, [GOOD.pick(["Fz", "C3"]), retyped])
    assert (used, reasons["Fz"], reasons["C4"]) == (["C3"], "EMG", "not in every recording")


def test_no_eeg_is_refused():
    with pytest.raises(GaitloopError, match="file 1 holds no EEG"):
        choose("cap8", GOOD, GOOD.pick(["TA_R"]))
    with pytest.raises(GaitloopError, match="No EEG channel is left"):
        choose(["C3", "VU"], MARKED)


def test_a_model_that_needs_a_bad_channel_is_warned_of():
    check_model_channels(["Cz", "VU", "Oz"], MARKED, "a.fif")
    with pytest.warns(GaitloopWarning, match=r"a\.fif: c3 \(marked bad\), TA_R \(EMG\)"):
        check_model_channels(["c3", "TA_R"], adapt(RecordingSource(MARKED), ["c3", "TA_R"], 50).info, "a.fif")
