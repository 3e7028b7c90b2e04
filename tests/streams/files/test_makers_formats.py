"""Each maker's format, written by its layout or by the maker's library, gives the same microvolts."""

import struct
import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.files.reading import files_behind, read_recording
from gaitloop.streams.overrides import Overrides

NAMES = ("C3", "Cz", "C4", "Pz")
COUNTS = np.random.default_rng(0).normal(0, 200, (4, 1000)).round()
SIGNAL = COUNTS / 10
RATE = 250


def frames(rows, kind):
    return np.asarray(rows).T.astype(kind).tobytes()


def check(path, names=NAMES, events=(), signal=SIGNAL, **overrides):
    ours = read_recording(path, Overrides(**overrides))
    rows = [row for row, kind in enumerate(ours.channel_types) if kind == "eeg"]
    assert (ours.rate, tuple(ours.channels[row] for row in rows)) == (RATE, names)
    np.testing.assert_allclose(ours.eeg[rows], signal, atol=0.01)
    assert [(round(event.onset, 3), event.label) for event in ours.events] == list(events)
    return ours


def test_eeglab_in_matlab_7_3(tmp_path):
    def store(group, name, value):
        is_text = isinstance(value, str)
        array = np.array([[ord(c)] for c in value], "u2") if is_text else np.atleast_2d(value).T.astype(float)
        group.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_(
            "char" if is_text else "double"
        )
        return group[name].ref

    with h5py.File(tmp_path / "a.set", "w", userblock_size=512) as file:
        cells = file.create_group("#refs#")
        for name, value in {"data": SIGNAL, "srate": RATE, "nbchan": 4, "pnts": 1000, "trials": 1}.items():
            store(file, name, value)
        structs = {"chanlocs": {"labels": NAMES}, "event": {"type": ("go", "stop"), "latency": (251, 501)}}
        for name, fields in structs.items():
            file.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
            for field, values in fields.items():
                refs = [[store(cells, f"{field}{n}", value)] for n, value in enumerate(values)]
                file[name].create_dataset(field, data=refs, dtype=h5py.ref_dtype)
    with (tmp_path / "a.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    ours = check(tmp_path / "a.set", events=[(1.0, "go"), (2.0, "stop")])
    assert ours.events[0].origin == "annotations"


def test_neuroscan_with_its_bad_channel(tmp_path):
    setup, data = bytearray(900), frames(COUNTS, "<i2")
    struct.pack_into("<H4xH", setup, 370, 4, RATE)
    struct.pack_into("<i", setup, 864, 1000)
    struct.pack_into("<i", setup, 886, 1200 + len(data))
    for row, name in enumerate(NAMES):
        place = (np.cos(row), np.sin(row) * row)
        setup += struct.pack("<10s4xB4x2f32xf8xf", name.encode(), name == "C4", *place, 204.8, 0.1)
    events = struct.pack("<BiiHBBi", 1, 8, 0, 7, 0, 0, 1200 + 8 * 251)
    (tmp_path / "a.cnt").write_bytes(setup + data + events)
    assert check(tmp_path / "a.cnt", events=[(1.0, "7")]).bads == ("C4",)


@pytest.mark.parametrize(("unit", "factor", "is_rf64"), [("uV", 1, 0), ("mV", 1000, 1)])
def test_ant_without_its_bipolar_input(tmp_path, unit, factor, is_rf64):
    pyeep = pytest.importorskip("antio.libeep").pyeep
    channels = pyeep.create_channel_info()
    for name in (*NAMES, "BIP1"):
        pyeep.add_channel(channels, name, "CPz", unit)
    file = pyeep.write_cnt(str(tmp_path / "a.cnt"), RATE, channels, is_rf64)
    pyeep.add_samples(file, (COUNTS[[0, 1, 2, 3, 0]] / 128).T.ravel().tolist(), 5)
    pyeep.close(file)
    (tmp_path / "a.trg").write_text("0.004 10\n1.000 2500 7\n")
    check(tmp_path / "a.cnt", events=[(1.0, "7")], signal=COUNTS / 128 * factor)
    (tmp_path / "a.cnt").write_bytes((tmp_path / "a.cnt").read_bytes()[:-20])
    with pytest.raises(GaitloopError, match="cut off"):
        read_recording(tmp_path / "a.cnt")


def test_a_reader_that_needs_a_package_names_it(tmp_path, monkeypatch):
    for module in ("antio", "antio.parser"):
        monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(100))
    with pytest.raises(GaitloopError, match="pip install --upgrade antio"):
        read_recording(tmp_path / "a.cnt")


