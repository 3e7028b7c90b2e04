import re
from functools import cache
from pathlib import Path

import pytest

import gaitloop
from gaitloop.checks import fixture as lab, recordings as sessions
from gaitloop.checks.isolation.decoder_process import Worker
from gaitloop.checks.limits import Limits

SPECIMENS = Path(__file__).with_name("specimens")

# A small cap and a very plain rhythm, so that the verdicts do not hang on the population's effect sizes.
SETTINGS = {
    "rate": 150,
    "montage": ["Cz", "C1", "C2", "FCz", "CPz", "C3", "C4", "Fz", "Pz", "Fp1", "T7"],
    "subject.preset": "strong",
    "subject.task_scale": 2.5,
    "subject.background.scale": 0.5,
    "protocol.calibration_trials": 3,
}


@pytest.fixture(scope="session")
def specimen():
    """From the name of a specimen to its `FILE.py:NAME`."""
    return {
        name: f"{file}:{name}"
        for file in SPECIMENS.glob("*.py")
        for name in re.findall(r"^class (\w+)", file.read_text("utf-8"), re.MULTILINE)
    }


@pytest.fixture(scope="session")
def savings():
    """What would cost seconds for each specimen: a process, and the recordings of one and the same person."""
    recordings, synthesize = {}, sessions.synthesize

    def remembered(experiment, duration=None, session=0):
        key = (experiment.scenario.model_dump_json(), experiment.seed, duration, session)
        if key not in recordings:
            recordings[key] = synthesize(experiment, duration, session)
        return recordings[key]

    worker = cache(lambda: Worker(Limits()))

    class Borrowed:
        is_alive = True

        def __init__(self, *_):
            self.call = worker().call

        def close(self):
            pass

    yield remembered, Borrowed
    worker().close()


@pytest.fixture
def shared_process(savings, monkeypatch):
    monkeypatch.setattr(sessions, "synthesize", savings[0])
    monkeypatch.setattr(lab, "Worker", savings[1])
    monkeypatch.setattr(lab, "_TIME_FOR_LONGEST_CASE", 0.0)


@pytest.fixture
def small():
    return dict(SETTINGS)


@pytest.fixture
def examine(shared_process, specimen, monkeypatch):
    """Check a specimen by its name, or any other decoder. Only an `isolated` one gets its own processes."""

    def run(decoder, only=(), isolated=False, limits=None, settings=None, **options):
        with monkeypatch.context() as patch:
            if isolated:
                patch.setattr(lab, "Worker", Worker)
            return gaitloop.check_decoder(
                specimen.get(decoder, decoder) if isinstance(decoder, str) else decoder,
                only=only,
                settings=SETTINGS | (settings or {}),
                limits={"examples": 2, **(limits or {})},
                **options,
            )

    return run
