from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import gaitloop
from gaitloop import Event, Recording
from gaitloop.decoders.model import fit_model
from gaitloop.scenarios.experiments.experiment import TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize


def test_a_lower_false_alarm_rate_raises_the_threshold(bench):
    strict, lax = (bench.fit("auto", "obstacle", false_alarms_per_min=target) for target in (0.2, 10))
    assert strict.threshold_ > lax.threshold_


def test_the_beamformer_is_steered_at_the_midline_despite_the_jolt(bench):
    (pattern,) = bench.fitted("auto", "slip").patterns().values()
    assert max(pattern, key=pattern.get) in ("FCz", "Cz")


@pytest.mark.slow
def test_when_asked_it_finds_slips_by_their_artifacts_alone():
    settings = {"rate": 125, "imu_rate": 0, "folds": 2, "protocol.interval": (4, 6)}
    ignoring, using = (
        gaitloop.evaluate("slip", subject="null", settings=settings | {"decoder.use_artifacts": use}).metrics
        for use in (False, True)
    )
    assert using["true_positive_rate"] > 0.8 > 0.4 > ignoring["true_positive_rate"]
    assert using["false_positives_per_min"] < 6


@pytest.mark.parametrize("scenario", ["imagery", "obstacle"])
def test_it_tolerates_a_new_reference_a_new_gain_and_a_loose_electrode(bench, scenario):
    decoder, test = bench.fitted("auto", scenario), bench.test(scenario)
    eeg = 2 * (test.eeg - test.eeg[9])
    eeg[4] += np.random.default_rng(0).normal(0, 300, test.samples)
    clean, degraded = (bench.accuracy(decoder, each)["value"] for each in (test, replace(test, eeg=eeg)))
    assert degraded > clean - 0.1 > 0.6


@pytest.mark.slow
def test_blinks_that_came_with_every_slip_are_not_learnt(bench):
    eyes = {"blinks.event_chance": 0.9, "jolt.scale": 0, "emg.startle_burst": 0, "task_scale": 1}
    scenario = bench.scenario("slip").changed({"montage": "slip", "subject": eyes})
    decoder = bench.make("auto", "slip").fit([synthesize(Experiment(scenario, seed=3))])
    blinking = scenario.changed({"subject": {"task_scale": 0, "blinks.scale": 3}})
    assert bench.accuracy(decoder, synthesize(Experiment(blinking, seed=3), session=TEST))["value"] < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("person", "runs", "least"),
    [("S001", (6, 10, 14), 0.78), ("S004", (6, 10, 14), 0.93), ("S004", (5, 9, 13), 0.95)],
    ids=["imagined", "a posterior response", "moved, with muscle activity"],
)
def test_real_feet(data, person, runs, least):
    files = [data / "eegmmidb" / person / f"{person}R{run:02}.edf" for run in runs]
    metrics = gaitloop.evaluate("imagery", files, events="T0=rest,T2=imagery").metrics
    assert metrics["balanced_accuracy"] >= least


def test_the_decoders_of_a_course_share_the_false_alarm_target(bench):
    parts = [
        (bench.task("obstacle").changed({"name": name}), [bench.calibration("obstacle")]) for name in "ab"
    ]
    model = fit_model("course", "auto", parts, {"false_alarms_per_min": 3})
    assert [each.summary_["false_alarms_per_min"] for each in model.decoders.values()] == [1.5, 1.5]
    assert model.settings == {"false_alarms_per_min": 3}


@pytest.mark.slow
def test_real_foot_lifts(data):
    found = loadmat(data / "mrcp_dorsiflexion" / "dorsiflexions.mat", simplify_cells=True)
    events = [Event(onset / 250, 0.0, "start") for onset in found["emgOnsets"].tolist()]
    lifts = Recording(-found["eegData"].T, 250, list(found["eegChannels"]), events=events)
    metrics = gaitloop.evaluate("gait-start", lifts).metrics
    assert metrics["true_positive_rate"] >= 0.7
    assert metrics["false_positives_per_min"] <= 4
