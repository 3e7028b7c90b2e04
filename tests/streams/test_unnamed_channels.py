"""Streams of other programs in XDF, whose channels have no names or the amplifier's."""

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.overrides import Overrides

RNG = np.random.default_rng(0)
EEG, SAMPLES = RNG.normal(0, 20, (8, 500)), np.arange(500)
NOT_EEG = {
    "counter": SAMPLES % 256,
    "counter of packets": SAMPLES // 2 % 100,
    "clock": 5000 + SAMPLES / 250 + RNG.uniform(0, 0.003, 500),
    "trigger": 3 * (SAMPLES % 200 == 100),
    "accelerometer": 1 + RNG.normal(0, 0.02, 500),
}


@pytest.fixture
def read(foreign_xdf):
    def read(rows, labels=None, unit="uV", **overrides):
        stream = {"name": "amp", "type": "Data", "rate": 250, "unit": unit, "stamps": SAMPLES / 250}
        stream |= {"labels": labels or [""] * len(rows), "values": np.transpose(rows)}
        return read_recording(foreign_xdf(stream), Overrides(**overrides))

    return read


@pytest.mark.parametrize("column", NOT_EEG.values(), ids=NOT_EEG)
def test_a_column_that_cannot_be_eeg_needs_names(read, column):
    with pytest.raises(GaitloopError, match=r"Ch3 .*`channels='Ch1,Ch2,-'`"):
        read([*EEG[:2], column])
    assert read([*EEG[:2], column], channels="Ch1,Ch2,-").channel_types == ("eeg", "eeg", "misc")


def test_drifting_electrodes_are_eeg_and_a_constant_one_is_named(read):
    assert read([*EEG[:7], EEG[7] - 2e5 * np.exp(-SAMPLES / 600)]).channel_types == ("eeg",) * 8
    with pytest.warns(GaitloopWarning, match="may not be EEG: Ch9"):
        read([*EEG, 0 * SAMPLES])


def test_the_unicorns_17_channels_are_known_by_their_counter(read):
    rows = [*EEG, *RNG.normal(0, 1, (6, 500)), 0 * SAMPLES + 80, SAMPLES + 1, 0 * SAMPLES + 1]
    for channels in (None, "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8"):
        ours = read(rows, unit="", channels=channels)
        assert ours.channel_types == ("eeg",) * 8 + ("misc",) * 9
        np.testing.assert_array_equal(ours.eeg[:8], EEG)
    assert ours.channels[2] == "Cz"
    other = [*EEG, *EEG, 0 * SAMPLES]
    with pytest.raises(GaitloopError, match="not its counter"):
        read(other)
    assert read(other, channels=[*(f"E{n}" for n in range(16)), "-"]).channel_types.count("eeg") == 16


@pytest.mark.parametrize(
    ("labels", "types"),
    [
        ("Trig1 A1 A2 A3 A4 EX1 AUX1 AIB1", "stim eeg eeg eeg eeg misc misc misc"),
        (
            "Timestamp Counter Interpolate AF3 T7 Pz HardwareMarker Markers",
            "misc misc misc eeg eeg eeg stim stim",
        ),
    ],
    ids=["BioSemi", "Emotiv"],
)
def test_an_amplifiers_other_channels_are_not_eeg(read, labels, types):
    rows = EEG * [[kind == "eeg"] for kind in types.split()]
    assert read(rows, labels.split()).channel_types == tuple(types.split())
