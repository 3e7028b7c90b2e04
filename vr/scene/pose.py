"""Where each bone of the avatar is, from a body's pelvis and joint angles."""

import math
from dataclasses import replace

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import JOINTS
from gaitloop.vr.scene import anatomy

_X, _Y, _Z = range(3)
_ARMS_OUT = 0.15
"""Radians by which the arms are drawn away from the body, to clear the hip motors."""

BONES = (
    "pelvis",
    "trunk",
    *(
        f"{side}_{bone}"
        for side in ("left", "right")
        for bone in ("thigh", "shank", "foot", "arm", "forearm")
    ),
)


def bone_transforms(body: BodyState, height: float) -> Array:
    """(BONES, 4, 4): each takes points of the standing shape to the world."""
    angle = dict(zip(JOINTS, body.joints.tolist(), strict=True))
    pelvis = np.eye(4)
    pelvis[:3, :3] = _rotation(body.links[0, 3:7]) * (height / anatomy.STATURE)
    pelvis[:3, 3] = body.position
    waist = ((_Z, angle["waist_yaw"]), (_X, angle["waist_roll"]), (_Y, angle["waist"]))
    trunk = pelvis @ _joint((0, 0, anatomy.WAIST), *waist)
    bones = [pelvis, trunk]
    for side, sign in (("left", 1), ("right", -1)):
        joint = {name.removeprefix(f"{side}_"): value for name, value in angle.items()}
        leg_y, arm_y = sign * anatomy.HIP, sign * anatomy.SHOULDER_SIDE
        thigh = pelvis @ _joint(
            (0, leg_y, 0), (_Z, joint["hip_yaw"]), (_X, joint["hip_roll"]), (_Y, -joint["hip"])
        )
        shank = thigh @ _joint((0, leg_y, anatomy.KNEE), (_Y, joint["knee"]))
        foot = shank @ _joint((0, leg_y, anatomy.ANKLE), (_Y, -joint["ankle"]), (_X, joint["ankle_roll"]))
        arm = trunk @ _joint((0, arm_y, anatomy.SHOULDER), (_Y, -joint["shoulder"]), (_X, sign * _ARMS_OUT))
        forearm = arm @ _joint((0, arm_y, anatomy.ELBOW), (_Y, -joint["elbow"]))
        bones += [thigh, shank, foot, arm, forearm]
    return np.array(bones)


def interpolate(before: BodyState, after: BodyState, time: float) -> BodyState:
    """The body at a time between two ticks, for slow motion and for screens faster than the loop."""
    if time >= after.time or before.time >= after.time:
        return after
    share = max(0.0, (time - before.time) / (after.time - before.time))
    links = before.links.copy()
    links[:, 3:7] *= np.where((links[:, 3:7] * after.links[:, 3:7]).sum(axis=1, keepdims=True) < 0, -1, 1)
    x, y, z = (old + share * (new - old) for old, new in zip(before.position, after.position, strict=True))
    return replace(
        after,
        time=time,
        position=(x, y, z),
        heading=before.heading + share * (after.heading - before.heading),
        speed=before.speed + share * (after.speed - before.speed),
        links=links + share * (after.links - links),
        joints=before.joints + share * (after.joints - before.joints),
    )


def _joint(pivot: tuple[float, float, float], *turns: tuple[int, float]) -> Array:
    transform = np.eye(4)
    for axis, angle in turns:
        first, second = (axis + 1) % 3, (axis + 2) % 3
        turn = np.eye(4)
        turn[first, first] = turn[second, second] = math.cos(angle)
        turn[second, first], turn[first, second] = math.sin(angle), -math.sin(angle)
        transform = transform @ turn
    transform[:3, 3] = pivot - transform[:3, :3] @ pivot
    return transform


def _rotation(quaternion: Array) -> Array:
    w, x, y, z = quaternion / np.linalg.norm(quaternion)
    cross = np.array([(0, -z, y), (z, 0, -x), (-y, x, 0)])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross
