"""Standing still, and being helped up. The way up is drawn, not simulated."""

import math
from collections.abc import Iterator

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.model import kinematic_tree

STANDING_KNEE, RESTING_ELBOW = 0.1, 0.25  # rad
_LEAN = 0.035  # rad at the ankles, which puts the weight over the middle of the feet
_RISING_TIME = 2.0  # s


def standing_pose(height: float, spot: complex = 0j, heading: float = 0.0) -> Array:
    pose = np.zeros(7 + len(sk.JOINTS))
    thigh, shank = STANDING_KNEE / 2 - _LEAN, STANDING_KNEE / 2 + _LEAN
    for first in (7, 7 + kinematic_tree.PER_SIDE):
        limb = pose[first:]
        limb[[kinematic_tree.HIP, kinematic_tree.KNEE, kinematic_tree.ANKLE, kinematic_tree.ELBOW]] = (
            thigh,
            STANDING_KNEE,
            shank,
            RESTING_ELBOW,
        )
    rise = sk.THIGH * math.cos(thigh) + sk.SHANK * math.cos(shank) + sk.ANKLE_HEIGHT
    pose[:7] = spot.real, spot.imag, rise * height, math.cos(heading / 2), 0, 0, math.sin(heading / 2)
    return pose


def way_up(fallen: Array, standing: Array, height: float) -> Iterator[Array]:
    """A pose for each tick, the last of them the standing one."""
    start, ticks = fallen.copy(), round(_RISING_TIME / TICK)
    if start[3:7] @ standing[3:7] < 0:
        start[3:7] *= -1
    offsets = kinematic_tree.joint_offsets(height)
    origins, turns = np.zeros((kinematic_tree.FRAMES, 3)), np.zeros((kinematic_tree.FRAMES, 4))
    for tick in range(1, ticks):
        share = 0.5 - 0.5 * math.cos(math.pi * tick / ticks)
        pose = start + share * (standing - start)
        pose[3:7] /= np.linalg.norm(pose[3:7])
        kinematic_tree.place_frames(pose[:7], pose[7:], offsets, origins, turns)
        pose[2] += max(share * sk.ANKLE_HEIGHT * height - origins[:, 2].min(), 0.0)
        yield pose
    yield standing
