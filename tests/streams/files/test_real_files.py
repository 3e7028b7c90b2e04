"""Every real recording, against MNE, pyxdf or pandas."""

from collections import Counter

import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.overrides import Overrides


def labels(recording):
    return Counter(event.label for event in recording.events)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("eegmmidb/*/*.edf", {"Cz", "FC5", "Fpz"}),
        ("eeglab/*.set", {"Fpz", "EOG1"}),
        ("mne_brainvision/*.vhdr", {"F3", "Cz"}),
        ("mne_edf_bdf/dup*", {"F2"}),
        ("mne_edf_bdf/test*", {"C3", "Cz"}),
    ],
)
def test_voltages_and_annotations_are_those_of_mne(data, pattern, names):
    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        ours, raw = read_recording(path), mne.io.read_raw(path, verbose="error")
        rows = [row for row, kind in enumerate(ours.channel_types) if kind in ("eeg", "eog", "ecg")]
        assert ours.rate == raw.info["sfreq"]
        assert names <= set(ours.channels)
        assert len(set(ours.channels)) == len(raw.ch_names)
        np.testing.assert_allclose(ours.eeg[rows], raw.get_data(rows) * 1e6, rtol=1e-9, atol=1e-9)
        theirs = {
            (round(float(note["onset"]), 4), note["description"].removeprefix("Comment/"))
            for note in raw.annotations
        }
        assert theirs <= {(round(event.onset, 4), event.label) for event in ours.events}


def test_triggers_are_those_of_mne(data):
    path = data / "mne_edf_bdf/test_bdf_stim_channel.bdf"
    theirs = mne.find_events(mne.io.read_raw(path, verbose="error"), shortest_event=1, verbose="error")
    ours = read_recording(path)
    assert [(round(event.onset * ours.rate), int(event.label)) for event in ours.events] == [
        (sample, code) for sample, _, code in theirs
    ]


def test_channels_that_are_no_voltages_are_not_eeg(data):
    ours = read_recording(data / "mne_brainvision/test.vhdr")
    assert Counter(ours.channel_types) == {"eeg": 26, "misc": 6}


@pytest.mark.parametrize("folder", ["xdf_bci_essentials", "xdf_muse"])
def test_xdf_is_as_pyxdf_has_it(data, folder):
    path = next((data / folder).glob("*.xdf"))
    ours, streams = read_recording(path), pyxdf.load_xdf(path)[0]
    (eeg,) = (stream for stream in streams if stream["info"]["type"] == ["EEG"])
    np.testing.assert_array_equal(ours.eeg, eeg["time_series"].T)
    texts = [stream for stream in streams if stream["info"]["channel_format"] == ["string"]]
    assert labels(ours) == Counter(text.strip() for stream in texts for (text,) in stream["time_series"])
    stamps = np.sort([stamp for stream in texts for stamp in stream["time_stamps"]])
    samples = np.interp(stamps, eeg["time_stamps"], np.arange(ours.samples))
    np.testing.assert_allclose([event.onset * ours.rate for event in ours.events], samples, atol=1)


def test_the_muse_imu_is_joined_from_two_streams_in_g_and_degrees(data):
    path = next((data / "xdf_muse").glob("*.xdf"))
    sensor = read_recording(path).imu["head"]
    theirs = {stream["info"]["type"][0]: stream["time_series"] for stream in pyxdf.load_xdf(path)[0]}
    np.testing.assert_allclose(
        sensor.acceleration.mean(axis=1), theirs["ACC"].mean(axis=0) * 9.80665, atol=0.02
    )
    np.testing.assert_allclose(
        sensor.angular_velocity.mean(axis=1), np.radians(theirs["GYRO"].mean(axis=0)), atol=2e-3
    )


@pytest.mark.parametrize("file", ["minimal.xdf", "clock_resets.xdf"])
def test_a_stream_with_no_unit_asks_for_that_alone(data, file):
    with pytest.raises(GaitloopError, match="`unit`") as caught:
        read_recording(data / "xdf_examples" / file)
    assert "`rate`" not in str(caught.value)


def test_markers_survive_a_clock_reset(data):
    with pytest.warns(GaitloopWarning, match="1 gap"):
        ours = read_recording(data / "xdf_examples/clock_resets.xdf", Overrides(unit="0.1mV"))
    assert labels(ours).total() == 175 + 1
    assert all(0 <= event.onset <= ours.duration for event in ours.events)


def test_empty_streams_are_ignored(data):
    assert read_recording(data / "xdf_examples/empty_streams.xdf").samples == 10


def test_both_openbci_layouts_are_as_pandas_has_them(data):
    old, new = sorted((data / "openbci_gui").iterdir())
    theirs = pd.read_csv(new, comment="%").iloc[:, 1:9].to_numpy().T
    for path in (old, new):
        ours = read_recording(path)
        assert (ours.rate, ours.channel_types, ours.events) == (250, ("eeg",) * 8, ())
        np.testing.assert_allclose(ours.eeg, theirs, rtol=1e-12)


def test_unicorn_is_as_pandas_has_it(data):
    path = next((data / "unicorn").iterdir())
    ours, theirs = read_recording(path), pd.read_csv(path).to_numpy().T
    assert ours.rate == 250
    np.testing.assert_allclose(ours.eeg, theirs[:8], rtol=1e-12)
    np.testing.assert_allclose(ours.imu["head"].acceleration, theirs[8:11] * 9.80665, rtol=1e-12)
    np.testing.assert_allclose(ours.imu["head"].angular_velocity, np.radians(theirs[11:14]), rtol=1e-12)


def test_xsens_rows_stand_where_their_packet_counter_says(data):
    for path in sorted((data / "imu_uturn_voisard").glob("*.txt")):
        theirs = pd.read_csv(path, sep="\t", skiprows=1).to_numpy().T
        ((place, sensor),) = read_recording(path).imu.items()
        assert place == {"lb": "lower_back", "lf": "left_foot", "rf": "right_foot"}[path.stem[-2:]]
        packets = (theirs[0] - theirs[0, 0]).astype(int)
        assert (sensor.rate, sensor.acceleration.shape[1]) == (100, packets[-1] + 1)
        np.testing.assert_allclose(sensor.acceleration[:, packets], theirs[1:4], atol=1e-9)
        np.testing.assert_allclose(sensor.angular_velocity[:, packets], theirs[4:7], atol=1e-9)
