"""The numbering of live samples, fed by hand so that no clock is involved."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.streams.lsl.dejitter import Dejitterer

RATE = 250.0


def numbers(stamps, chunk, exact=False, arrivals=None):
    """The index that each sample is given."""
    dejitterer, arrivals = Dejitterer(1, RATE, exact), stamps if arrivals is None else arrivals
    for at in range(0, len(stamps), chunk):
        part = stamps[at : at + chunk]
        dejitterer.add(np.zeros((1, len(part))), part, arrivals[at + len(part) - 1])
    dejitterer.settle()
    runs = []
    while dejitterer.buffer:
        start, samples = dejitterer.buffer.take(10**9)
        runs.append(start + np.arange(samples.shape[1]))
    return np.concatenate(runs), dejitterer


@settings(max_examples=30)
@given(st.integers(1, 60), st.integers(200, 900), st.integers(0, 2000), st.booleans())
def test_a_gap_is_counted_to_the_sample_in_any_chunks(chunk, at, lost, exact):
    true = np.r_[:at, at + lost : 1200 + lost]
    np.testing.assert_array_equal(numbers(1000 + true / RATE, chunk, exact)[0], true)


@settings(max_examples=30)
@given(st.integers(1, 40), st.floats(0, 0.03), st.floats(0.998, 1.002), st.integers(0, 99))
def test_jitter_bursts_and_drift_are_no_gaps(chunk, jitter, drift, seed):
    """As from a program that stamps each chunk when it sends it."""
    late = np.random.default_rng(seed).uniform(0, jitter, 1500)[np.arange(1500) // chunk]
    stamps = np.arange(1500) / RATE * drift + late
    found, dejitterer = numbers(stamps, chunk)
    np.testing.assert_array_equal(found, np.arange(1500))
    assert dejitterer.time_of(1400 / RATE * drift + jitter / 2) == pytest.approx(
        1400 / RATE, abs=0.006 + jitter / 2
    )


def test_a_sender_that_stalls_and_catches_up_lost_nothing():
    stamps = np.arange(1500) / RATE
    stamps[700:800] = stamps[800]
    np.testing.assert_array_equal(numbers(stamps, 10)[0], np.arange(1500))


@pytest.mark.parametrize(
    ("true_rate", "named"), [(125, 125), (240, 240), (251, None), (256, 256), (1000, 1000)]
)
def test_a_wrong_rate_is_named_and_drift_is_not(true_rate, named):
    late = np.random.default_rng(0).uniform(0, 0.02, 500).repeat(10)
    dejitterer = numbers(np.arange(5000) / true_rate + late, 10)[1]
    assert dejitterer.wrong_rate == (named and pytest.approx(named, rel=0.015))


def test_a_clock_reset_is_measured_by_arrival():
    true = np.r_[:600, 1100:1700]
    found, dejitterer = numbers(np.r_[9000 + true[:600] / RATE, true[:600] / RATE], 10, arrivals=true / RATE)
    np.testing.assert_array_equal(found, true)
    assert dejitterer.clock_jumps == 1
