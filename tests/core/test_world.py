import math

import pytest

from gaitloop.core.world import Hall, World


def outline(*halls):
    return sum(math.dist(*wall) for wall in World(halls).walls())


def test_crossing_halls_have_walls_only_around_their_joint_floor():
    assert outline(Hall((-5, 0), 0, 10, 2), Hall((0, -5), math.pi / 2, 10, 2)) == pytest.approx(40, abs=0.01)


def test_a_shared_wall_stands_once():
    assert outline(Hall((0, 0), 0, 6, 2), Hall((4, 0), 0, 6, 2)) == pytest.approx(24, abs=0.01)
