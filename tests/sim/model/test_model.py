from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from gaitloop.core.skeleton import JOINTS
from gaitloop.sim.control.standing import standing_pose
from gaitloop.sim.model import anatomy, kinematic_tree
from gaitloop.sim.model.urdf import urdf_text
from gaitloop.sim.physics.pybullet_engine import BulletEngine
from gaitloop.sim.settings import BodySettings


@settings(max_examples=10)
@given(st.floats(1.4, 2.1), st.floats(40, 130), st.floats(0, 40))
def test_the_urdf_is_one_tree_that_weighs_as_much_as_person_and_device(height, mass, device):
    robot = fromstring(urdf_text(BodySettings(height=height, mass=mass, exoskeleton_mass=device)))
    masses = [float(element.get("value")) for element in robot.iter("mass")]
    assert sum(masses) == pytest.approx(mass + device, rel=1e-4)
    assert min(masses) > 0
    assert [joint.get("name") for joint in robot.iter("joint")] == list(JOINTS)
    children = [child.get("link") for child in robot.iter("child")]
    assert sorted([*children, "pelvis"]) == sorted(link.get("name") for link in robot.iter("link"))


def test_the_urdf_holds_the_drives_limits():
    robot = fromstring(urdf_text(BodySettings(strength=0, knee_torque=40)))
    assert robot.find("joint[@name='left_knee']/limit").get("effort") == "40"


def test_the_tree_puts_every_segment_where_pybullet_does():
    pytest.importorskip("pybullet")
    body = BodySettings(height=1.6)
    pose = standing_pose(body.height, 1 + 2j, 0.7)
    pose[7:] = np.random.default_rng(0).uniform(*anatomy.RANGES.T)
    origins, turns = np.zeros((kinematic_tree.FRAMES, 3)), np.zeros((kinematic_tree.FRAMES, 4))
    kinematic_tree.forward_kinematics(
        pose[:7], pose[7:], kinematic_tree.joint_offsets(body.height), origins, turns
    )
    engine = BulletEngine(body)
    engine.set_pose(pose)
    for link in range(len(JOINTS)):
        frame = 1 + JOINTS.index(engine.bullet.getJointInfo(engine.body, link, engine.client)[1].decode())
        *_, origin, (x, y, z, w) = engine.bullet.getLinkState(engine.body, link, 0, 1, engine.client)
        assert origins[frame] == pytest.approx(origin, abs=1e-5)
        assert abs(turns[frame] @ (w, x, y, z)) == pytest.approx(1, abs=1e-5)
    engine.close()


@given(st.floats(-1, 1), st.floats(0, 200), st.floats(0, 200), st.floats(0, 1))
def test_shares_of_torque_add_up_and_keep_to_their_limits(effort, person, device, assistance):
    total, limits = np.array([effort * (person + device)]), np.array([[person], [device]])
    shares = anatomy.share_torques(total, limits, assistance)
    assert shares.sum() == pytest.approx(total[0], abs=1e-9)
    assert np.all(abs(shares) <= limits + 1e-9)
