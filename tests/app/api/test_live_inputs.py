"""A session's signal is never quite the calibration's. These runs replay it on the virtual clock."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

import gaitloop
from gaitloop.scenarios.experiments.closed_loop import RunOptions, run_session
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario

QUICK = {"rate": 128, "protocol.calibration_trials": 2, "protocol.baseline": 2, "protocol.warm_up": 2}


@pytest.fixture(scope="module", params=["auto", "fbcsp"])
def person(request):
    first, second = (
        gaitloop.synthesize("imagery", settings=QUICK, subject="strong", session=k) for k in (0, 1)
    )
    return gaitloop.calibrate("imagery", [first], decoder=request.param), second.crop(0, 25)


def probabilities(model, source):
    session = run_session(Experiment(load_scenario("imagery")), model, RunOptions(source, body="kinematic"))
    return np.array(
        [d.probability if d.label == "imagery" else 1 - d.probability for d in session.event_log.decisions]
    )


def test_large_offsets_another_order_and_extra_channels_change_no_decision(person):
    model, recording = person
    offsets = np.random.default_rng(0).uniform(-60_000, 60_000, (len(recording.eeg), 1))
    names = [f"EEG {name.upper()}-REF" for name in recording.channels]
    eeg = np.vstack([(recording.eeg + offsets)[::-1], np.ones(recording.samples)])
    other = replace(recording, eeg=eeg, channels=[*names[::-1], "AUX"], channel_types=())
    np.testing.assert_allclose(probabilities(model, other), probabilities(model, recording), atol=1e-3)


def test_another_rate_gives_nearly_the_same_decisions(person):
    model, recording = person
    faster = replace(recording, eeg=resample_poly(recording.eeg, 125, 32, axis=1, padtype="edge"), rate=500)
    assert np.abs(probabilities(model, faster) - probabilities(model, recording)).mean() < 0.1


def test_faults_can_be_scheduled_in_the_scenario_file(person, tmp_path):
    model, recording = person
    path = tmp_path / "rehearsal.toml"
    path.write_text(gaitloop.show("imagery") + '\n[[faults]]\nkind = "outage"\nat = 5\nduration = 2\n')
    result = gaitloop.run(path, model=model, source=recording, body="kinematic")
    assert result.metrics["lost_samples"] == 2 * 128
