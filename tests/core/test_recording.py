from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop import Event, GaitloopError, GaitloopWarning, Recording
from gaitloop.core.channels import canonical
from gaitloop.core.signals import Block, SignalInfo, assemble

EEG = np.random.default_rng(0).normal(0, 10, (3, 1000))
RECORDING = Recording(EEG, 100, ["Cz", "P7", "VU"], events=[Event(1, 4, "rest"), Event(5, 0, "start")])


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("CZ", "Cz"), ("Cz..", "Cz"), ("EEG Cz-REF", "Cz"), ("T5", "P7"), ("Fc5.", "FC5"), ("FPz", "Fpz")],
)
def test_channel_names_are_understood(spelling, name):
    assert canonical(spelling) == name


def test_mne_gets_volts_and_gives_everything_back():
    raw = RECORDING.to_mne()
    np.testing.assert_allclose(raw.get_data(), EEG * 1e-6)
    back = Recording.from_mne(raw)
    np.testing.assert_allclose(back.eeg, EEG)
    assert (back.events, back.channel_types) == (RECORDING.events, ("eeg", "eeg", "eog"))


def test_events_of_a_cropped_raw_stay_on_their_samples():
    assert Recording.from_mne(RECORDING.to_mne().crop(2)).events[-1] == Event(3, 0, "start")


def test_channels_are_picked_by_name():
    np.testing.assert_array_equal(RECORDING.pick(["T5", "cz"]).eeg, EEG[[1, 0]])
    with pytest.raises(GaitloopError, match="Oz"):
        RECORDING.pick(["Oz"])


@given(st.floats(0.1, 9.9))
def test_two_crops_share_out_every_sample_and_event(cut):
    parts = RECORDING.crop(0, cut), RECORDING.crop(cut, 10)
    np.testing.assert_array_equal(np.hstack([part.eeg for part in parts]), EEG)
    events = [event for part in parts for event in part.events]
    assert sum(event.duration for event in events) == pytest.approx(4)
    assert [event.label for event in events].count("start") == 1


def test_lost_samples_hold_the_last_value():
    blocks = [Block(0, np.array([[1.0, 2.0]])), Block(4, np.array([[5.0]]))]
    assert assemble(SignalInfo(10, ("Cz",), ("eeg",)), blocks).eeg.tolist() == [[1, 2, 2, 2, 5]]


def test_a_transposed_array_is_refused():
    with pytest.raises(GaitloopError, match=r"\(channels, samples\)"):
        Recording(EEG.T, 100, ["Cz", "P7", "VU"])


def test_bad_channels_follow_their_names():
    marked = replace(RECORDING, bads=["t5"])
    assert marked.bads == marked.crop(1, 2).bads == Recording.from_mne(marked.to_mne()).bads == ("P7",)
    assert marked.to_mne().info["bads"] == ["P7"]
    assert (marked.pick(["T5", "Cz"]).bads, marked.pick(["Cz"]).bads) == (("T5",), ())
    with pytest.warns(GaitloopWarning, match="'Oz' is among `bads`"):
        assert replace(RECORDING, bads=["Oz"]).bads == ()


def test_annotations_are_the_origin_of_a_raws_events():
    assert {event.origin for event in Recording.from_mne(RECORDING.to_mne()).events} == {"annotations"}
