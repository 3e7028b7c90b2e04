import re
from functools import cache
from pathlib import Path

import pytest

import gaitloop
from gaitloop.checks import fixture, recordings
from gaitloop.checks.isolation.decoder_process import DecoderProcess
from gaitloop.checks.limits import Limits

SPECIMENS = Path(__file__).with_name("specimens")

# A small cap and a very strong rhythm, so that the results do not depend on the population's effect sizes.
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
def shared():
    """What would cost seconds for each specimen: a process, and the recordings of one and the same person."""
    made, synthesize = {}, recordings.synthesize

    def cached_synthesize(experiment, duration=None, session=0):
        key = (experiment.scenario.model_dump_json(), experiment.seed, duration, session)
        if key not in made:
            made[key] = synthesize(experiment, duration, session)
        return made[key]

    process = cache(lambda: DecoderProcess(Limits()))

    class SharedProcess:
        is_open = True

        def __init__(self, *_):
            self.call = process().call

        def close(self):
            pass

    yield cached_synthesize, SharedProcess
    process().close()


@pytest.fixture
def shared_process(shared, monkeypatch):
    monkeypatch.setattr(recordings, "synthesize", shared[0])
    monkeypatch.setattr(fixture, "DecoderProcess", shared[1])
    monkeypatch.setattr(fixture, "_TIME_FOR_LONGEST_CASE", 0.0)


@pytest.fixture
def small():
    return dict(SETTINGS)


@pytest.fixture
def examine(shared_process, specimen, monkeypatch):
    """Check a specimen by its name, or any other decoder. Only an `isolated` one gets new processes."""

    def run(decoder, only=(), isolated=False, limits=None, settings=None, **options):
        with monkeypatch.context() as patch:
            if isolated:
                patch.setattr(fixture, "DecoderProcess", DecoderProcess)
            return gaitloop.check_decoder(
                specimen.get(decoder, decoder) if isinstance(decoder, str) else decoder,
                only=only,
                settings=SETTINGS | (settings or {}),
                limits={"examples": 2, **(limits or {})},
                **options,
            )

    return run
