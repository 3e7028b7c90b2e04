import numpy as np
import pytest

from gaitloop.core.body import Command
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings

SHAKY = {
    "gait": {"scale": 5, "head_motion": 3},
    "blinks": {"event_chance": 1, "task_rate": 1},
    "emg.task_gain": 3,
    "saccades.task_gaze": 0.2,
    "pep.scale": 0,
}


def walk(slips_at=None, is_caught=False):
    """Seven seconds from a start. The harness stops the body when it slips, as in a physics calibration."""
    body, states = make_body("kinematic", BodySettings()), []
    body.obey(Command(0.0, "walk"))
    for tick in range(350):
        if tick == slips_at:
            body.perturb("rope", 2.0)
        states.append(body.step())
        if is_caught and any(event.kind == "slip" for event in states[-1].events):
            body.obey(Command(body.state.time, "harness"))
    return states


def read(make, states, slip_artifacts, changes=SHAKY):
    subject = make(changes | {"slip_artifacts": slip_artifacts}, channels="slip", rate=100, imu_rate=50)
    for state in states:
        subject.feel(state)
    return subject.read(states[-1].time)


@pytest.mark.parametrize("is_caught", [False, True])
def test_without_its_artifacts_a_slip_leaves_the_eeg_of_a_steady_walk_and_the_imus_show_it(make, is_caught):
    states = walk(220, is_caught)
    steady, hidden, shown = read(make, walk(), True), read(make, states, False), read(make, states, True)
    # The EMG of a heel strike that moves by one sample is the largest difference that remains.
    assert (hidden.eeg - steady.eeg).std() < 0.05 * (shown.eeg - steady.eeg).std()
    assert np.array_equal(hidden.imu, shown.imu)
    assert np.abs(hidden.imu - steady.imu).max() > 1


def test_the_brain_responds_all_the_same(simulate):
    hidden, shown = (
        simulate({"slip_artifacts": on}, states=walk(220), seconds=7, channels="Cz").signals["pep"]
        for on in (False, True)
    )
    assert hidden.min() < -10
    assert np.array_equal(hidden, shown)


def test_a_slip_at_the_first_step_has_no_stride_to_repeat(make):
    states = walk(0)
    hidden, shown = (read(make, states, on).eeg for on in (False, True))
    steady = read(make, walk(), True).eeg
    assert (hidden - steady).std() < (shown - steady).std()
