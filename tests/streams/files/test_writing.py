from dataclasses import replace

import mne
import numpy as np
import pytest
import pyxdf

from gaitloop.core.channels import positions
from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.recording import Event
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.files.sidecar import sidecar_of
from gaitloop.streams.files.writing import write_recording
from gaitloop.streams.overrides import Overrides

SUFFIXES = [".fif", ".vhdr", ".edf", ".xdf"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_written_reads_back(tmp_path, recording, suffix):
    recording = recording.crop(0, 5.7)
    back = read_recording(write_recording(recording, tmp_path / f"two words.v1{suffix}"))
    assert (back.rate, back.channels, back.channel_types) == (
        250,
        recording.channels,
        recording.channel_types,
    )
    assert back.events == recording.events
    np.testing.assert_allclose(back.eeg, recording.eeg, atol=0.01)
    np.testing.assert_allclose(
        back.imu["lower_back"].acceleration, recording.imu["lower_back"].acceleration, atol=1e-5
    )


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_mne_opens_it_in_volts_with_its_events(tmp_path, recording, suffix):
    raw = mne.io.read_raw(write_recording(recording, tmp_path / f"a{suffix}"), verbose="error")
    assert raw.ch_names == list(recording.channels)
    np.testing.assert_allclose(raw.get_data() * 1e6, recording.eeg, atol=0.01)
    np.testing.assert_allclose(raw.annotations.onset, [0.5, 2.5, 4.2], atol=1e-6)
    np.testing.assert_allclose(raw.annotations.duration[:2], [2.0, 1.5], atol=1e-6)
    assert [text.removeprefix("Comment/") for text in raw.annotations.description] == [
        event.label for event in recording.events
    ]
    if suffix != ".edf":
        places = [channel["loc"][:3] for channel in raw.info["chs"][:3]]
        np.testing.assert_allclose(places, positions(recording.channels[:3]), atol=1e-3)


def test_pyxdf_opens_it_with_units_positions_and_events(tmp_path, recording):
    streams = {
        s["info"]["type"][0]: s for s in pyxdf.load_xdf(write_recording(recording, tmp_path / "a.xdf"))[0]
    }
    cz = streams["EEG"]["info"]["desc"][0]["channels"][0]["channel"][1]
    assert (cz["label"], cz["unit"], cz["type"]) == (["Cz"], ["microvolts"], ["EEG"])
    assert float(cz["location"][0]["Z"][0]) == pytest.approx(1000 * positions(["Cz"])[0, 2], abs=0.01)
    np.testing.assert_allclose(streams["EEG"]["time_series"].T, recording.eeg, atol=1e-4)
    assert [text for (text,) in streams["Markers"]["time_series"]] == [
        event.label for event in recording.events
    ]
    np.testing.assert_allclose(streams["Markers"]["time_stamps"], [0.5, 2.5, 4.2])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_gap_stays_a_gap(tmp_path, recording, suffix, recwarn):
    holed = replace(recording, events=[Event(1.0, 0.2, "BAD_gap")])
    assert read_recording(write_recording(holed, tmp_path / f"a{suffix}")).events == holed.events


def test_nothing_is_overwritten_unasked(tmp_path, recording):
    (tmp_path / "a.eeg").write_text("a day's work")
    with pytest.raises(GaitloopError, match=r"a\.eeg already exists"):
        write_recording(recording, tmp_path / "a.vhdr")
    assert [path.name for path in tmp_path.iterdir()] == ["a.eeg"]
    assert read_recording(write_recording(recording, tmp_path / "a.vhdr", overwrite=True)).samples == 1500


def test_a_sidecar_of_another_recording_is_ignored(tmp_path, recording):
    path = write_recording(recording, tmp_path / "a.fif")
    recording.crop(0, 3).to_mne().save(path, overwrite=True, verbose="error")
    with pytest.warns(GaitloopWarning, match="has changed"):
        assert not read_recording(path).imu
    sidecar_of(path).write_text("damaged")
    with pytest.raises(GaitloopError, match="Remove it"):
        read_recording(path)


def test_channels_reordered_in_mne_keep_their_own_names(tmp_path, recording):
    path = write_recording(recording, tmp_path / "a.fif")
    recording.pick(["C4", "Cz", "C3", "VU"]).to_mne().save(path, overwrite=True, verbose="error")
    with pytest.warns(GaitloopWarning, match="has changed"):
        back = read_recording(path)
    np.testing.assert_allclose(back.pick(recording.channels).eeg, recording.eeg, atol=1e-3)


def test_edf_warns_when_its_bits_are_too_few(tmp_path, recording):
    recording.eeg[0, 0] = 1e5
    with pytest.warns(GaitloopWarning, match="16 bits"):
        write_recording(recording, tmp_path / "a.edf")


@pytest.mark.parametrize("suffix", SUFFIXES[:3])
def test_bad_channels_and_an_electrode_of_any_name_read_back(tmp_path, recording, suffix):
    recording = replace(recording, channels=("C3", "Cz", "behind ear", "VU"), bads=["Cz"])
    back = read_recording(write_recording(recording, tmp_path / f"a{suffix}"))
    assert (back.bads, back.channel_types) == (("Cz",), recording.channel_types)
    assert {event.origin for event in back.events} == {"annotations"}
    np.testing.assert_allclose(back.eeg, recording.eeg, atol=0.01)


def test_marks_that_are_changed_in_mne_and_the_users_channels_win_over_the_sidecar(tmp_path, recording):
    path = write_recording(replace(recording, bads=["Cz"]), tmp_path / "a.fif")
    replace(recording, bads=["C4"]).to_mne().save(path, overwrite=True, verbose="error")
    back = read_recording(path, Overrides(channels="-,Cz,C4,VU"))
    assert (back.bads, back.channel_types[0], list(back.imu)) == (("C4",), "misc", ["lower_back"])
