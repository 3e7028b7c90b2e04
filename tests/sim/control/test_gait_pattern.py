import numpy as np
import pytest
from body_trials import (
    BODIES,
    SPEEDS,
    correlations,
    leg_angles,
    norms,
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


def test_torques_are_smooth_and_the_ankle_pushes_as_a_persons_does(walk):
    hip, _, ankle = np.array([state.torques[:, :3].sum(axis=0) for state in walk]).T
    assert np.sqrt(np.mean(np.diff(hip) ** 2)) < 15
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
