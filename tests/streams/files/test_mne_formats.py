import struct

import edfio
import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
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


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".xdf", ".docx"])
def test_a_file_that_is_not_what_it_says_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(GaitloopError, match=path.name):
        read_recording(path)
