import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop.core.errors import GaitloopWarning
from gaitloop.core.recording import Event
from gaitloop.streams.files.text.counters import read_counter
from gaitloop.streams.files.text.devices import PLAIN

GANGLION = {
    "firmware 2, accelerometer": np.r_[0, np.repeat(np.arange(1, 101), 2)],
    "firmware 2": np.r_[0, np.repeat(np.arange(101, 201), 2)],
    "no packet 0": np.repeat(np.arange(101, 201), 2),
    "firmware 3, accelerometer": np.repeat(np.arange(100), 2),
    "firmware 3": np.repeat(np.arange(100, 200), 2),
    "a number for each row": np.arange(201),
}
EEG = np.random.default_rng(0).normal(0, 20, (4, 1400)).round(2)
TITLE = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 200 Hz\n"
HEADER = "Sample Index,EXG Channel 0,EXG Channel 1,EXG Channel 2,EXG Channel 3,Timestamp\n"


@pytest.mark.parametrize("header", [HEADER, ""], ids=["header", "none"])
@pytest.mark.parametrize("cycle", GANGLION)
def test_a_ganglion_keeps_both_rows_of_each_packet(read, rows, cycle, header):
    stamps = (1.7e9 + np.arange(1400) // 2 / 100).round(3)
    ours = read(TITLE + header + rows(np.resize(GANGLION[cycle], 1400), *EEG, stamps))
    assert (ours.rate, ours.events) == (200, ())
    np.testing.assert_array_equal(ours.eeg, EEG)


@given(st.sampled_from(list(GANGLION)), st.integers(0, 200), st.integers(1, 400), st.integers(1, 90))
def test_any_lost_packets_of_a_ganglion_are_counted(cycle, start, first, count):
    counts = np.resize(np.roll(GANGLION[cycle], -start), 1400).astype(float)
    packets = np.cumsum(np.diff(counts, prepend=counts[0]) != 0)
    kept = np.flatnonzero((packets < first) | (packets >= first + count))
    np.testing.assert_array_equal(read_counter(counts[kept], PLAIN.cycles).steps, np.diff(kept))


@pytest.mark.parametrize("lost", [2, 197, 201, 436])
def test_a_ganglion_s_gap_of_a_round_or_more_is_found_from_the_stamps(read, rows, lost):
    kept = np.r_[:407, 407 + lost : 1400]
    counts = np.resize(GANGLION["firmware 2, accelerometer"], 1400)
    with pytest.warns(GaitloopWarning, match=f"lost {lost} samples"):
        ours = read(TITLE + HEADER + rows(counts[kept], *EEG[:, kept], (1.7e9 + kept / 200).round(3)))
    assert ours.events == (Event(407 / 200, lost / 200, "BAD_gap"),)
    np.testing.assert_array_equal(ours.eeg[:, kept], EEG[:, kept])


@pytest.mark.parametrize(
    "counts",
    [np.arange(1400) % 128, np.arange(1400) % 250 + 1, np.arange(1400) // 2 % 256, np.arange(1400) // 14],
    ids=["to 127", "to 250", "two rows a packet", "fourteen rows a packet"],
)
def test_an_unknown_device_s_counter_neither_drops_nor_adds_samples(read, rows, counts):
    ours = read("Counter,Cz\n" + rows(counts, EEG[0]), rate=200, unit="uV")
    np.testing.assert_array_equal(ours.eeg, EEG[:1])
