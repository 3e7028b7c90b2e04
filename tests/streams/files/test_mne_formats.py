import struct

import edfio
import mne
import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.recording import Recording
from gaitloop.streams.files.reading import read_recording
from gaitloop.streams.files.sidecar import sidecar_of
from gaitloop.streams.files.writing import write_recording
from gaitloop.streams.overrides import Overrides

SIGNAL = np.random.default_rng(0).normal(0, 20, (3, 1000))


def edf(path, unit, factor):
    names = ("EEG Cz-REF", "T5", "Fc5.")
    signals = [
        edfio.EdfSignal(row / factor, 100, label=name, physical_dimension=unit)
        for name, row in zip(names, SIGNAL, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


@pytest.mark.parametrize(("unit", "factor"), [("uV", 1), ("UV", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3)])
def test_edf_units_and_names_are_understood(tmp_path, unit, factor):
    ours = read_recording(edf(tmp_path / "A.EDF", unit, factor))
    assert ours.channels == ("Cz", "P7", "FC5")
    np.testing.assert_allclose(ours.eeg, SIGNAL, atol=0.05)


@pytest.mark.parametrize("unit", ["", "counts", "V"])
def test_a_missing_or_implausible_unit_is_asked_for(tmp_path, unit):
    path = edf(tmp_path / "a.edf", unit, 1)
    with pytest.raises(GaitloopError, match="`unit`"):
        read_recording(path)
    np.testing.assert_allclose(read_recording(path, Overrides(unit="uV")).eeg, SIGNAL, atol=0.05)


def test_a_cut_off_edf_gives_its_intact_part(tmp_path):
    path = edf(tmp_path / "a.edf", "uV", 1)
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.warns(GaitloopWarning, match="cut off"):
        assert read_recording(path).samples == 800


def test_a_pause_in_a_discontinuous_edf_shifts_no_event(tmp_path):
    signal = edfio.EdfSignal(SIGNAL[0, :400], 100, label="Cz", physical_dimension="uV")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(3.5, None, "go")]).to_bytes()
    for old, new in [(b"EDF+C", b"EDF+D"), (b"+3\x14\x14", b"+8\x14\x14"), (b"+3.5\x14", b"+8.5\x14")]:
        content = content.replace(old, new)
    (tmp_path / "a.edf").write_bytes(content)
    with pytest.warns(GaitloopWarning, match="lost 500 samples"):
        ours = read_recording(tmp_path / "a.edf")
    assert [(event.onset, event.label) for event in ours.events] == [(3.0, "BAD_gap"), (8.5, "go")]
    np.testing.assert_allclose(ours.eeg[0, 800:], SIGNAL[0, 300:400], atol=0.05)


