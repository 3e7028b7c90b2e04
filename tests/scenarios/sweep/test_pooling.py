import numpy as np
import pytest

from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.sweep.pooling import Pooling

SHORT = {"rate": 100, "montage": ["Cz", "Pz"], "imu_rate": 0, "folds": 4}


@pytest.mark.parametrize(
    ("pooling", "trained", "tested"),
    [(Pooling("other"), [3], [4]), (Pooling("both", (0.45, 0.7)), [3, 3, 3, 3], [1, 1])],
)
def test_no_tested_sample_is_trained_on(pooling, trained, tested):
    protocol = {"calibration_trials": 4, "interval": (3, 3)}
    experiment = Experiment(load_scenario("slip", SHORT | {"protocol": protocol}), seed=2)
    training, tests = pooling.split(experiment, lambda: synthesize(experiment))
    for recordings, slips in ((training, trained), (tests, tested)):
        assert [sum(event.label == "slip" for event in each.events) for each in recordings] == slips
    samples = np.concatenate([each.eeg[0] for each in (*training, *tests)])
    assert len(np.unique(samples)) == len(samples)
