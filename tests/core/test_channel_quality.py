import numpy as np
import pytest
from scipy.signal import periodogram

from gaitloop import Recording
from gaitloop.core.channel_quality import grade_channels
from gaitloop.streams.files.reading import read_recording

RATE = 250
TIME = np.arange(4 * RATE) / RATE


def poor_channels(recording):
    graded = zip(recording.channels, grade_channels(recording), strict=True)
    return {name: quality.verdict for name, quality in graded if quality.verdict != "good"}


def test_each_fault_is_named_and_offsets_blinks_and_eyes_are_none():
    names = ["Cz", "C3", "C4", "Fz", "Pz", "Oz", "Fp1", "VU", "P3", "P4"]
    eeg = np.random.default_rng(0).normal(0, 15, (len(names), len(TIME)))
    eeg[1] = 187_500
    eeg[2] *= 12
    eeg[3] += 120 * np.sin(2 * np.pi * 60 * TIME)
    eeg[4] = np.nan
    eeg[5] += 30_000 + 400 * TIME
    eeg[6] += 900 * np.exp(-(((TIME - 1.5) / 0.08) ** 2))
    eeg[7] *= 12
    poor = poor_channels(Recording(eeg, RATE, names))
    assert poor == {"C3": "railed", "C4": "noisy", "Fz": "mains", "Pz": "flat"}


def test_one_railed_second_of_four_and_a_faint_channel_are_faults():
    eeg = np.random.default_rng(0).normal(0, 15, (4, len(TIME)))
    eeg[1, RATE : 2 * RATE] = 187_500
    eeg[2] *= 0.03
    assert poor_channels(Recording(eeg, RATE, ["Cz", "C3", "C4", "Fz"])) == {"C3": "railed", "C4": "flat"}


def test_quality_gives_true_sizes():
    times = np.arange(2500) / 250
    rhythm, hum = (np.sqrt(2) * np.sin(2 * np.pi * hertz * times) for hertz in (10, 60))
    signals = [9000 + 12 * rhythm, 12 * rhythm + 80 * hum, 0 * times, times]
    good, humming, flat, other = grade_channels(
        Recording(signals, 250, list("abcd"), ["eeg", "eeg", "eeg", "misc"])
    )
    assert [own.verdict for own in (good, humming, flat, other)] == ["good", "mains", "flat", "not judged"]
    assert (good.offset_uv, good.band_uv, humming.mains_uv) == pytest.approx((9000, 12, 80), rel=0.01)


@pytest.mark.parametrize("samples", [0, 7])
def test_a_few_samples_are_not_judged(samples):
    assert poor_channels(Recording(np.ones((1, samples)), RATE, ["Cz"])) == {"Cz": "not judged"}


def test_a_sound_real_recording_passes(data):
    assert poor_channels(read_recording(data / "eegmmidb" / "S001" / "S001R06.edf").crop(0, 10)) == {}


@pytest.mark.parametrize("rate", [125, 250])
def test_a_band_has_the_power_of_scipys_periodogram(rate):
    eeg = np.random.default_rng(0).normal(500, 10, (1, 5 * rate)) + np.arange(5 * rate)
    hertz, density = periodogram(eeg.reshape(5, rate), rate, "hann", detrend="linear")
    (quality,) = grade_channels(Recording(eeg, rate, ["Cz"], ["eeg"]))
    power = density[:, (hertz >= 1) & (hertz <= 40)].sum(axis=1)
    assert quality.band_uv == pytest.approx(np.sqrt(np.median(power)), rel=1e-9)
