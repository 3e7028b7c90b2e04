import re

import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.notices import collected_notes
from gaitloop.core.recording import Event
from gaitloop.streams.files.reading import read_recording

SIGNAL = (1500 + np.random.default_rng(0).normal(0, 20, (2, 400))).round(3)
SIGNAL[1] -= 1500


def table(header, *columns):
    rows = zip(*columns, strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in ([header], *rows) if row[0] is not None)


MARKERS = ["Füße" if row == 100 else "" for row in range(400)]
CLEAN = table("time,Cz (µV),C3 (µV),marker", (np.arange(400) / 200).round(3), *SIGNAL, MARKERS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


SAVED = {
    "clean": (CLEAN, "utf-8"),
    "byte-order mark": (CLEAN, "utf-8-sig"),
    "UTF-16 with tabs": (CLEAN.replace(",", "\t"), "utf-16"),
    "UTF-16 with no mark": (CLEAN, "utf-16-le"),
    "Windows": (CLEAN.replace("\n", "\r\n"), "cp1252"),
    "semicolons and decimal commas": (GERMAN, "cp1252"),
    "times that kept their point": (re.sub(r"(?m)^(\d+),", r"\1.", GERMAN), "utf-8"),
    "thousands": (re.sub(r";1(\d{3},)", r";1.\1", GERMAN), "utf-8"),
    "quoted decimal commas": (re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN), "utf-8"),
    "rows quoted whole": (re.sub(r"(.+)", r'"\1"', CLEAN), "utf-8"),
    "titles": ("sep=,\nSession 3, left leg,,\n2024,,,\n\n# by the night shift\n" + CLEAN, "utf-8"),
    "header as a comment": ("# " + CLEAN, "utf-8"),
    "comment under the header": (f"{HEADER}\n# eyes open\n{BODY}", "utf-8"),
    "units in a row": (f"time,Cz,C3,marker\ns,uV,uV,\n{BODY}", "utf-8"),
    "units in a comment": (f"% Unit: microvolts\ntime,Cz,C3,marker\n{BODY}", "utf-8"),
    "blank rows": (CLEAN.replace("\n", "\n,,,\n\n"), "utf-8"),
    "stray spaces": (CLEAN.replace(",", " ,\u00a0 ").replace("\n", " \n "), "utf-8"),
    "letter case": (f"TIME,EEG CZ-REF [UV],c3_uv,Marker\n{BODY}", "utf-8"),
    "repeated header": (CLEAN.replace("\n1.0,", f"\n{HEADER}\n1.0,"), "utf-8"),
    "total row": (CLEAN + "Total,1,2,3\n", "utf-8"),
    "closing remark": (CLEAN + "Exported by some program", "utf-8"),
    "trailing separator": (CLEAN.replace("\n", ",\n"), "utf-8"),
    "pandas index": (
        "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
        "utf-8",
    ),
    "a time out of range": (CLEAN.replace("\n1.0,", "\n1e308,"), "utf-8"),
    "first time invalid": (CLEAN.replace("\n0.0,", "\n#DIV/0!,"), "utf-8"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, way):
    ours = read(*SAVED[way])
    assert (ours.rate, ours.channels, ours.events) == (200, ("Cz", "C3"), (Event(0.5, 0.0, "Füße"),))
    np.testing.assert_array_equal(ours.eeg, SIGNAL)


@pytest.mark.parametrize(
    ("header", "overrides", "asked"),
    [
        ("Cz,C3", {}, {"`rate`", "`unit`"}),
        ("Cz,C3", {"rate": 200}, {"`unit`"}),
        ("Cz,C3", {"unit": "uV"}, {"`rate`"}),
        ("Cz (uV),C3 (uV)", {}, {"`rate`"}),
        ("Cz (V),C3 (V)", {"rate": 200}, {"`unit`"}),
        ("Cz (counts),C3 (counts)", {"rate": 200}, {"`unit`"}),
        (None, {"rate": 200, "unit": "uV", "channels": "Cz,C3,C4"}, {"`channels`"}),
    ],
)
def test_the_message_asks_for_exactly_what_is_missing(read, header, overrides, asked):
    with pytest.raises(GaitloopError) as caught:
        read(table(header, *SIGNAL), **overrides)
    assert set(re.findall("`[a-z]+`", str(caught.value))) == asked


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e6), ("mV", 1e3), ("µV", 1), ("0,5uV", 0.5)])
@pytest.mark.parametrize("separator", [",", " ", "   ", "\t"])
def test_bare_numbers_open_with_overrides(read, unit, factor, separator):
    text = table(None, *SIGNAL / factor).replace(",", separator)
    ours = read(text, rate=200, unit=unit, channels="CZ, T5")
    assert ours.channels == ("Cz", "P7")
    np.testing.assert_allclose(ours.eeg, SIGNAL)


