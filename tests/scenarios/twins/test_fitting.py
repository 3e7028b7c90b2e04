"""Twins of synthetic people, whose true signals are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt, welch
from scipy.stats import kurtosis

from gaitloop import Event
from gaitloop.api.arguments import make_experiment
from gaitloop.core.errors import GaitloopError
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.twins.designs import DESIGNS, score_designs
from gaitloop.scenarios.twins.fitting import fit_twin_model
from gaitloop.synth.twin.twin_file import write_twin

SHORT = {"preparation": 0, "rest": 4.0, "imagery": 4.0, "periods": 4, "calibration_trials": 9, "free": 1.0}
IMAGERY = {"rate": 128, "montage": "cap8", "protocol": SHORT}
WALKING = {"rate": 128, "montage": "slip", "protocol.interval": [6.0, 8.0]}
TASK = load_scenario("imagery").task


def record(scenario, subject, settings, seed=0):
    experiment = make_experiment(scenario, subject=subject, seed=seed, settings=settings)
    person = experiment.subject(0, keep_truth=True)
    return synthesize(experiment, subject=person), person.truth()


@pytest.fixture
def fit(tmp_path):
    def fit(recording, scenario="imagery"):
        loaded = load_scenario(scenario)
        twin = fit_twin_model([(loaded.task, [recording])], loaded.body.speed, {})
        write_twin(twin, tmp_path / "person.twin")
        return twin, tmp_path / "person.twin"

    return fit


@pytest.fixture(scope="module")
def imagining():
    return record("imagery", "strong", IMAGERY | {"subject.mains.amplitude": 6})


def scores(recording):
    third = recording.duration / 3
    runs = [recording.crop(part * third, (part + 1) * third) for part in range(3)]
    return score_designs(runs, TASK, [design for design in DESIGNS if design.suits(recording)])


def twin_scores(path):
    return np.mean([scores(record("imagery", path, IMAGERY, seed)[0]) for seed in range(3)], axis=0)


def average(signal, onsets, start, stop):
    lags = np.arange(round(start * 128), round(stop * 128))
    samples = [
        round(onset * 128) for onset in onsets if 0 < onset + start < onset + stop < signal.shape[1] / 128 - 1
    ]
    return signal[:, np.array(samples)[:, None] + lags].mean(axis=1)


def times(events, label):
    return [event.onset for event in events if event.label == label]


@pytest.mark.slow
def test_a_twin_has_its_persons_spectra_tails_mains_and_scores(imagining, fit):
    person, truth = imagining
    _, path = fit(person)
    twin, twin_truth = record("imagery", path, IMAGERY)
    (frequencies, real), (_, made) = (welch(each.eeg, 128, nperseg=128) for each in (person, twin))
    assert np.abs(np.log(made / real))[:, (frequencies > 0) & (frequencies < 56)].mean() < 0.2
    band = butter(2, (1, 40), "bandpass", fs=128, output="sos")
    real, made = (sosfiltfilt(band, each.eeg) for each in (person, twin))
    assert np.abs(np.corrcoef(real) - np.corrcoef(made)).max() < 0.15
    assert 0.3 < np.median(kurtosis(made, axis=1)) / np.median(kurtosis(real, axis=1)) < 3
    mains = [each.signals["mains"].std(axis=1) for each in (truth, twin_truth)]
    np.testing.assert_allclose(*mains, atol=0.15 * mains[0].max())
    assert scores(person).mean() > 0.7
    assert np.abs(twin_scores(path) - scores(person)).mean() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_the_twin_of_a_person_at_chance_is_at_chance(fit, seed):
    _, path = fit(record("imagery", "null", IMAGERY, seed)[0])
    assert abs(twin_scores(path).mean() - 0.5) < 0.035


@pytest.mark.slow
def test_faults_of_the_recording_stay_in_the_twin(imagining, fit):
    eeg = imagining[0].eeg.copy()
    eeg[3] = eeg[2]
    eeg[:7] -= eeg[:7].mean(axis=0)
    eeg[7], eeg[:, 5000:5200], eeg[:, -300:] = 12.0, np.nan, 0.0
    twin, path = fit(replace(imagining[0], eeg=eeg))
    assert twin.origin["rank"] == 5
    assert [fault.split(" in ")[0] for fault in twin.origin["faults"]] == ["PO8: flat", "Cz and C4: bridged"]
    made = record("imagery", path, IMAGERY | {"protocol": SHORT | {"position": "riding"}})[0].eeg
    assert made[0].std() > 1
    assert max(made[7].std(), (made[3] - made[2]).std(), made[:7].sum(axis=0).std()) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("channels", [["Cz"], ["C3", "C4"]])
def test_one_or_two_channels_make_a_twin(imagining, fit, channels):
    person = imagining[0].pick(channels)
    twin = record("imagery", fit(person)[1], IMAGERY | {"montage": "imagery"})[0]
    assert twin.channels == person.channels
    np.testing.assert_allclose(np.diff(twin.eeg).std(axis=1), np.diff(person.eeg).std(axis=1), rtol=0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda person: person.crop(0, 27), "Too few trials of 'imagery' for a twin: 3 usable"),
        (
            lambda person: replace(person, events=[e for e in person.events if e.label != "rest"]),
            "no 'rest' events",
        ),
        (
            lambda person: replace(person, channels=[f"EEG {n}" for n in range(8)]),
            "no channel with a 10-05 name",
        ),
        (lambda person: replace(person, eeg=0 * person.eeg), "Too few trials.*good signal"),
        (lambda person: replace(person, rate=50.0), "needs at least 64"),
    ],
)
def test_a_recording_that_cannot_give_a_twin_is_refused(imagining, fit, change, message):
    with pytest.raises(GaitloopError, match=message):
        fit(change(imagining[0]))


@pytest.mark.slow
@pytest.mark.parametrize("steps", ["imu", "heel_strike"])
def test_a_walker_gives_back_the_gait_artifact_the_potential_and_the_blinks(fit, steps):
    settings = WALKING | {"imu_rate": 100 * (steps == "imu"), "subject.gait.scale": 2}
    person, truth = record("obstacle", "typical", settings)
    strikes = [Event(time, 0.0, steps) for time in times(truth.events, "heel_strike")] * (steps != "imu")
    _, path = fit(replace(person, events=[*person.events, *strikes]), "obstacle")
    twin, twin_truth = record("obstacle", path, WALKING)

    def alike(first, second):
        return (
            np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.8 and 0.7 < second.std() / first.std() < 1.2
        )

    assert alike(
        *(average(t.signals["gait"], times(t.events, "heel_strike"), 0, 0.7) for t in (truth, twin_truth))
    )
    assert alike(
        *(
            average(t.signals["obstacle"], times(recording.events, "obstacle"), 0, 0.7)
            for recording, t in ((person, truth), (twin, twin_truth))
        )
    )
    real, made = (len(times(t.events, "blink")) for t in (truth, twin_truth))
    assert made == pytest.approx(real, rel=0.3)


@pytest.mark.slow
def test_the_jolt_of_a_slip_is_as_large_in_the_twin(fit):
    settings = WALKING | {"subject.jolt.slip": 25}
    person, _ = record("slip", "typical", settings)
    path = fit(person, "slip")[1]
    twin, _ = record("slip", path, WALKING)
    with pytest.raises(GaitloopError, match="slip_artifacts cannot be switched off"):
        record("slip", path, WALKING | {"subject.slip_artifacts": False})
    band = butter(2, (2, 30), "bandpass", fs=128, output="sos")
    before, after = (
        [
            average(sosfiltfilt(band, r.eeg - r.eeg.mean(axis=0)) ** 2, times(r.events, "slip"), *span).mean()
            for r in (person, twin)
        ]
        for span in ((-1.0, -0.3), (0.05, 0.5))
    )
    assert after[0] > 3 * before[0]
    assert after[1] / before[1] == pytest.approx(after[0] / before[0], rel=0.4)
