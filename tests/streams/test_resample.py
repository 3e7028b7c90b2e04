from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.core.recording import Recording
from gaitloop.streams.adapt import adapt_recording
from gaitloop.streams.resample import Resampler

RATES = st.sampled_from([128.0, 160.0, 250.0, 256.0, 499.7, 1000.0, 2048.0])


@settings(max_examples=30)
@given(RATES, RATES, st.lists(st.integers(0, 600), max_size=6))
def test_resampling_is_the_same_in_any_blocks_and_so_reads_no_future(rate_in, rate_out, cuts):
    signal = np.random.default_rng(0).normal(size=(2, 600))
    resampler, edges = Resampler(rate_in, rate_out), [0, *sorted(cuts), 600]
    parts = [resampler.push(a, signal[:, a:b])[1] for a, b in pairwise(edges)]
    np.testing.assert_array_equal(np.hstack(parts), Resampler(rate_in, rate_out).push(0, signal)[1])


@pytest.mark.parametrize(("rate_in", "rate_out"), [(1000, 160), (160, 500), (256, 250)])
def test_a_rhythm_on_a_large_offset_passes_with_only_the_stated_delay(rate_in, rate_out):
    def wave(times):
        return 60_000 + 10 * np.sin(2 * np.pi * 20 * times)

    ours = adapt_recording(
        Recording([wave(np.arange(2 * rate_in) / rate_in)], rate_in, ["Cz"]), ["Cz"], rate_out
    )
    expected = wave(np.arange(2 * rate_out) / rate_out - Resampler(rate_in, rate_out).delay)
    np.testing.assert_allclose(ours.eeg[0, rate_out // 4 :], expected[rate_out // 4 :], atol=0.05)
    assert np.abs(ours.eeg - 60_000).max() < 12


def test_what_the_lower_rate_cannot_hold_is_removed():
    tone = np.sin(2 * np.pi * 150 * np.arange(2000) / 1000)
    assert np.abs(Resampler(1000, 160).push(0, tone[None])[1][:, 40:]).max() < 0.002
