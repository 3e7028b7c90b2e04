import runpy
from functools import cache
from pathlib import Path

import pytest

import gaitloop
from gaitloop.checks import lab, sessions
from gaitloop.checks.limits import Limits
from gaitloop.checks.worker import Worker

SPECIMENS = Path(__file__).with_name("specimens.py")
SETTINGS = runpy.run_path(str(SPECIMENS))["SETTINGS"]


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
def examine(savings, monkeypatch):
    """Check a specimen by its name. Only an `isolated` one gets processes of its own."""
    monkeypatch.setattr(sessions, "synthesize", savings[0])

    def run(specimen, only=(), isolated=False, limits=None, **options):
        with monkeypatch.context() as patch:
            if not isolated:
                patch.setattr(lab, "Worker", savings[1])
            decoder = f"{SPECIMENS}:{specimen}" if isinstance(specimen, str) else specimen
            options = {"settings": SETTINGS, "limits": {"examples": 4, **(limits or {})}, **options}
            return gaitloop.check_decoder(decoder, only=only, **options)

    return run
