import numpy as np
import pytest

import gaitloop
from gaitloop import Decision
from gaitloop.scenarios.built_in import scenario_names
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.scenario import load_scenario

LIGHT = {"rate": 128, "montage": "cap8", "imu_rate": 0}
BRIEF = LIGHT | {"protocol.calibration_trials": 1}


def always(label, every=0.5, fails_at=np.inf):
    class Stubborn:
        def fit(self, recordings):
            self.rate = recordings[0].rate
            return self

        def reset(self):
            self.samples = 0

        def push(self, eeg):
            before, self.samples = self.samples, self.samples + eeg.shape[1]
            if self.samples > fails_at * self.rate:
                raise ZeroDivisionError("oops")
            hop = round(every * self.rate)
            return [Decision(self.samples, label, 1.0)] * (self.samples // hop - before // hop)

    return Stubborn


def run(scenario, settings=None, **arguments):
    return gaitloop.run(scenario, body="kinematic", settings=BRIEF | (settings or {}), **arguments)


@pytest.mark.parametrize("scenario", scenario_names())
def test_the_oracle_is_perfect_in_every_scenario(scenario):
    settings = {"protocol.trials": {"course": 1, "imagery": 1, "turn90": 4}.get(scenario, 2)}
    metrics = run(scenario, settings, decoder="oracle").metrics
    assert (metrics["true_positive_rate"], metrics["false_positives_per_min"]) == (1, 0)
    assert metrics["balanced_accuracy"] == 1
    assert (metrics["collisions"], metrics["falls"]) == (0, None)
    assert metrics["distance_m"] > 2


@pytest.mark.parametrize("scenario", [name for name in scenario_names() if name != "course"])
def test_the_oracle_commands_the_body_from_a_replayed_recording(scenario):
    interval = {} if scenario == "imagery" else {"protocol.interval": [6, 6]}
    recording = gaitloop.synthesize(
        scenario, duration=45, settings=LIGHT | {"protocol.baseline": 0} | interval
    )
    result = run(scenario, source=recording, decoder="oracle")
    assert not result.cut_short
    # A turn must be commanded before its onset, which is when a replayed marker arrives.
    assert scenario == "turn" or result.metrics["true_positive_rate"] >= 0.5
    assert result.metrics["distance_m"] > 0


@pytest.mark.parametrize(
    ("scenario", "label", "outcome"),
    [
        ("imagery", "imagery", "distance_against_will_m"),
        ("gait-start", "rest", "starts_missed"),
        ("turn", "walk", "turns_missed"),
        ("turn", "turn", "turns_forced"),
        ("turn90", "left", "wrong_branches"),
    ],
)
def test_a_wrong_decoder_has_its_outcome_on_the_body(scenario, label, outcome):
    assert run(scenario, decoder=always(label), duration=50).metrics["outcomes"][outcome] >= 1


@pytest.mark.parametrize(
    ("scenario", "label"), [("obstacle", "obstacle"), ("slip", "slip"), ("gait-start", "start")]
)
def test_a_decoder_that_never_stops_firing_cannot_stall_the_protocol(scenario, label):
    settings = {"protocol.trials": 2, "protocol.interval": [4, 5]}
    metrics = run(scenario, settings, decoder=always(label, every=0.04)).metrics
    assert metrics["events"] == 2
    assert metrics["false_positives_per_min"] > 10


def test_a_delay_is_added_to_every_command_and_costs_clearance():
    prompt, late = (run("obstacle", decoder="oracle", delay=delay, duration=40).metrics for delay in (0, 0.4))
    assert late["latency_s"] - prompt["latency_s"] == pytest.approx(0.4)
    assert late["outcomes"]["clearance_m"] < prompt["outcomes"]["clearance_m"] - 0.05


def test_a_seed_repeats_and_another_differs():
    model = gaitloop.calibrate("imagery", decoder="fbcsp", settings=BRIEF)
    first, other, again = (run("imagery", model=model, seed=seed, duration=45).metrics for seed in (0, 1, 0))
    assert first == again != other


def test_a_model_meets_the_person_it_was_calibrated_on():
    model = gaitloop.calibrate("imagery", decoder="fbcsp", subject="weak", seed=7, settings=BRIEF)
    info = run("imagery", model=model, duration=1).info
    assert (info["seed"], info["subject"]) == (7, "weak")


def test_the_test_session_shares_no_noise_with_the_calibration():
    experiment = Experiment(load_scenario("imagery", LIGHT))
    first, second = (np.diff(experiment.subject(session).read(20).eeg[2]) for session in (CALIBRATION, TEST))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.5


def test_an_outage_stops_the_body_and_the_run_goes_on():
    settings = {"protocol.rest": 30}
    whole = run("imagery", settings, decoder=always("imagery"), duration=35).metrics
    metrics = run(
        "imagery", settings, decoder=always("imagery"), duration=35, faults=["outage:at=15,duration=5"]
    ).metrics
    assert (metrics["watchdog_stops"], metrics["lost_samples"]) == (1, 5 * 128)
    assert 3 < whole["distance_m"] - metrics["distance_m"] < 8


def test_a_decoder_that_raises_stops_the_body():
    result = run("imagery", decoder=always("imagery", fails_at=15), duration=60)
    assert "ZeroDivisionError: oops" in result.cut_short
    assert result.metrics["watchdog_stops"] == 1
    assert 15 < result.metrics["duration_s"] < 18.1
