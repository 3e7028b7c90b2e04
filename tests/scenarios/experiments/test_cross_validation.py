import numpy as np
import pytest

import gaitloop
from gaitloop import Decision, Event, GaitloopError, Recording
from gaitloop.scenarios.experiments.cross_validation import split
from gaitloop.scenarios.scenario import load_scenario

SMALL = {"rate": 128, "montage": "cap16", "protocol.calibration_trials": 6, "folds": 3}


def numbered(events, seconds=100):
    """A recording whose samples are their own numbers."""
    return Recording(np.arange(seconds * 100.0)[None], 100, ["Cz"], events=events)


@pytest.mark.parametrize(
    ("scenario", "events"),
    [
        ("imagery", [Event(5 * k, 5, ("rest", "imagery")[k % 2]) for k in range(20)]),
        ("turn", [Event(0, 9, "baseline"), *(Event(18 + 9 * k, 0, "turn") for k in range(9))]),
    ],
)
def test_no_sample_is_both_trained_and_tested_on_and_each_trial_is_tested_once(scenario, events):
    task, tested = load_scenario(scenario).single_task(), 0
    for training, test in split(task, [numbered(events)], 4):
        assert not any(np.intersect1d(part.eeg, test.eeg).size for part in training)
        assert not any(event.label == "baseline" for event in test.events)
        tested += sum(event.label in task.active for event in test.events)
    assert tested == sum(event.label in task.active for event in events)


@pytest.mark.parametrize("rate", [100, 128])
def test_the_oracle_makes_no_false_command_at_a_cue(rate):
    metrics = gaitloop.evaluate("imagery", decoder="oracle", settings=SMALL | {"rate": rate}).metrics
    assert (metrics["true_positive_rate"], metrics["false_positives_per_min"]) == (1, 0)
    assert metrics["balanced_accuracy"] == 1
    assert 0 < metrics["latency_s"] <= 0.021


def test_a_decoder_that_remembers_its_calibration_gains_nothing():
    class Memory:
        def fit(self, recordings):
            self.known = {
                sample: event.label
                for recording in recordings
                for event in recording.events
                for sample in recording.crop(event.onset, event.end).eeg[0]
            }
            return self

        def reset(self):
            self.samples = 0

        def push(self, eeg):
            self.samples += eeg.shape[1]
            return [Decision(self.samples, self.known.get(eeg[0, -1], "rest"), 1.0)]

    recording = numbered([Event(5 * k, 5, ("rest", "imagery")[k % 2]) for k in range(8)], 40)
    assert gaitloop.evaluate("imagery", recording, decoder=Memory).metrics["balanced_accuracy"] == 0.5


def test_a_strong_subject_is_decoded_and_the_null_subject_is_not():
    def score(subject):
        result = gaitloop.evaluate("imagery", decoder="fbcsp", subject=subject, settings=SMALL)
        return result.metrics["tasks"]["imagery"]["scores"]["balanced_accuracy"]

    assert score("strong")["low"] > 0.65
    assert score("null")["p_value"] > 0.01


def test_a_file_given_twice_is_refused():
    recording = numbered([Event(0, 5, "rest"), Event(5, 5, "imagery")])
    with pytest.raises(GaitloopError, match="twice"):
        gaitloop.evaluate("imagery", [recording, recording])


def test_fbcsp_scores_as_published_for_these_files(data):
    files = sorted((data / "eegmmidb/S001").glob("S001R[01][604].edf"))
    result = gaitloop.evaluate("imagery", files, decoder="fbcsp", events="T0=rest,T2=imagery")
    assert result.metrics["balanced_accuracy"] == pytest.approx(0.67, abs=0.04)
    assert len(result.metrics["folds"]) == 3