def test_one_column_with_decimal_commas_is_one_channel(read):
    ours = read(table("Cz", SIGNAL[0]).replace(".", ","), rate=200, unit="uV")
    np.testing.assert_array_equal(ours.eeg, SIGNAL[:1])


def test_channels_can_name_a_time_column_and_leave_one_out(read):
    ours = read(table("a,b,c", np.arange(400) / 200, *SIGNAL), unit="uV", channels="time,-,Cz")
    assert (ours.rate, ours.channels) == (200, ("Cz",))


@pytest.mark.parametrize(
    "stamps",
    [
        (1.7e9 + np.arange(400) / 256).round(3),
        (1.7e12 + np.arange(400) * 1000 / 256).round(),
        [f"2024-03-05 10:00:{row / 256:06.3f}" for row in range(400)],
        [f"{'23:59:59' if row < 256 else '00:00:00'}.{round(row % 256 / 0.256):03}" for row in range(400)],
        np.arange(400) / 256 + np.random.default_rng(0).uniform(0, 0.006, 400),
    ],
    ids=["unix s", "unix ms", "date", "over midnight", "jitter"],
)
def test_the_rate_comes_from_any_kind_of_stamp(read, stamps):
    ours = read(table("Timestamp,Cz,C3", stamps, *SIGNAL), unit="uV")
    assert (ours.rate, ours.samples) == (256, 400)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("time", np.arange(400) / 200),
        ("Sample Index", np.arange(400) % 256),
        ("Counter", (np.arange(400) - 260) % 2**16),
    ],
)
def test_lost_rows_keep_their_time(read, column, values):
    kept = np.r_[:250, 270:400]
    with pytest.warns(GaitloopWarning, match="lost 20 samples"):
        ours = read(table(f"{column},Cz,C3", values[kept], *SIGNAL[:, kept]), rate=200, unit="uV")
    np.testing.assert_array_equal(ours.eeg[:, kept], SIGNAL[:, kept])
    assert ours.events == (Event(1.25, 0.1, "BAD_gap"),)


def test_a_gap_longer_than_the_counter_is_found_from_the_stamps(read):
    samples = np.r_[:1000, 1600:2600]
    stamps = 1.7e12 + 4 * (samples - samples % 5)
    text = table("Sample Index,EXG Channel 0,Timestamp", samples % 256, np.resize(SIGNAL[0], 2000), stamps)
    with pytest.warns(GaitloopWarning, match="lost 600 samples"):
        assert read("%Sample Rate = 250 Hz\n" + text).samples == 2600


@pytest.mark.parametrize("title", ["", "# rate = 200 kHz\n"])
def test_a_rate_over_the_limit_names_the_limit(read, title):
    with pytest.raises(GaitloopError, match="200,000 Hz, and the limit is 100 kHz"):
        read(title + table("time,C3 (uV),C4 (uV)", (np.arange(400) / 2e5).round(6), *SIGNAL))


def test_every_column_that_is_left_out_is_named(read):
    header = "time,Timestamp,Counter,Cz,Acc_X,CQ_Cz,Cz impedance,BAT,,"
    times = np.arange(400) / 200
    with collected_notes() as notes:
        ours = read(
            table(header, times, times, [0] * 400, *np.resize(SIGNAL, (6, 400)), [""] * 400), unit="uV"
        )
    assert ours.channels == ("Cz",)
    assert notes == ["Columns left out: Timestamp, Counter, Acc_X, CQ_Cz, Cz impedance, BAT, column 9."]


def test_a_counter_that_restarts_is_named(read):
    with pytest.warns(GaitloopWarning, match="jumps back"):
        ours = read(table("Counter,Cz,C3", 3000 + np.arange(400) % 200, *SIGNAL), rate=200, unit="uV")
    np.testing.assert_array_equal(ours.eeg, SIGNAL)


