"""The rules on half a second, which is all that a live stream shows."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from gaitloop.streams.channel_contents import Content, contents
from gaitloop.streams.files.reading import read_recording

RATE, SAMPLES = 250, np.arange(125)
RNG = np.random.default_rng(0)
EEG = RNG.normal(0, 20, (4, 125))
JITTER = RNG.uniform(0, 0.003, 125)
PULSE = SAMPLES // 3 == 20
CHANNELS = {
    "counter": (SAMPLES + 148049, Content.COUNTER),
    "counter with losses": (np.cumsum(RNG.choice([1, 1, 1, 2, 3], 125)), Content.COUNTER),
    "counter that runs down": (-SAMPLES % 256, Content.COUNTER),
    "seconds": (5000 + SAMPLES / RATE + JITTER, Content.TIME),
    "milliseconds": (1000 * (SAMPLES / RATE + JITTER), Content.TIME),
    "seconds in 32 bits": (np.float32(5e5 + SAMPLES / RATE), Content.TIME),
    "trigger": (255 * PULSE, Content.CODE),
    "trigger that was taken for volts": (3e6 * PULSE, Content.CODE),
    "trigger under status bits": (PULSE - 6291456, Content.CODE),
    "flag": (0 * SAMPLES + 1, Content.FLAG),
    "flat": (0 * SAMPLES, Content.FLAT),
    "flat but for noise": (EEG[0] / 1000, Content.FLAT),
    "flat soon": (np.where(SAMPLES < 5, abs(EEG[0]).round(), 0), Content.FLAT),
    "railed": (0 * SAMPLES - 187500.02, Content.FLAT),
    "railed but for a moment": (187500 - abs(EEG[0]) * PULSE, None),
    "clipped mains": ((3e6 * np.sin(SAMPLES / 20)).clip(-187500, 187500), None),
    "settling fast": (EEG[0] / 10 + 2e5 * np.exp(-SAMPLES / 100), None),
    "settling slowly": (EEG[0] / 10 - 2e5 * np.exp(-SAMPLES / 7500), None),
    "slow wave": (50 + 40 * np.cos(SAMPLES / 60), None),
}


def refused(channels, rate=None):
    return set(contents(list(channels), rate)) - {None, Content.FLAT}


@pytest.mark.parametrize(("values", "content"), CHANNELS.values(), ids=CHANNELS)
def test_each_kind_is_known(values, content):
    assert contents([*EEG, values.astype(float)], RATE) == [None] * 4 + [content]


@pytest.mark.parametrize(("gravity", "motion"), [(1, 0.003), (1, 0.2), (9.81, 0.03), (1000, 0.03)])
def test_an_accelerometer_is_known_at_rest_and_in_motion(gravity, motion):
    force = gravity * np.random.default_rng(0).normal([[0], [0.6], [0.8]], motion, (3, 125))
    assert contents([*EEG, *force], RATE) == [None] * 4 + [Content.ACCELERATION] * 3


def test_a_quiet_electrode_is_not_taken_for_the_first_axis():
    force = np.random.default_rng(0).normal([[0], [1], [0.05]], 0.003, (3, 125))
    assert contents([*EEG, EEG[0] / 40, *force], RATE) == [None] * 5 + [Content.ACCELERATION] * 3


@given(st.integers(0, 2**32), st.sampled_from([0, 6, 600, 20_000]), st.sampled_from([1, 1e-3, 1e-6]))
def test_eeg_is_taken_for_nothing_else_at_any_offset_and_in_any_unit(seed, offset, unit):
    rng = np.random.default_rng(seed)
    eeg = rng.normal(rng.normal(0, offset, (16, 1)), rng.uniform(10, 30, (16, 1)), (16, 300))
    assert not any(contents(list(eeg * unit)))


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["unicorn/*.csv", "eegmmidb/S001/S001R01.edf", "xdf_muse/*.xdf"])
def test_no_half_second_of_real_eeg_is_refused(data, pattern):
    ours = read_recording(next(data.glob(pattern)))
    eeg, length = ours.eeg[np.equal(ours.channel_types, "eeg")][:8], round(ours.rate / 2)
    assert not refused(eeg, ours.rate)
    for start in range(0, ours.samples - length, length):
        assert not refused(eeg[:, start : start + length], ours.rate), start
