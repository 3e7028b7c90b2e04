"""Each device's export, written here as its maker describes it."""

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.notices import collected_notes
from gaitloop.core.recording import Event

COUNT = 640
ROWS = np.arange(COUNT)
RNG = np.random.default_rng(0)
EEG = RNG.normal(0, 20, (16, COUNT)).round(2)
FORCE = RNG.normal([[0], [0.6], [0.8]], 0.02, (3, COUNT)).round(3)
SPIN = RNG.normal(0, 30, (3, COUNT)).round(3)
INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")


def cells(marks, blank=""):
    return [marks.get(row, blank) for row in range(COUNT)]


UNICORN = "EEG 1,EEG 2,EEG 3,EEG 4,EEG 5,EEG 6,EEG 7,EEG 8,ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z"


@pytest.mark.parametrize("header", [f"{UNICORN},CNT,BAT,VALID,DT,STATUS\n", ""], ids=["header", "none"])
def test_unicorn_with_19_columns(read, rows, header):
    valid, status = cells({9: 0}, 1), cells({500: 3, 501: 3}, 0)
    ours = read(header + rows(*EEG[:8], *FORCE, *SPIN, ROWS + 7000, 93.333, valid, abs(EEG[8]), status))
    assert (ours.rate, ours.channel_types, ours.events) == (250, ("eeg",) * 8, (Event(2.0, 0.0, "3"),))
    np.testing.assert_array_equal(ours.eeg, EEG[:8])
    np.testing.assert_allclose(ours.imu["head"].acceleration, FORCE * 9.80665)
    np.testing.assert_allclose(ours.imu["head"].angular_velocity, np.radians(SPIN))


def test_unicorn_with_17_columns_and_no_header(read, rows):
    ours = read(rows(*EEG[:8], *FORCE, *SPIN, 100, ROWS + 1, 1))
    assert (ours.rate, len(ours.channels), list(ours.imu)) == (250, 8, ["head"])


@pytest.mark.parametrize("idle", [0, 65280, 1900288, -6291456])
def test_status_beside_electrodes_holds_the_triggers(read, rows, idle):
    text = rows(*EEG[:2], cells({500: idle + 3, 501: idle + 3}, idle))
    for header, channels in (("C3,C4,Status\n", None), ("", "C3,C4,Status")):
        ours = read(header + text, rate=250, unit="uV", channels=channels)
        assert ours.channels == ("C3", "C4")
        assert [(event.onset, int(event.label) & 0xFF) for event in ours.events] == [(2.0, 3)]


@pytest.mark.parametrize(
    ("first", "last"), [("PacketCounter", "Mag_X"), ("PacketCounter", "Cz"), ("Sample", "Mag_X")]
)
def test_an_imus_status_gives_no_events(read, rows, first, last):
    header = f"{first},Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,Status,{last}\n"
    ours = read(header + rows(ROWS, *FORCE, *SPIN, cells({500: 3}, 0), EEG[0]), rate=100, unit="uV,deg/s")
    assert (list(ours.imu), ours.events) == (["sensor"], ())


@pytest.fixture
def emotiv_pro(rows):
    def text(markers, rate=128, interpolated=0, hardware=0, kept=ROWS):
        header = [
            "Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated",
            *(f"EEG.{name}" for name in INSIGHT),
            "EEG.RawCq,EEG.FwBufferSize,MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware",
            "CQ.AF3,EQ.OVERALL,MOT.AccX,MOT.Q0,POW.AF3.Theta,PM.Focus.Raw",
        ]
        stamps = (1.7e9 + ROWS / rate).round(6)
        marked = (cells({row: values[at] for row, values in markers.items()}) for at in range(3))
        slow = cells({row: EEG[9, row] for row in ROWS[::4]})
        body = rows(
            *(stamps, stamps, ROWS % rate, interpolated, *EEG[:5] + 4200, EEG[6], EEG[7]),
            *(*marked, hardware, 4, *[slow] * 5),
        ).splitlines(keepends=True)
        title = (
            f"title:eeg_2, headset type:INSIGHT, sampling rate:eeg_{rate};mot_64, samples:640, version:2.1"
        )
        return f"{title}\n{','.join(header)}\n" + "".join(body[row] for row in kept)

    return text


