import re
from contextlib import nullcontext

import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError, GaitloopWarning
from gaitloop.core.recording import Event

ROWS = np.arange(600)
RNG = np.random.default_rng(0)
EEG = RNG.normal(0, 20, (4, 600)).round(2)
FORCE = RNG.normal([[0], [0.6], [0.8]], 0.03, (3, 600)).round(3)
TRIGGER = np.where(ROWS // 5 == 50, 7, 0)
NOT_EEG = {
    "counter": ([ROWS + 1000], "a counter"),
    "counter that wraps": ([ROWS % 256], "a counter"),
    "packets": ([ROWS // 2 % 100], "a counter"),
    "flag": ([1], "a flag"),
    "battery": ([87], "a battery"),
    "falling battery": ([np.where(ROWS < 400, 93.333, 86.667)], "a battery"),
    "trigger": ([TRIGGER], "a trigger code"),
    "trigger that idles high": ([TRIGGER + 65280], "a trigger code"),
    "trigger in volts": ([TRIGGER / 7 * 3.3], "a trigger code"),
    "trigger among blanks": ([[code or "" for code in TRIGGER]], "a trigger code"),
    "class": ([ROWS // 100 % 2 + 1], "a trigger code"),
    "seconds": ([(ROWS / 250).round(3)], "a time stamp"),
    "unix time of each block": ([1.7e9 + ROWS // 100 * 0.4], "a time stamp"),
    "g": (FORCE, "an accelerometer"),
    "m/s²": (FORCE * 9.81, "an accelerometer"),
    "g between zeros": (FORCE * (ROWS % 10 == 0), "an accelerometer"),
}
ELECTRODES = {
    "flat": 0,
    "flat at an offset": -13.25,
    "railed": 187500,
    "railed below": -187500.02,
    "between the rails": np.where(ROWS // 100 % 2, 187500, -187500),
    "railed after a while": np.where(ROWS < 40, EEG[0], 187500.02),
    "flat after a while, in counts": np.where(ROWS < 40, EEG[0].round() + 500, 0),
    "drifting": EEG[0] + 5 * ROWS,
    "settling": EEG[0] - 2e5 * np.exp(-ROWS / 600),
}


def suggestion(caught):
    return re.search("`channels='(.*)'`", str(caught.value))[1]


@pytest.mark.parametrize("kind", NOT_EEG)
def test_a_column_that_cannot_be_eeg_is_named_and_the_suggestion_works(read, rows, kind):
    columns, words = NOT_EEG[kind]
    text = rows(*EEG[:2], *columns, *EEG[2:])
    with pytest.raises(GaitloopError, match=f"cannot be EEG: {words}[a-z ]* in column 3") as caught:
        read(text, rate=250, unit="uV")
    ours = read(text, rate=250, unit="uV", channels=suggestion(caught))
    np.testing.assert_array_equal(ours.eeg, EEG)


@pytest.mark.parametrize(
    "header", ["", "Ch1,Ch2,Ch3,Ch4,Ch5,Ch6,Ch7,Ch8,Ch9,Ch10\n", "0,1,2,3,4,5,6,7,8,9\n"]
)
def test_the_suggestion_keeps_the_time_the_trigger_and_an_imu(read, rows, header):
    text = header + rows(*EEG[:2], *FORCE, *EEG[1:], (ROWS / 250).round(3), TRIGGER)
    with pytest.raises(GaitloopError) as caught:
        read(text, channels="C3,C4")
    assert suggestion(caught) == "Ch1,Ch2,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,time,trigger"
    ours = read(text, unit="uV,deg/s", channels=suggestion(caught))
    assert (ours.rate, list(ours.imu), ours.events) == (250, ["sensor"], (Event(1.0, 0.0, "7"),))


def test_the_suggestion_leaves_out_unused_inputs_and_keeps_a_flat_electrode(read, rows):
    with pytest.raises(GaitloopError) as caught:
        read(rows(ROWS % 256, *EEG[:2], 0, *FORCE, 0, 0, 0, 1.7e9 + ROWS / 250, 0))
    assert suggestion(caught) == "counter,Ch2,Ch3,Ch4,-,-,-,-,-,-,time,-"


@pytest.mark.parametrize("kind", ELECTRODES)
def test_a_bad_electrode_is_still_an_electrode(read, rows, kind):
    is_constant = not np.ptp(ELECTRODES[kind])
    with pytest.warns(GaitloopWarning, match="may not be EEG: Ch5") if is_constant else nullcontext():
        assert read(rows(*EEG, ELECTRODES[kind]), rate=250, unit="uV").channel_types == ("eeg",) * 5


def test_a_strange_name_with_a_trigger_s_values_is_not_eeg_unless_the_user_says_so(read, rows):
    text = "Forehead,Left ear,Phase,EEG back\n" + rows(*EEG[:2], TRIGGER, TRIGGER)
    with pytest.warns(GaitloopWarning, match=r"Phase .* a trigger code"):
        assert read(text, rate=250, unit="uV").channel_types == ("eeg", "eeg", "misc", "eeg")
    assert read(text, rate=250, unit="uV", channels="Cz,Pz,Oz,C3").channel_types == ("eeg",) * 4


def test_one_row_with_a_cell_too_many_is_still_refused(read, rows):
    lines = rows(*EEG).splitlines()
    lines[400] += ",5"
    with pytest.raises(GaitloopError, match=r"Line 401 .* 5 cells"):
        read("\n".join(lines), rate=250, unit="uV")
