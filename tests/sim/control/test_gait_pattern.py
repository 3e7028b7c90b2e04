import numpy as np
import pytest
from body_trials import (
    BODIES,
    SPEEDS,
    correlations,
    leg_angles,
    leg_torques,
    moment_norms,
    norms,
    ripple,
    steady_walk,
    stride,
    times,
    typical_cadence,
)

from gaitloop.sim.model.anatomy import GRAVITY


@pytest.fixture(scope="module")
def walk(physics):
    return steady_walk(physics, 6)


def test_the_legs_move_like_real_ones(walk, data):
    assert np.all(np.array(correlations(walk, norms(data))) >= (0.9, 0.9, 0.7))


def test_the_stance_knee_is_nearly_straight_and_nothing_helps(walk):
    knee = leg_angles(walk)["knee"]
    assert knee[:25].max() < 20
    assert 50 < knee.max() < 70
    assert not any(state.harness for state in walk)


@pytest.mark.parametrize(("speed", "hip", "knee"), [(0.7, 0.07, 0.05), (1.1, 0.14, 0.09)])
def test_hip_and_knee_torques_have_little_ripple(physics, speed, hip, knee):
    torques = leg_torques(steady_walk(physics, 3.5, speed=speed))
    assert ripple(torques["hip"]) < hip
    assert ripple(torques["knee"]) < knee


def test_the_torques_follow_real_moments(walk, data):
    bands = moment_norms(data)
    found = [np.corrcoef(curve, bands[name].mean(axis=0))[0, 1] for name, curve in leg_torques(walk).items()]
    assert np.all(np.array(found) >= (0.45, 0.5, 0.95))


def test_the_ankle_pushes_as_a_persons_does(walk):
    ankle = np.array([state.torques[:, 2].sum() for state in walk])
    lever = -ankle.min() / (85 * GRAVITY)
    assert 0.1 < lever < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("body", BODIES[::2], ids=["small", "large"])
@pytest.mark.parametrize("speed", SPEEDS)
def test_every_body_keeps_every_speed(physics, speed, body):
    states = steady_walk(physics, 20, speed=speed, **body)
    assert not times(states, "fall")
    assert stride(states).speed == pytest.approx(speed, rel=0.05)
    assert stride(states).cadence == pytest.approx(typical_cadence(speed), rel=0.15)
