"""Streams of other programs in XDF, whose channels have no names or the amplifier's."""

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.overrides import Overrides

RNG = np.random.default_rng(0)
EEG, SAMPLES = RNG.normal(0, 20, (8, 500)), np.arange(500)
NOT_EEG = {
    "counter": (SAMPLES % 256, "counter"),
    "counter of packets": (SAMPLES // 2 % 100, "counter"),
    "clock": (5000 + SAMPLES / 250 + RNG.uniform(0, 0.003, 500), "time"),
    "trigger": (3 * (SAMPLES % 200 == 100), "trigger"),
    "accelerometer": (1 + RNG.normal(0, 0.02, 500), "-"),
}
FORCE, SPIN = RNG.normal([[0], [0.6], [0.8]], 0.03, (3, 500)), RNG.normal(0, 1, (3, 500))
IMU = ["Acc_X", "Acc_Y", "Acc_Z", "Gyro_X", "Gyro_Y", "Gyro_Z"]
BACK = {"name": "back", "type": "IMU", "rate": 250, "labels": IMU, "stamps": SAMPLES / 250}
BACK["values"] = np.transpose([*FORCE, *SPIN])
UNICORN = [*EEG, *FORCE, *SPIN, 0 * SAMPLES + 80, SAMPLES + 1, 0 * SAMPLES + 1]


@pytest.fixture
def read(foreign_xdf):
    def read(rows, labels=None, unit="uV", given_unit=None, others=(), **overrides):
        stream = {
            "name": "amp",
            "type": "EEG" if labels else "Data",
            "rate": 250,
            "unit": unit,
            "stamps": SAMPLES / 250,
        }
        stream |= {"labels": labels or [""] * len(rows), "values": np.transpose(rows)}
        return read_recording(foreign_xdf(stream, *others), Overrides(unit=given_unit, **overrides))

    return read


@pytest.mark.parametrize(("column", "name"), NOT_EEG.values(), ids=NOT_EEG)
def test_a_column_that_cannot_be_eeg_needs_names(read, column, name):
    with pytest.raises(GaitloopError, match=f"in channel 3.*`channels='Ch1,Ch2,{name}'`"):
        read([*EEG[:2], column])
    assert read([*EEG[:2], column], channels="Ch1,Ch2,-").channel_types == ("eeg", "eeg", "misc")
    ours = read([*EEG[:2], column], channels=f"Ch1,Ch2,{name}")
    assert (ours.channel_types.count("eeg"), len(ours.events)) == (2, 2 * (name == "trigger"))


def test_a_refusal_also_names_what_is_constant_and_judges_the_stored_numbers(read):
    with pytest.raises(GaitloopError, match=r"a counter in channel 4\..* may not be EEG: Ch3"):
        read([*EEG[:2], 0 * SAMPLES, SAMPLES], unit="", given_unit="0.02235uV")


def test_drifting_electrodes_are_eeg_and_a_constant_one_is_named(read):
    assert read([*EEG[:7], EEG[7] - 2e5 * np.exp(-SAMPLES / 600)]).channel_types == ("eeg",) * 8
    with pytest.warns(GaitloopWarning, match="may not be EEG: Ch9"):
        read([*EEG, 0 * SAMPLES])


def test_the_unicorns_17_channels_are_known_by_their_counter(read):
    for channels in (None, "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8"):
        ours = read(UNICORN, unit="", channels=channels)
        assert ours.channel_types == ("eeg",) * 8 + ("misc",) * 9
        np.testing.assert_array_equal(ours.eeg[:8], EEG)
        np.testing.assert_allclose(ours.imu["head"].acceleration, FORCE * 9.80665)
        np.testing.assert_allclose(ours.imu["head"].angular_velocity, np.radians(SPIN))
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


def test_an_imu_among_the_channels_is_used_unless_a_stream_has_one(read):
    rows, labels = [*EEG[:2], *FORCE, *SPIN], ["C3", "C4", *IMU]
    ours = read(rows, labels, given_unit="rad/s")
    np.testing.assert_allclose(ours.imu["sensor"].angular_velocity, SPIN)
    for ours in (read(rows, labels, "uV", "rad/s", [BACK]), read(UNICORN, None, "", "rad/s", [BACK])):
        assert (list(ours.imu), ours.channel_types[0]) == (["lower_back"], "eeg")
    assert not read(rows[:5], labels[:5]).imu


def test_an_imu_that_is_not_understood_leaves_the_eeg(read):
    dead = BACK | {"values": np.zeros((500, 6))}
    for count, others in ((8, []), (2, [dead])):
        with pytest.warns(GaitloopWarning, match="Continuing without that IMU"):
            ours = read([*EEG[:2], *FORCE * 50, *SPIN][:count], ["C3", "C4", *IMU][:count], others=others)
        assert not ours.imu
        np.testing.assert_array_equal(ours.eeg[:2], EEG[:2])
