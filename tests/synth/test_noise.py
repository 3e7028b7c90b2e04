import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import signal, stats

from gaitloop.core.seeds import generator
from gaitloop.synth import noise

RATES = st.sampled_from([64.0, 500.0, 4096.0])


def assert_same_shape(ours, theirs, rate):
    """The same response, up to a positive gain."""
    hertz = np.geomspace(0.1, 0.49 * rate, 40)
    ratio = signal.sosfreqz(ours, hertz, fs=rate)[1] / signal.sosfreqz(theirs, hertz, fs=rate)[1]
    np.testing.assert_allclose(ratio, abs(ratio[20]), rtol=1e-6)


@given(RATES, st.floats(0.5, 15), st.floats(0.5, 16))
def test_the_band_filter_is_scipys_butterworth(rate, low, width):
    theirs = signal.butter(2, (low, low + width), "bandpass", fs=rate, output="sos")
    assert_same_shape(noise.band_filter(low, low + width, rate), theirs, rate)


@given(RATES, st.floats(5, 30), st.floats(2, 12))
def test_the_peak_is_scipys_resonator(rate, frequency, width):
    b, a = signal.iirpeak(frequency, frequency / width, rate)
    np.testing.assert_allclose(
        noise.peak_filter(frequency, width, 2.0, rate)[0], [*(a + 2 * b), *a], atol=1e-12
    )


@given(RATES, st.floats(0.5, 2.5), st.floats(0.3, 3))
def test_the_power_law_has_its_stated_poles_and_zeros(rate, slope, knee):
    poles = knee * 4.0 ** np.arange(6)
    theirs = signal.zpk2sos(*np.exp(-2 * np.pi * np.array([poles * 2**slope, poles]) / rate), 1.0)
    assert_same_shape(noise.power_law_filter(slope, knee, rate), theirs, rate)


def test_white_noise_is_the_normal_quantile_of_the_generators_bits():
    bits = generator(1).bit_generator.random_raw(20_000).view(np.uint16)
    expected = stats.norm.ppf((bits + 0.5) / 2**16).reshape(-1, 4)
    np.testing.assert_allclose(noise.white(generator(1), 20_000, 4), expected, rtol=1e-7)


@pytest.mark.parametrize("rows", [1, 7])
def test_coloured_noise_is_filtered_white_noise_times_its_envelope(rows):
    sections, rng = noise.band_filter(8, 12, 250), generator(2)
    envelope = noise.Envelope(rng, rows, 0.4, 250)
    chunks = [(noise.white(rng, noise.CHUNK, rows), envelope.chunk()) for _ in range(3)]
    white, gains = np.concatenate(chunks, axis=1)
    expected = (signal.sosfilt(sections, white, axis=0) * gains)[noise.CHUNK :]
    coloured = noise.ColouredNoise(generator(2), rows, sections, 0.4, 250)
    np.testing.assert_allclose(np.vstack([coloured.chunk(), coloured.chunk()]), expected, atol=1e-10)
