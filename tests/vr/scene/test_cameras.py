import math
from dataclasses import replace

import numpy as np
import pytest

from gaitloop.core.interfaces import TICK
from gaitloop.core.world import Hall, World
from gaitloop.vr.scene.cameras import ChaseCamera, HeadCamera


def eyes(camera, frames):
    return np.array([camera.follow(frame.body, frame.world).eye for frame in frames])


def test_sway_is_gentle_and_can_be_turned_off(walk):
    frames = walk(8)
    swaying, steady = (
        np.ptp(eyes(HeadCamera(1.75, sway), frames)[200:, 1:], axis=0) for sway in (True, False)
    )
    assert 0.005 < swaying[0] < 0.06
    assert 0.003 < swaying[1] < 0.05
    assert steady[0] < swaying[0] / 3
    assert steady[1] == 0


def test_the_head_camera_starts_and_stops_smoothly_and_keeps_up(walk):
    frames = walk(10, [(1, "walk", 0), (6, "stop", 0)])
    ahead = eyes(HeadCamera(1.75, sway=False), frames)[:, 0]
    assert np.abs(np.diff(ahead, 2)).max() / TICK**2 < 2.0
    assert np.diff(ahead).min() > -1e-4
    assert np.abs(ahead - [frame.body.position[0] for frame in frames]).max() < 0.25


def test_no_camera_spins_with_a_falling_body(walk):
    (frame,) = walk(0.02, [])
    for camera in (HeadCamera(1.75, sway=True), ChaseCamera(1.75)):
        bodies = [replace(frame.body, time=TICK * i, mode="fallen", heading=0.05 * i) for i in range(50)]
        assert np.ptp([camera.follow(body, frame.world).heading for body in bodies][25:]) < 0.05


@pytest.mark.parametrize("side", [1, -1])
def test_the_chase_camera_stays_inside_the_walls_round_a_corner(side, walk):
    halls = (Hall((-1.0, 0.0), 0.0, 6.0), Hall((3.5, -1.5 * side), side * math.pi / 2, 30.0))
    frames = walk(14, [(0, "walk", 0), (4.4, "turn", side * math.pi / 2)], World(halls))
    places = eyes(ChaseCamera(1.75), frames)
    assert side * frames[-1].body.position[1] > 4
    for x, y, _ in places:
        spots = [(hall, *hall.locate(x, y)) for hall in halls]
        assert any(0 < along < hall.length and abs(left) < hall.width / 2 for hall, along, left in spots)
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 0.15
