"""The standing pose, and getting up after a fall, which is animated and not simulated."""

import math
from collections.abc import Iterator

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.model import kinematic_tree as tree

STANDING_KNEE, RESTING_ELBOW = 0.1, 0.25  # rad
_LEAN = 0.035  # rad
"""The forward lean at the ankles, which puts the weight over the middle of the feet."""
_RISING_TIME = 2.0  # s


def standing_pose(height: float, xy: complex = 0j, heading: float = 0.0) -> Array:
    pose = np.zeros(7 + len(sk.JOINTS))
    thigh, shank = STANDING_KNEE / 2 - _LEAN, STANDING_KNEE / 2 + _LEAN
    for limb in (pose[7:], pose[7 + tree.PER_SIDE :]):
        limb[[tree.HIP, tree.KNEE, tree.ANKLE, tree.ELBOW]] = thigh, STANDING_KNEE, shank, RESTING_ELBOW
    rise = sk.THIGH * math.cos(thigh) + sk.SHANK * math.cos(shank) + sk.ANKLE_HEIGHT
    pose[:7] = xy.real, xy.imag, rise * height, math.cos(heading / 2), 0, 0, math.sin(heading / 2)
    return pose


def poses_to_stand(fallen: Array, standing: Array, height: float) -> Iterator[Array]:
    """One pose per tick, on a cosine blend from `fallen` to `standing`, lifted to stay above the floor."""
    start, ticks = fallen.copy(), round(_RISING_TIME / TICK)
    if start[3:7] @ standing[3:7] < 0:
        start[3:7] *= -1
    offsets = tree.joint_offsets(height)
    origins, quats = np.zeros((tree.FRAMES, 3)), np.zeros((tree.FRAMES, 4))
    for tick in range(1, ticks):
        share = 0.5 - 0.5 * math.cos(math.pi * tick / ticks)
        pose = start + share * (standing - start)
        pose[3:7] /= np.linalg.norm(pose[3:7])
        tree.forward_kinematics(pose[:7], pose[7:], offsets, origins, quats)
        pose[2] += max(share * sk.ANKLE_HEIGHT * height - origins[:, 2].min(), 0.0)
        yield pose
    yield standing
