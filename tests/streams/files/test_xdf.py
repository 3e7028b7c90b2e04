import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings, strategies as st

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.files.xdf import XdfWriter, load_streams
from gaitloop.streams.stream_spec import StreamSpec, marker_spec

SIGNAL = np.random.default_rng(0).normal(0, 20, (2, 6000)).astype(np.float32)
SPEC = StreamSpec("amp <&>", "EEG", 100.0, ("Cz", "C3"), ("microvolts",) * 2, ("EEG",) * 2)


def append(writer, seconds):
    eeg, markers = writer.add(SPEC), writer.add(marker_spec("cues"))
    for start in range(0, round(seconds * 100), 2):
        writer.write(eeg, SIGNAL[:, start : start + 2], np.arange(start, start + 2) / 100)
        if start % 100 == 0:
            writer.write(markers, ["é" * 200], [start / 100])


def eeg(stamps, **changes):
    stream = {
        "name": "amp",
        "type": "EEG",
        "rate": 100,
        "labels": ["Cz", "C3"],
        "unit": "uV",
        "stamps": stamps,
    }
    return stream | {"values": SIGNAL.T[: len(stamps)]} | changes


def cue(stamp, **changes):
    return {"name": "cues", "type": "Markers", "values": ["go"], "stamps": [stamp]} | changes


def test_a_file_that_was_never_closed_lacks_under_a_second(tmp_path):
    writer = XdfWriter(tmp_path / "a.xdf")
    append(writer, 12.3)
    signal, cues = pyxdf.load_xdf(tmp_path / "a.xdf")[0]
    writer.close()
    assert len(signal["time_stamps"]) >= 1130
    assert cues["time_series"][:12] == [["é" * 200]] * 12
    np.testing.assert_array_equal(load_streams(tmp_path / "a.xdf")[0]["time_series"].T, SIGNAL[:, :1230])


@pytest.mark.filterwarnings("ignore:.*is cut off")
@settings(max_examples=25)
@given(st.floats(0.3, 1))
def test_a_file_cut_anywhere_gives_only_true_samples(tmp_path_factory, share):
    path = tmp_path_factory.getbasetemp() / "cut.xdf"
    writer = XdfWriter(path)
    append(writer, 5)
    writer.close()
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    ours = read_recording(path)
    assert ours.samples > 500 * share - 150
    np.testing.assert_array_equal(ours.eeg, SIGNAL[:, : ours.samples])


def test_a_cut_off_file_says_so(foreign_xdf):
    path = foreign_xdf(eeg(np.arange(600) / 100), cue(1.0))
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.warns(GaitloopWarning, match="cut off"):
        assert read_recording(path).samples == 600


@pytest.mark.parametrize("jitter", [0, 0.004, 0.03])
def test_events_are_placed_by_stamp_when_the_true_rate_is_off(foreign_xdf, jitter):
    true = 500 + np.arange(6000) / 100.5
    stamps = true + np.random.default_rng(0).uniform(-jitter, jitter, 6000)
    ours = read_recording(foreign_xdf(eeg(stamps), cue(true[5900])))
    assert ours.samples == 6000
    assert ours.events[0].onset == pytest.approx(59.0, abs=0.005)


def test_stamps_that_come_in_bursts_are_no_gaps(foreign_xdf):
    assert read_recording(foreign_xdf(eeg((np.arange(3000) // 25) / 4))).samples == 3000


def test_a_gap_is_named_and_shifts_no_event(foreign_xdf):
    with pytest.warns(GaitloopWarning, match="lost 30 samples"):
        ours = read_recording(foreign_xdf(eeg(np.r_[:1000, 1030:2000] / 100), cue(15.0)))
    assert [(event.onset, event.label) for event in ours.events] == [(10.0, "BAD_gap"), (15.0, "go")]


def test_a_clock_reset_is_named(foreign_xdf):
    with pytest.warns(GaitloopWarning, match="jumps back"):
        assert read_recording(foreign_xdf(eeg(np.r_[9000:10000, :1000] / 100))).samples == 2000


def test_another_clock_is_aligned_by_its_offsets_or_named(foreign_xdf):
    signal = eeg(np.arange(1000) / 100)
    assert read_recording(foreign_xdf(signal, cue(9003.0, offset=-9000.0))).events[0].onset == pytest.approx(
        3
    )
    with pytest.warns(GaitloopWarning, match="another clock"):
        assert not read_recording(foreign_xdf(signal, cue(9003.0))).events


def test_two_eeg_streams_are_listed_and_one_can_be_chosen(foreign_xdf):
    path = foreign_xdf(eeg(np.arange(300) / 100), eeg(np.arange(400) / 100))
    with pytest.raises(GaitloopError, match=r"1: 'amp'.*2: 'amp'.*foreign\.xdf@1"):
        read_recording(path)
    assert read_recording(f"{path}@2").samples == 400