@pytest.mark.parametrize("rate", [128, 256])
def test_emotiv_pro(read, emotiv_pro, rate):
    with collected_notes() as notes:
        ours = read(emotiv_pro({rate: (1, 1, 11), 2 * rate: (2, 1, 12)}, rate, hardware=cells({0: 1}, 0)))
    assert (ours.rate, ours.channels, ours.channel_types) == (rate, INSIGHT, ("eeg",) * 5)
    assert ours.events == (Event(0.0, 0.0, "1"), Event(1.0, 0.0, "11"), Event(2.0, 0.0, "12"))
    assert ours.events[1].origin == "MarkerValueInt"
    np.testing.assert_array_equal(ours.eeg, EEG[:5] + 4200)
    assert notes[-1] == (
        "Columns left out: OriginalTimestamp, EEG.RawCq, EEG.FwBufferSize, CQ.AF3, EQ.OVERALL, MOT.AccX, "
        "MOT.Q0, POW.AF3.Theta, PM.Focus.Raw."
    )


@pytest.mark.parametrize("end", [(-1, 2, 11), (1, 3, 11)])
def test_the_end_of_an_emotiv_interval_is_no_event(read, emotiv_pro, end):
    ours = read(emotiv_pro({128: (1, 2, 11), 192: (2, 1, 5), 384: end}))
    assert ours.events == (Event(1.0, 2.0, "11"), Event(1.5, 0.0, "5"))


