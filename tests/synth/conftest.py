import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import mne
import pytest

from gaitloop.core.body import Command
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings
from gaitloop.synth import SyntheticSubject, load_subject

FIGURES = Path(__file__).resolve().parents[2] / "benchmarks" / "figures"


@pytest.fixture(scope="session")
def figures():
    """The experiments and measurements behind the manual's figures."""
    scripts = [runpy.run_path(str(FIGURES / f"subject_{name}.py")) for name in ("sessions", "measures")]
    with mne.use_log_level("error"):
        yield SimpleNamespace(**scripts[0] | scripts[1])


@pytest.fixture(scope="session")
def make():
    def make(changes=None, preset="typical", channels="turn", rate=250, seed=1, **options):
        return SyntheticSubject(load_subject(preset, changes), channels, rate, seed, **options)

    return make


@pytest.fixture(scope="session")
def body_states():
    """30 s of a body that starts at 2 s, slips after 8 s, turns left at 14 s and stops at 22 s."""

    @cache
    def body_states(speed=0.7):
        body, states = make_body("kinematic", BodySettings(speed=speed)), []
        commands = {100: ("walk", 0.0), 700: ("turn", 1.0), 1100: ("stop", 0.0)}
        for tick in range(1500):
            if tick in commands:
                body.obey(Command(body.state.time, *commands[tick]))
            if tick == 400:
                body.perturb("rope")
            states.append(body.step())
        return states

    return body_states


@pytest.fixture(scope="session")
def simulate(make):
    """The ground truth of a subject that was given stimuli and a body's states."""

    def simulate(changes=None, stimuli=(), states=(), commands=(), seconds=30, **options):
        subject = make(changes, keep_truth=True, **options)
        for stimulus in stimuli:
            subject.notice(stimulus)
        for state in states:
            subject.feel(state)
        for command in commands:
            subject.see(command)
        subject.read(seconds)
        return subject.truth()

    return simulate
