import numpy as np
import pytest
from scipy.signal import periodogram, windows

from gaitloop import Event, Recording
from gaitloop.report.epochs import FREQUENCIES, EpochCutter


def epochs_of(signal, rate=250.0, breaks=()):
    noise = np.random.default_rng(0).normal(0, 0.05, (2, len(signal)))
    eeg = noise + np.outer([1, 0.5], signal)
    return EpochCutter(Recording(eeg, rate, ("Cz", "Fz"), ("eeg", "eeg"), [Event(0, 0, "x")]), breaks)


def test_an_averaged_potential_keeps_its_latency_and_size():
    time, onsets = np.arange(10_000) / 250, np.array([5.0, 15.0, 25.0])
    epochs = epochs_of(sum(-8 * np.exp(-(((time - onset - 0.3) / 0.05) ** 2)) for onset in onsets))
    times, trials = epochs.potentials(onsets, (-0.5, 1.0), (0.0, 30.0))
    mean = trials.mean(axis=0)[0]
    assert times[mean.argmin()] == pytest.approx(0.3, abs=0.008)
    assert mean.min() == pytest.approx(-8, rel=0.05)


def test_a_rhythm_is_found_at_its_frequency_and_no_epoch_spans_a_gap():
    epochs = epochs_of(np.sin(2 * np.pi * 21 * np.arange(10_000) / 250), breaks=[(15.2, 15.4)])
    _, trials = epochs.cut(np.array([5.0, 15.0, 25.0]), (0.0, 1.0))
    assert len(trials) == 2
    assert FREQUENCIES[epochs.log_power(trials, 0.1)[1].mean(axis=(0, 1, 2)).argmax()] == 21


def test_the_spectrum_is_the_documented_periodogram():
    epochs = epochs_of(np.random.default_rng(1).normal(0, 5, 2000) + np.arange(2000) / 10)
    _, trials = epochs.cut(np.array([2.0]), (0.0, 0.5))
    taper = windows.hann(trials.shape[-1] + 2)[1:-1]
    _, expected = periodogram(trials, epochs.rate, taper, nfft=125, detrend="linear")
    np.testing.assert_allclose(
        epochs.log_power(trials, 0.1)[1][:, :, 0], np.log(expected[..., 4:41]), atol=1e-6
    )


@pytest.mark.parametrize(("flat_seconds", "bad"), [(0, []), (9, []), (10, ["Fz"])])
def test_a_channel_is_bad_from_a_quarter_of_the_recording(flat_seconds, bad):
    eeg = np.random.default_rng(0).normal(0, 5, (2, 4000))
    eeg[1, : 100 * flat_seconds] = 0
    assert EpochCutter(Recording(eeg, 100.0, ("Cz", "Fz"), ("eeg", "eeg"))).bad_channels() == bad