def test_a_word_among_the_numbers_is_named_with_its_line(read):
    with pytest.raises(GaitloopError, match=r"Line 2 .*'oops' in the column Cz"):
        read(CLEAN.replace(str(SIGNAL[0, 0]), "oops"))


def test_an_empty_cell_is_held_and_a_cut_row_dropped(read):
    with pytest.warns(GaitloopWarning, match="1 missing"):
        assert read(CLEAN.replace(str(SIGNAL[0, 9]), "")).eeg[0, 9] == SIGNAL[0, 8]
    with pytest.warns(GaitloopWarning, match="cut off"):
        assert read(CLEAN[:-12]).samples == 399


def test_held_labels_last_and_trigger_pulses_do_not(read):
    states, pulses = np.repeat([0, 1], 200), np.where(np.arange(400) // 4 == 5, 7, 0)
    ours = read(table("Cz,label,Trigger", SIGNAL[0], states, pulses), rate=200, unit="uV")
    found = [(event.onset, round(event.duration, 6), event.label) for event in ours.events]
    assert found == [(0.0, 1.0, "0"), (0.1, 0.0, "7"), (1.0, 1.0, "1")]


def test_a_muse_export_gives_its_raw_channels_and_its_blinks(read):
    stamps = [f"2024-03-05 10:00:{row / 256:06.3f}" for row in range(400)]
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,HeadBandOn,HSI_TP9,Battery,Elements"
    lines = table(header, stamps, SIGNAL[0], *SIGNAL, *SIGNAL, *np.ones((3, 400))).splitlines()
    lines.insert(129, stamps[127] + ",,,,,,,,,/muse/elements/blink")
    with collected_notes() as notes:
        ours = read("\n".join(lines))
    assert (ours.rate, ours.samples, ours.channels) == (256, 400, ("TP9", "AF7", "AF8", "TP10"))
    assert [(event.label, round(event.onset, 1)) for event in ours.events] == [("/muse/elements/blink", 0.5)]
    assert any("microvolts" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "g", "degree"),
    [
        ("// Update Rate: 100.0Hz\nPacketCounter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z", 9.80665, np.pi / 180),
        ("OutputRate:,100Hz\nPacketCounter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,Euler_X", 9.80665, 1),
        ("# fs = 100\nsample,ax (g),ay (g),az (g),gx (°/s),gy (°/s),gz (°/s)", 1, 1),
    ],
    ids=["Xsens MT", "Xsens DOT", "plain"],
)
def test_imus_come_out_in_si_units(read, header, g, degree):
    rng = np.random.default_rng(0)
    force, spin = rng.normal([[0], [0.6], [0.8]], 0.1, (3, 400)), rng.normal(0, 30, (3, 400))
    text = table(header, (np.arange(400) + 65400) % 2**16, *force * g, *spin * degree)
    sensor = read(text, name="walk_lb.txt").imu["lower_back"]
    assert sensor.rate == 100
    np.testing.assert_allclose(sensor.acceleration, force * 9.80665)
    np.testing.assert_allclose(sensor.angular_velocity, np.radians(spin))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("Dear colleague,\nthe data follows tomorrow.\n", "no table of numbers"),
        (HEADER, "no table of numbers"),
        ("\x00\x01\x02\x03abcdefghij" * 99, "not a text file"),
        (",".join(["1.5"] * 5000) + "\n", "limit is 2,048"),
        ("time,Mag_X\n0,1\n1,2\n", "neither EEG nor a complete IMU"),
    ],
    ids=range(6),
)
def test_what_is_not_a_recording_is_refused_by_cause(read, text, cause):
    with pytest.raises(GaitloopError, match=cause):
        read(text)


@pytest.mark.filterwarnings("ignore::gaitloop.core.errors.GaitloopWarning")
@given(
    st.lists(
        st.tuples(st.integers(0, 260), st.integers(0, 9), st.text(',;"\n\t 0159.-e#xinf', max_size=4)),
        max_size=4,
    )
)
def test_a_damaged_table_opens_or_is_refused(tmp_path_factory, edits):
    text = CLEAN[:260]
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, encoding="utf-8")
    try:
        ours = read_recording(path)
    except GaitloopError:
        return
    assert np.isfinite(ours.eeg).all()
