from functools import cache

import pytest

from gaitloop.decoders.registry import make_decoder
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario

SMALL = {"rate": 100, "montage": "cap8", "imu_rate": 100, "subject.preset": "strong"}
PROTOCOL = {"calibration_trials": 8, "interval": (5.0, 6.0), "baseline": 0.0}


@pytest.fixture(scope="session")
def session_of():
    @cache
    def make(name, session=0):
        return synthesize(
            Experiment(load_scenario(name, SMALL | {"protocol": PROTOCOL}), seed=4), session=session
        )

    return make


@pytest.fixture(scope="session")
def fitted(session_of):
    @cache
    def make(decoder, name, **settings):
        return make_decoder(decoder, load_scenario(name).single_task(), settings).fit([session_of(name)])

    return make