def test_emotiv_s_interpolated_and_lost_samples_are_gaps(read, emotiv_pro):
    with pytest.warns(GaitloopWarning, match="16 samples as lost and interpolated"):
        ours = read(emotiv_pro({}, interpolated=(ROWS // 16 == 8).astype(int)))
    assert ours.events == (Event(1.0, 0.125, "BAD_gap"),)
    with pytest.warns(GaitloopWarning, match="lost 160 samples"):
        ours = read(emotiv_pro({512: (1, 1, 11)}, kept=np.r_[:256, 416:COUNT]))
    assert ours.events == (Event(2.0, 1.25, "BAD_gap"), Event(4.0, 0.0, "11"))


@pytest.mark.parametrize("padding", ["", "," * 10], ids=["as written", "from a spreadsheet"])
def test_emotiv_test_bench(read, rows, padding):
    title = (
        "title:walk, recorded:16.09.11 10.40.19, sampling:128, subject:7, labels:COUNTER  INTERPOLATED "
        "AF3 T7 Pz T8 AF4 RAW_CQ CQ_AF3 CQ_CMS GYROX GYROY MARKER MARKER_HARDWARE SYNC TIME_STAMP_s "
        f"TIME_STAMP_ms, chan:17, units:emotiv{padding}\n"
    )
    signals = (*EEG[:5] + 4200, EEG[5], 4, 4, *SPIN[:2])
    clock = (ROWS // 128, ROWS % 128 * 1000 // 128)
    ours = read(title + rows(ROWS % 129, 0, *signals, cells({256: 7}, 0), 0, 0, *clock, separator=", "))
    assert (ours.rate, ours.channels, ours.events) == (128, INSIGHT, (Event(2.0, 0.0, "7"),))
    np.testing.assert_array_equal(ours.eeg, EEG[:5] + 4200)


@pytest.fixture
def openvibe(rows):
    def text(events):
        listed = (cells({row: values[at] for row, values in events.items()}) for at in range(3))
        header = "Time:128Hz,Epoch,Fz,C3,Cz,C4,Event Id,Event Date,Event Duration\n"
        return header + rows((10 + ROWS / 128).round(2), ROWS // 32, *EEG[:4], *listed)

    return text


def test_openvibe(read, openvibe):
    events = {0: (32769, 10, 0), 128: ("768:769", "11.0:11.005", "0:2.5"), 129: (768, 11.01, 0)}
    ours = read(openvibe(events), unit="uV")
    assert (ours.rate, ours.channels) == (128, ("Fz", "C3", "Cz", "C4"))
    np.testing.assert_array_equal(ours.eeg, EEG[:4])
    assert [(round(e.onset, 3), e.duration, e.label, e.origin) for e in ours.events] == [
        (0.0, 0.0, "32769", "Event Id"),
        (1.0, 0.0, "768", "Event Id"),
        (1.005, 2.5, "769", "Event Id"),
        (1.008, 0.0, "768", "Event Id"),
    ]


@pytest.mark.parametrize("event", [("768:769", "11.0", "0:0"), (768, "soon", 0), (768, 11, -1)])
def test_openvibe_events_that_do_not_add_up_are_refused(read, openvibe, event):
    with pytest.raises(GaitloopError, match=r"Line 130 .* column Event D"):
        read(openvibe({128: event}), unit="uV")


@pytest.mark.parametrize("end", [";", ""])
def test_openvibe_s_old_layout_has_its_rate_in_the_first_row(read, rows, end):
    first, rest = rows((ROWS / 499).round(6), *EEG[:2], separator=";").split("\n", 1)
    ours = read(f"Time (s);C3;C4;Sampling Rate\n{first};499\n" + rest.replace("\n", f"{end}\n"), unit="uV")
    assert (ours.rate, ours.channels, ours.events) == (499, ("C3", "C4"), ())
    np.testing.assert_array_equal(ours.eeg, EEG[:2])


def shimmer(name, start=0.0, count=COUNT, marker=-1):
    """One sensor's columns, each with its name and unit on top."""
    values = {
        ("Timestamp_Unix", "ms"): (1.7e12 + 1000 * (start + ROWS / 51.2)).round(3),
        **{(f"Accel_LN_{a}", "m/(s^2)"): (v * 9.8).clip(max=7) for a, v in zip("XYZ", FORCE, strict=True)},
        **{(f"Accel_WR_{a}", "m/(s^2)"): v * 9.8 for a, v in zip("XYZ", FORCE, strict=True)},
        ("Battery", "mV"): 4000 + EEG[0],
        ("GSR_Skin_Resistance", "kOhms"): 400 + EEG[1],
        **{(f"Gyro_{a}", "deg/s"): v for a, v in zip("XYZ", SPIN, strict=True)},
        ("Mag_X", "local_flux"): EEG[2],
        ("Event_Marker", "no_units"): np.broadcast_to(marker, COUNT),
    }
    blank = [""] * (COUNT - count)
    return [[f"{name}_{label}_CAL", unit, *v[:count], *blank] for (label, unit), v in values.items()]


@pytest.mark.parametrize(
    ("sensor", "file", "place"),
    [("Shimmer_AB12", "walk_lb.csv", "lower_back"), ("S_LeftFoot", "walk.csv", "left_foot")],
)
@pytest.mark.parametrize("separator", ["\t", ",", ";"])
def test_shimmer(read, rows, separator, sensor, file, place):
    columns = shimmer(sensor, marker=np.where(ROWS == 256, 2, -1))
    ours = read(f'"sep={separator}"\n' + rows(*columns, "", separator=separator), name=file)
    assert (ours.channels, list(ours.imu), ours.events) == ((), [place], (Event(5.0, 0.0, "2"),))
    assert ours.imu[place].rate == 51.2
    np.testing.assert_allclose(ours.imu[place].acceleration, FORCE * 9.8)
    np.testing.assert_allclose(ours.imu[place].angular_velocity, np.radians(SPIN))


def test_each_shimmer_of_a_file_keeps_its_own_clock(read, rows):
    late = shimmer("Shimmer_AB12", start=1.5, count=200, marker=np.where(ROWS == 128, 2, -1))
    ours = read(rows(*late, *shimmer("Shimmer_lb")))
    found = {place: (sensor.start, sensor.acceleration.shape[1]) for place, sensor in ours.imu.items()}
    assert found == {"shimmer_ab12": (1.5, 200), "lower_back": (0.0, COUNT)}
    assert (ours.samples, ours.events) == (COUNT, (Event(4.0, 0.0, "2"),))


def test_shimmers_whose_clocks_are_far_apart_are_refused(read, rows):
    with pytest.raises(GaitloopError, match="starts 86,400 s after"):
        read(rows(*shimmer("Shimmer_lb"), *shimmer("Shimmer_lf", start=86_400)))


def sd_rows(channels, has_accelerometer):
    tails = (f",{','.join(map(str, FORCE[:, row]))}" * bool(has_accelerometer[row]) for row in ROWS)
    return "".join(
        f"{row % 256},{','.join(map(str, EEG[:channels, row]))}{tail}\n" for row, tail in enumerate(tails)
    )


@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("has_accelerometer", [ROWS % 10 == 1, ROWS % 10 == 0, ROWS > 500], ids=range(3))
def test_openbci_s_sd_export_has_an_accelerometer_in_some_rows(read, channels, has_accelerometer):
    ours = read(sd_rows(channels, has_accelerometer), rate=250, unit="uV")
    assert (ours.channel_types, ours.events) == (("eeg",) * channels, ())
    np.testing.assert_array_equal(ours.eeg, EEG[:channels])


@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("has_accelerometer", [ROWS % 10 == 1, ROWS % 10 > 2, ROWS < 0], ids=range(3))
def test_the_card_s_own_records_are_no_samples(read, channels, has_accelerometer):
    footer = "%STOP AT\n9661\n%Total time mS:\n24403\n%Over:\n1\n%block, uS\n77, 2400, \n"
    ours = read(
        f"%OBCI Data Log - 2015-01-14\n%START AT\n7280\n{sd_rows(channels, has_accelerometer)}{footer}"
    )
    assert ours.rate == 250
    np.testing.assert_array_equal(ours.eeg, EEG[:channels])


def hexadecimal(counts):
    return [
        f"{row % 256:02X},"
        + ",".join(f"{n % 2**24:06X}" for n in sample)
        + ",02A0,FF80,21A0" * (row % 5 == 3)
        for row, sample in enumerate(counts.T)
    ]


COUNTS = (EEG * 40 + np.linspace(-8e6, 8e6, 16)[:, None]).astype(int)


@pytest.mark.parametrize("channels", [8, 16])
def test_openbci_s_hexadecimal_sd_file(read, channels):
    lines = ["%START AT", "00001C70", *hexadecimal(COUNTS[:channels]), "%STOP AT", "000025BD", "\0" * 900]
    ours = read("\n".join(lines), name="OBCI_01.TXT")
    assert ours.rate == 250
    np.testing.assert_allclose(ours.eeg, COUNTS[:channels] * 4.5e6 / 24 / (2**23 - 1), rtol=1e-7)
    resaved = read("\n".join(lines).replace(",", "; "), unit="0.5uV")
    np.testing.assert_allclose(resaved.eeg, COUNTS[:channels] / 2)


def test_a_damaged_line_and_a_pause_on_an_sd_card_are_named(read):
    lines = hexadecimal(COUNTS[:8])
    lines[250] = lines[250][:20]
    lines[512:512] = ["%STOP AT", "000025BD", "%START AT", "0000315A"]
    with pytest.warns(GaitloopWarning) as caught:
        ours = read("\n".join(["%START AT", "00001C70", *lines]))
    assert (ours.samples, ours.events) == (COUNT, (Event(1.0, 0.004, "BAD_gap"),))
    assert all(words in " ".join(str(w.message) for w in caught) for words in ("1 damaged", "again 1 time"))
