import numpy as np
import pytest

from gaitloop.core.body import Command
from gaitloop.core.skeleton import LINKS
from gaitloop.sim.bodies import make_body, physics_available
from gaitloop.sim.settings import BodySettings
from gaitloop.vr.scene import anatomy
from gaitloop.vr.scene.pose import BONES, bone_transforms, interpolate


@pytest.mark.parametrize("kind", ["kinematic", pytest.param("physics", marks=pytest.mark.slow)])
def test_the_drawn_feet_are_where_the_body_has_them(kind):
    if kind == "physics" and not physics_available():
        pytest.skip("needs a physics engine")
    body = make_body(kind, BodySettings(height=1.62))
    body.obey(Command(0, "walk"))
    for tick in range(200):
        if tick == 100:
            body.obey(Command(2, "turn", 0.8))
        state = body.step()
        bones = bone_transforms(state, 1.62)
        for side, sign in (("left", 1), ("right", -1)):
            bone = bones[BONES.index(f"{side}_foot")]
            sensor = np.linalg.solve(bone, (*state.links[LINKS.index(f"{side}_foot"), :3], 1))
            assert sensor[1] == pytest.approx(sign * anatomy.HIP, abs=0.01)
            assert -0.02 < sensor[0] < 0.15
            assert anatomy.SOLE < sensor[2] < anatomy.ANKLE + 0.03
    body.close()


def test_a_moment_between_ticks_lies_between_them(walk):
    before, after = (frame.body for frame in walk(2)[-2:])
    middle = interpolate(before, after, (before.time + after.time) / 2)
    np.testing.assert_allclose(middle.joints, (before.joints + after.joints) / 2)
    assert before.position[0] < middle.position[0] < after.position[0]
    assert interpolate(before, after, after.time + 1) is after
