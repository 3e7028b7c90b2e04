from functools import cache

import pytest

from gaitloop.core.event_log import EventLog, LoggedDecision, LogMessage
from gaitloop.decoders.registry import DECODERS, make_decoder
from gaitloop.scenarios.experiments.experiment import CALIBRATION, TEST, Experiment
from gaitloop.scenarios.experiments.synthesis import synthesize
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.scoring.scores import score_task

MONTAGE = ["Fp1", "Fz", "FCz", "C3", "C1", "Cz", "C2", "C4", "CPz", "Pz", "VU", "VD", "HL", "HR"]
PROTOCOLS = {
    "imagery": {"calibration_trials": 6, "rest": 3.0, "imagery": 3.0, "free": 0.0},
    "gait-start": {"calibration_trials": 24, "interval": (3.0, 4.0)},
    "turn": {"calibration_trials": 24, "interval": (6.0, 7.0), "baseline": 20.0},
    "turn90": {"calibration_trials": 40, "interval": (3.0, 4.0), "baseline": 20.0},
    "obstacle": {"calibration_trials": 24, "interval": (3.0, 5.0)},
    "slip": {"calibration_trials": 24, "interval": (3.0, 5.0)},
}
SUBJECTS = {
    "clear": {
        "preset": "strong",
        "task_scale": 3.0,
        "contact.scale": 0.0,
        "background.slow": 0.0,
        "blinks.amplitude": 140,
    },
    "null": {"preset": "null", "artifact_scale": 0.0},
}
NETWORKS = ("cnn", "lstm", "gru", "cnn-lstm")
HOMES = {
    "auto": "imagery",
    "fbcsp": "imagery",
    "riemann": "turn",
    "hjorth": "turn90",
    "polynomial": "obstacle",
    "mrcp": "gait-start",
    "xdawn": "obstacle",
    **dict.fromkeys(NETWORKS, "slip"),
}


class Bench:
    """Short synthetic sessions and decoders fitted to them, each made once."""

    def __init__(self):
        self.fitted = cache(self.fit)

    @staticmethod
    @cache
    def scenario(name, subject="clear"):
        changes = {"montage": MONTAGE, "rate": 125, "imu_rate": 0, "subject": SUBJECTS[subject]}
        return load_scenario(name, changes | {"protocol": PROTOCOLS[name]})

    def task(self, name):
        return self.scenario(name).single_task(cued=True)

    @staticmethod
    @cache
    def _session(name, subject, session):
        return synthesize(Experiment(Bench.scenario(name, subject), seed=3), session=session)

    def calibration(self, name, subject="clear"):
        return self._session(name, subject, CALIBRATION)

    def test(self, name, subject="clear"):
        return self._session(name, subject, TEST)

    def make(self, decoder, scenario, **settings):
        if decoder in NETWORKS:
            pytest.importorskip("torch", reason="the networks need the extra deep")
            settings = {"epochs": 15, "hidden": 24, "learning_rate": 0.005} | settings
        return make_decoder(decoder, self.task(scenario), settings)

    def fit(self, decoder, scenario, subject="clear", **settings):
        return self.make(decoder, scenario, **settings).fit([self.calibration(scenario, subject)])

    def decode(self, decoder, eeg):
        decoder.reset()
        return decoder.push(eeg)

    def accuracy(self, decoder, recording):
        """The scorer's balanced accuracy, with its `value`, `chance` and `p_value`."""
        task, event_log = decoder.task, EventLog(events=list(recording.events), duration=recording.duration)
        event_log.add(LogMessage(0.0, "listening", task.name, True))
        for each in self.decode(decoder, recording.eeg):
            event_log.add(
                LoggedDecision(each.sample / recording.rate, task.name, each.label, each.probability)
            )
        event_log.add(LogMessage(recording.duration, "listening", task.name, False))
        return score_task(task, event_log)["scores"]["balanced_accuracy"]


@pytest.fixture(scope="session")
def bench():
    return Bench()


@pytest.fixture(
    params=[*HOMES.items(), ("auto", "obstacle"), ("auto", "gait-start"), ("auto", "turn90")], ids="-".join
)
def case(request):
    """Every built-in decoder of EEG alone in its own scenario, and auto in each kind of task."""
    assert {*HOMES, "imu", "hybrid"} == set(DECODERS)
    return request.param
