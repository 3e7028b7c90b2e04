import numpy as np
import pytest

from gaitloop.decoders.preprocessing.cleaning import cleaning_steps
from gaitloop.decoders.preprocessing.pipeline import Preprocessor
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.sweep.shared_cleaning import cleaned


@pytest.mark.slow
def test_cleaning_once_gives_the_signal_that_a_decoder_would_have_made():
    scenario = load_scenario("turn90", {"rate": 100, "montage": "cap8", "protocol.baseline": 16})
    whole, steps = synthesize(Experiment(scenario), 24), ("highpass:0.5", "asr:3", "average-reference")
    training, test = whole.crop(0, 18), whole.crop(18, 24)
    inside = Preprocessor([training], 0.1)
    inside.extend([training], cleaning_steps(steps, (), inside.layout, 0))
    _, (once,) = cleaned([training], [test], steps, 0.1, 0)
    np.testing.assert_allclose(once.eeg, next(inside.transform([test])).eeg, atol=1e-3)
