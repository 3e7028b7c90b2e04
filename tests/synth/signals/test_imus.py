import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitloop.core.signals import assemble
from gaitloop.core.skeleton import LINKS


@pytest.fixture
def read_imus(make, body_states):
    def read_imus(changes=None, rate=100):
        subject = make(changes, channels="Cz", imu_rate=rate)
        for state in body_states():
            subject.feel(state)
        return assemble(subject.info, [subject.read(30)]).imu

    return read_imus


def in_the_world(imu, vectors):
    return Rotation.from_quat(imu.orientation.T, scalar_first=True).apply(vectors.T)


@pytest.mark.parametrize("rate", [50, 100])
def test_at_rest_a_tilted_noisy_sensor_feels_gravity(read_imus, rate):
    imus = read_imus(rate=rate)
    assert tuple(imus) == LINKS
    for imu in imus.values():
        assert imu.acceleration.shape == (3, 30 * rate)
        np.testing.assert_allclose(in_the_world(imu, imu.acceleration)[:rate].mean(0), (0, 0, 9.81), atol=0.2)
        assert imu.angular_velocity[:, :rate].std(axis=1) == pytest.approx([0.005] * 3, rel=0.4)
    assert np.std([imu.acceleration[0, 0] for imu in imus.values()]) > 0.3


def test_perfect_sensors_integrate_to_the_bodys_motion(read_imus, body_states):
    imus = read_imus({"imu.scale": 0})
    back, foot = imus["lower_back"], imus["left_foot"]
    turned = in_the_world(back, back.angular_velocity)[:, 2].sum() / 100
    assert turned == pytest.approx(body_states()[-1].heading, abs=0.05)
    velocity = np.cumsum(in_the_world(foot, foot.acceleration) - (0, 0, 9.81), axis=0)[1::2] / 100
    true = np.array([state.links[LINKS.index("left_foot"), 7:10] for state in body_states()])
    assert np.sqrt(np.mean((velocity - true) ** 2)) < 0.15 * true.std()