@pytest.mark.parametrize(("version", "kind", "bits", "span"), [(4, ">f4", 0, 0), (2, ">i2", 12, 512)])
def test_egi_simple_binary(tmp_path, version, kind, bits, span):
    header = struct.pack(">i6hi5hih", version, 2024, 3, 5, 10, 0, 0, 0, RATE, 4, 1, bits, span, 1000, 1)
    rows = [*(COUNTS if bits else COUNTS / 8), np.arange(1000) == 250]
    (tmp_path / "a.raw").write_bytes(header + b"walk" + frames(rows, kind))
    check(tmp_path / "a.raw", ("E1", "E2", "E3", "E4"), [(1.0, "walk")], COUNTS / 8)


def test_egi_folder(tmp_path):
    writing = pytest.importorskip("mffpy.writer")
    signal = np.random.default_rng(0).normal(0, 20, (33, 1000)).astype("f4")
    samples, writer = writing.BinWriter(RATE), writing.Writer(str(path := tmp_path / "a.mff"))
    samples.add_block(signal)
    writer.addxml("fileInfo", recordTime=datetime(2024, 3, 5, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    check(path, tuple(f"E{n}" for n in range(1, 33)), signal=signal[:32])
    assert path / "signal1.bin" in files_behind(path)


def test_persyst_by_either_file(tmp_path):
    (tmp_path / "a.dat").write_bytes(frames(COUNTS, "<i2"))
    (tmp_path / "a.lay").write_text(
        f"[FileInfo]\nFile=a.dat\nSamplingRate={RATE}\nCalibration=0.1\nWaveformCount=4\nDataType=0\n"
        "[ChannelMap]\nC3-Ref=1\nCz-Ref=2\nC4-Ref=3\nPz-Ref=4\n"
        "[Patient]\nSex=f\nHand=r\nBirthDate=01/02/90\nTestDate=03/05/2024\nTestTime=10:00:00\n"
        "[Comments]\n1.0,2.0,0,100,walk\n"
    )
    for name in ("a.lay", "a.dat"):
        check(tmp_path / name, events=[(1.0, "walk")])


def test_nicolet(tmp_path):
    (tmp_path / "a.data").write_bytes(frames(COUNTS, "<i2"))
    (tmp_path / "a.head").write_text(
        f"elec_names=[{','.join(NAMES)}]\nconversion_factor=0.1\nnum_samples=1000\nsample_freq={RATE}\n"
        "start_ts=2024-03-05 10:00:00.000\n"
    )
    check(tmp_path / "a.data")


def test_nihon_kohden_keeps_its_midline(tmp_path):
    head, data = bytearray(6142 + 39), frames([*COUNTS + 2**15, np.zeros(1000)], "<u2")
    head[:16] = head[129:145] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", head, 145, 1, 1024)
    struct.pack_into("<BI", head, 1024 + 17, 1, 6142)
    struct.pack_into("<B25xHI6xB", head, 6142, 1, RATE, 40, 4)
    channels = b"".join(struct.pack("B9x", number) for number in (4, 17, 5, 18))
    (tmp_path / "a.EEG").write_bytes(head + channels + data)
    check(tmp_path / "a.EEG", signal=COUNTS * 3200 / 2**15)


def test_eximia_is_in_microvolts(tmp_path):
    rows = np.zeros((64, 1000))
    rows[4:] = COUNTS[0]
    (tmp_path / "a.nxe").write_bytes(frames(rows, "<i2"))
    np.testing.assert_allclose(
        read_recording(tmp_path / "a.nxe").pick(["Cz"]).eeg[0], COUNTS[0] * 5000 / 65535
    )


def test_neuroelectrics(tmp_path):
    pytest.importorskip("defusedxml")
    header = (
        "<nedf><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>4</TotalNumberOfChannels>"
        f"<EEGSamplingRate>{RATE}</EEGSamplingRate><NumberOfRecordsOfEEG>1000</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{''.join(f'<c>{name}</c>' for name in NAMES)}</EEGMontage></EEGSettings></nedf>"
    )
    samples = b"".join(
        bytes(6 * (at % 5 == 0))
        + b"".join(int(count).to_bytes(3, signed=True) for count in sample)
        + (5 * (at == 250)).to_bytes(4)
        for at, sample in enumerate(COUNTS.T)
    )
    (tmp_path / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + samples)
    check(tmp_path / "a.nedf", events=[(1.0, "5")], signal=COUNTS * 0.4e6 / (2**23 - 1))


@pytest.mark.parametrize(("data", "header"), [("a.cdt", "a.cdt.dpa"), ("a.dat", "a.dap")])
def test_curry(tmp_path, data, header):
    pytest.importorskip("curryreader")

    def listed(name, rows):
        return f"\n{name} START\n{name} END\n{name} START_LIST\n" + "\n".join(rows) + f"\n{name} END_LIST\n"

    times = "".join(
        f"Start{part} = 1\n" for part in ["Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"]
    )
    text = (
        f"FileVersion = 804\nNumSamples = 1000\nNumChannels = 4\nNumTrials = 1\nSampleFreqHz = {RATE}\n"
        f"SampleTimeUsec = 4000\nDataByteOrder = INTEL\nAmplifierInfo = \n{times}"
        "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 4\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", NAMES)
        + listed("SENSORS", ["-70 0 70", "0 0 100", "70 0 70", "0 70 70"])
        + listed("IMPEDANCE_VALUES", ["5 5 5 5"])
    )
    for name in (header, "a.rs3"):
        (tmp_path / name).write_text(text)
    (tmp_path / data).write_bytes(frames(SIGNAL, "<f4"))
    check(tmp_path / data)


def test_bci2000_with_its_names_offsets_and_gains(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 512 SourceCh= 4 StatevectorLen= 2 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 16 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {RATE}Hz\r\nSource list ChannelNames= 4 {' '.join(NAMES)} // names\r\n"
        "Source floatlist SourceChOffset= 4 0 50 0 0 0 % %\r\n"
        "Source floatlist SourceChGain= 4 0.1 0.1muV 1e-4mV 0.1 1 % %\r\n"
    )
    rows = [*COUNTS + np.array([[0], [50], [0], [0]]), 2 * (np.arange(1000) // 250 == 1)]
    (tmp_path / "a.dat").write_bytes((header.ljust(510) + "\r\n").encode() + frames(rows, "<i2"))
    ours = read_recording(tmp_path / "a.dat")
    assert (ours.channels[:4], ours.events[0].onset, ours.events[0].label) == (NAMES, 1.0, "2")
    np.testing.assert_allclose(ours.eeg[:4], SIGNAL)


def test_fieldtrip_asks_for_its_unit(tmp_path):
    trial, time = np.empty((2, 1), object)
    trial[0], time[0] = SIGNAL, np.arange(1000) / RATE
    data = {"label": np.array(NAMES, object), "trial": trial, "time": time, "fsample": RATE}
    savemat(tmp_path / "a.mat", {"data": data})
    with pytest.raises(GaitloopError, match="`unit`"):
        read_recording(tmp_path / "a.mat")
    check(tmp_path / "a.mat", unit="uV")
