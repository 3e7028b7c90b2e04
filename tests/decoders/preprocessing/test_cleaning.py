from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from gaitloop import Recording
from gaitloop.decoders.preprocessing.cleaning import cleaning_steps
from gaitloop.decoders.preprocessing.h_infinity import DRIFT, GAMMA, START
from gaitloop.decoders.preprocessing.pipeline import Preprocessor
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize

STEPS = [
    "notch",
    "highpass:1",
    "bandpass:1-40",
    "h-infinity",
    "asr",
    "average-reference",
    "interpolate:1",
    "ica",
]


def cleaned(names, calibration, recording=None):
    preprocessor = Preprocessor([calibration], 0.1)
    preprocessor.extend([calibration], cleaning_steps(names, (), preprocessor.layout, 0))
    return next(preprocessor.transform([recording or calibration])).eeg


def band(eeg, low, high):
    return sosfiltfilt(butter(2, (low, high), "band", fs=125, output="sos"), eeg)


def test_h_infinity_is_the_published_recursion_with_inverses():
    rng = np.random.default_rng(0)
    eeg = np.c_[np.zeros(4), 0.3 * rng.normal(size=(4, 299))]
    ours = cleaned(["h-infinity"], Recording(eeg, 100, ["Fz", "Cz", "V", "H"], ["eeg", "eeg", "eog", "eog"]))
    weights, covariance = np.zeros((3, 2)), START * np.eye(3)
    for sample, found in zip(eeg.T, ours.T, strict=True):
        r = np.r_[sample[2:], 1.0]
        p = np.linalg.inv(np.linalg.inv(covariance) - np.outer(r, r) / GAMMA**2)
        error = sample[:2] - r @ weights
        weights += np.outer(p @ r / (1 + r @ p @ r), error)
        covariance = np.linalg.inv(
            np.linalg.inv(covariance) + (1 - GAMMA**-2) * np.outer(r, r)
        ) + DRIFT * np.eye(3)
        assert found[:2] == pytest.approx(error, abs=1e-9)


@pytest.mark.parametrize("step", ["h-infinity", "ica"])
def test_blinks_are_removed(bench, step):
    def record(scale):
        changes = {"subject.blinks": {"scale": scale, "rate": 25}}
        return synthesize(Experiment(bench.scenario("imagery").changed(changes), seed=3), 80)

    blinking, still = record(1.5), record(0)
    blinks = band(blinking.eeg[0] - still.eeg[0], 1, 8)[2500:]
    left = band(cleaned(["highpass", step], blinking)[0], 1, 8)[2500:]
    assert abs(left @ blinks / (blinks @ blinks)) < 0.2


def test_ica_removes_muscle_activity(bench):
    quiet, rng = bench.calibration("imagery"), np.random.default_rng(0)
    muscle = band(rng.normal(0, 60, quiet.samples), 25, 60) * (np.arange(quiet.samples) % 500 < 100)
    noisy = replace(quiet, eeg=quiet.eeg + np.outer(np.eye(14)[3], muscle))
    assert abs(cleaned(["ica"], noisy)[3] @ muscle / (muscle @ muscle)) < 0.1


def test_asr_removes_a_burst_and_leaves_the_rest(bench):
    calibration, rng = bench.calibration("turn"), np.random.default_rng(0)
    quiet = calibration.crop(0, 15)
    burst = np.zeros_like(quiet.eeg)
    burst[:10, 1000:1250] = np.outer(rng.normal(size=10), 800 * np.sin(np.arange(250) * 0.6))
    before, after = cleaned([], quiet), cleaned(["asr"], calibration, replace(quiet, eeg=quiet.eeg + burst))
    assert np.median(np.abs(after - before)[:, :990]) == 0
    assert band(after - before, 5, 30)[:, 1030:1250].std() < 0.1 * burst[:, 1030:1250].std()


def test_a_flat_channel_is_interpolated_while_it_is_flat(bench):
    whole = bench.calibration("imagery").crop(0, 20)
    eeg = whole.eeg.copy()
    eeg[5, 500:2000] = 7.0
    true, found = cleaned([], whole)[5], cleaned(["interpolate:2"], replace(whole, eeg=eeg))[5]
    assert np.ptp(found[500:720]) == 0
    assert np.corrcoef(band(found[800:1990], 1, 30), band(true[800:1990], 1, 30))[0, 1] > 0.9
    assert np.array_equal(found[2020:], true[2020:])


@pytest.mark.slow
def test_every_step_goes_before_every_decoder(bench, case):
    decoder, eeg = bench.fit(*case, cleaning=STEPS), bench.test(case[1]).eeg[:, :800]
    whole = bench.decode(decoder, eeg)
    decoder.reset()
    assert [each for block in np.array_split(eeg, 47, axis=1) for each in decoder.push(block)] == whole
    assert whole != bench.decode(bench.fitted(*case), eeg)
    assert "eye_components_removed" in decoder.summary()