def test_gdf_opens_with_its_events(tmp_path):
    def each(form, value):
        return struct.pack("<" + form, value) * 3

    fixed = b"GDF 1.25" + b" " * 160 + b"2024030510000000" + struct.pack("<q44xqIII", 1024, 10, 1, 1, 3)
    labels = b"".join(name.ljust(16) for name in (b"EEG-C3", b"EEG-Cz", b"EOG-left"))
    ranges = each("d", -327.68) + each("d", 327.67) + each("q", -32768) + each("q", 32767)
    signals = (
        labels
        + b" " * 240
        + b"uV      " * 3
        + ranges
        + b" " * 240
        + each("I", 100)
        + each("I", 3)
        + bytes(96)
    )
    records = (SIGNAL * 100).round().astype("<i2").reshape(3, 10, 100).swapaxes(0, 1).tobytes()
    events = struct.pack("<B3BI2I2H", 1, 100, 0, 0, 2, 101, 501, 769, 771)
    (tmp_path / "a.gdf").write_bytes(fixed + signals + records + events)
    ours = read_recording(tmp_path / "a.gdf")
    assert (ours.channels[:2], ours.channel_types) == (("C3", "Cz"), ("eeg", "eeg", "eog"))
    assert [(event.onset, event.label) for event in ours.events] == [(1.0, "769"), (5.0, "771")]
    np.testing.assert_allclose(ours.eeg, SIGNAL, atol=0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_brainvision_header_may_be_saved_again_in_an_editor(tmp_path, recording, encoding):
    path = write_recording(recording, tmp_path / "a.vhdr")
    sidecar_of(path).unlink()
    for part in (path, path.with_suffix(".vmrk")):
        text = "; Second try\n" + part.read_text(encoding="utf-8").replace("=BINARY", "=binary")
        part.write_text(text, encoding=encoding, newline="\r\n")
    ours = read_recording(path.with_suffix(".eeg"))
    assert [event.label for event in ours.events] == [event.label for event in recording.events]
    np.testing.assert_allclose(ours.eeg, recording.eeg, atol=0.01)


def test_renamed_brainvision_files_find_each_other(tmp_path, recording):
    sidecar_of(write_recording(recording, tmp_path / "a.vhdr")).unlink()
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("subject 1"))
    assert len(read_recording(tmp_path / "subject 1.vhdr").events) == 3
    (tmp_path / "subject 1.vmrk").write_bytes(b"")
    with pytest.warns(GaitloopWarning, match="no events"):
        assert read_recording(tmp_path / "subject 1.vhdr").samples == recording.samples
    (tmp_path / "subject 1.eeg").unlink()
    with pytest.warns(GaitloopWarning), pytest.raises(GaitloopError, match="missing"):
        read_recording(tmp_path / "subject 1.vhdr")


@pytest.mark.parametrize(
    "suffix",
    [".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".xdf", ".cnt", ".eeg", ".raw", ".mat", ".docx"],
)
def test_a_file_that_is_not_what_it_says_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(GaitloopError, match=path.name):
        read_recording(path)


def test_only_the_scalp_electrodes_of_a_biosemi_file_are_eeg(tmp_path):
    names = ["Fz", "C3", "Cz", "EXG1", "GSR1", "Erg1", "Resp", "Plet", "Temp"]
    signals = [edfio.BdfSignal(SIGNAL[0], 100, label=name, physical_dimension="uV") for name in names]
    edfio.Bdf(signals).write(path := tmp_path / "a.bdf")
    for ours in (read_recording(path), Recording.from_mne(mne.io.read_raw(path, verbose="error"))):
        assert ours.channel_types == ("eeg",) * 3 + ("misc",) * 6
    named = read_recording(path, Overrides(channels="Fz,C3,Cz,behind ear"))
    assert named.channel_types == ("eeg",) * 4 + ("misc",) * 5
    np.testing.assert_allclose(named.eeg[3], SIGNAL[0], atol=0.01)


def test_emotivs_edf_gives_its_electrodes_and_markers(tmp_path):
    names = [
        "TIME_STAMP_s",
        "COUNTER",
        "INTERPOLATED",
        "AF3",
        "T7",
        "Pz",
        "RAW_CQ",
        "GYROX",
        "MARKER_HARDWARE",
        "CQ_AF3",
        "EQ_Pz",
    ]
    rows = dict.fromkeys(names, SIGNAL[0] + 4200) | {"MARKER_HARDWARE": 7.0 * (np.arange(1000) == 300)}
    ranges = {"physical_range": (0, 8191.875), "physical_dimension": "uV"}
    edfio.Edf([edfio.EdfSignal(row, 100, label=name, **ranges) for name, row in rows.items()]).write(
        tmp_path / "a.edf"
    )
    ours = read_recording(tmp_path / "a.edf")
    assert [n for n, kind in zip(names, ours.channel_types, strict=True) if kind == "eeg"] == names[3:6]
    assert [(event.onset, event.label) for event in ours.events] == [(3.0, "7")]


def test_running_out_of_memory_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(mne.io.BaseRaw, "get_data", lambda *_, **__: np.empty(2**58))
    with pytest.raises(GaitloopError, match="not enough memory"):
        read_recording(edf(tmp_path / "a.edf", "uV", 1))
