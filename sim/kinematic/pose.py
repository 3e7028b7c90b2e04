"""The kinematic body's pose: feet that roll from heel to ball on planted spots, and limbs that reach them."""

import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.recording import Array
from gaitloop.sim.model import kinematic_tree
from gaitloop.sim.model.jit import kernel, part
from gaitloop.sim.model.kinematic_tree import rotate

# A foot's pitch in degrees, toes up, over a stride at 0.7 m/s in which it leaves the ground at 0.66.
_PITCH_AT = (0, 0.04, 0.09, 0.14, 0.33, 0.44, 0.52, 0.60, 0.66, 0.70, 0.76, 0.84, 0.92, 0.97, 1)
_PITCH_OF = (14, 8, 1, 0, 0, -4, -12, -30, -47, -51, -39, -14, 9, 16, 14)
_TABLE = 400


def _pitch_table() -> Array:
    corners = np.interp(np.arange(-20, _TABLE + 22) / _TABLE % 1, _PITCH_AT, np.radians(_PITCH_OF))
    window = np.hanning(41)
    return np.convolve(corners, window / window.sum(), "valid")


_PITCH = _pitch_table()


@part
def _foot_pitch(phase: float, stance: float) -> float:
    place = _TABLE * (phase + (0.66 - stance) * math.sin(math.pi * phase**1.67) ** 2)
    index = int(place)
    return _PITCH[index] + (place - index) * (_PITCH[index + 1] - _PITCH[index])


@part
def _reach(x: float, y: float, z: float, leg: Array) -> None:
    """Fill in hip roll, hip and knee for an ankle at x, y, z statures from the hip."""
    length, full, soft = math.sqrt(x * x + y * y + z * z), sk.THIGH + sk.SHANK, 0.002
    # Easing into full reach keeps the knee from snapping straight.
    length = 0.999 * full - soft * math.log1p(math.exp(min((full - length) / soft, 200.0)))
    knee = math.acos((length**2 - sk.THIGH**2 - sk.SHANK**2) / (2 * sk.THIGH * sk.SHANK))
    leg[kinematic_tree.HIP_ROLL] = math.atan2(y, -z)
    leg[kinematic_tree.HIP] = math.atan2(x, math.hypot(y, z)) + math.asin(sk.SHANK * math.sin(knee) / length)
    leg[kinematic_tree.KNEE] = knee


@kernel
def pose(
    x: float,
    y: float,
    heading: float,
    phase: float,
    stance: float,
    vigour: float,
    sway: float,
    jolt: float,
    height: float,
    feet: Array,
    pelvis: Array,
    joints: Array,
) -> None:
    """Fill in `pelvis` (position, quaternion) and `joints`.

    `feet` holds each foot's spot as x, y, yaw and lift. `vigour` is the length of a step as a share of that
    at 0.7 m/s, `sway` the pelvis's shift to the left in metres, and `jolt` the depth of a stumble, about 1.
    """
    angle = 2 * math.pi * phase
    dip = 0.5 + 0.5 * math.cos(2 * angle - 0.6)
    surge = 0.006 * vigour * math.sin(2 * angle - 0.3) - 0.03 * jolt
    cos, sin = math.cos(heading), math.sin(heading)
    pelvis[0], pelvis[1] = x + surge * cos - sway * sin, y + surge * sin + sway * cos
    pelvis[2] = height * (sk.HIP_HEIGHT - 0.001 - 0.0145 * vigour**2 * dip - 0.03 * jolt)
    twist = -0.05 * vigour * math.cos(angle)
    roll = 0.035 * vigour * math.sin(angle + 0.5)
    tilt = 0.012 * vigour * math.sin(2 * angle) - 0.1 * jolt
    cz, sz = math.cos((heading + twist) / 2), math.sin((heading + twist) / 2)
    cy, sy, cx, sx = math.cos(tilt / 2), math.sin(tilt / 2), math.cos(roll / 2), math.sin(roll / 2)
    pelvis[3], pelvis[4] = cz * cy * cx + sz * sy * sx, cz * cy * sx - sz * sy * cx
    pelvis[5], pelvis[6] = cz * sy * cx + sz * cy * sx, sz * cy * cx - cz * sy * sx
    joints[kinematic_tree.WAIST_YAW], joints[kinematic_tree.WAIST_ROLL] = -1.4 * twist, -roll
    joints[kinematic_tree.WAIST] = 0.03 * vigour - 0.5 * tilt - 0.1 * jolt

    for side in range(2):
        sign, limb, foot = 1.0 - 2 * side, joints[side * kinematic_tree.PER_SIDE :], feet[side]
        pitch = vigour * _foot_pitch((phase + 0.5 * side) % 1.0, stance)
        pivot = -sk.HEEL_BEHIND_ANKLE if pitch > 0 else sk.BALL_AHEAD_OF_ANKLE
        ahead = pivot * (1 - math.cos(pitch)) - sk.ANKLE_HEIGHT * math.sin(pitch)
        above = sk.ANKLE_HEIGHT * math.cos(pitch) - pivot * math.sin(pitch)
        cos, sin = math.cos(foot[2]), math.sin(foot[2])
        dx = (foot[0] - pelvis[0]) / height + ahead * cos
        dy = (foot[1] - pelvis[1]) / height + ahead * sin
        dz = (foot[3] - pelvis[2]) / height + above
        pelvis[3] = -pelvis[3]
        dx, dy, dz = rotate(pelvis[3:], dx, dy, dz)
        pelvis[3] = -pelvis[3]
        dy -= sign * sk.HIP_HALF_WIDTH
        yaw = limb[kinematic_tree.HIP_YAW] = foot[2] - heading - twist
        cos, sin = math.cos(yaw), math.sin(yaw)
        _reach(dx * cos + dy * sin, dy * cos - dx * sin, dz, limb)
        limb[kinematic_tree.ANKLE] = (
            pitch + tilt * cos - roll * sin - limb[kinematic_tree.HIP] + limb[kinematic_tree.KNEE]
        )
        limb[kinematic_tree.ANKLE_ROLL] = -limb[kinematic_tree.HIP_ROLL] - roll * cos - tilt * sin
        swing = -sign * vigour * math.cos(angle)
        limb[kinematic_tree.SHOULDER] = 0.2 * swing + 0.6 * jolt
        limb[kinematic_tree.ELBOW] = 0.25 + 0.1 * (vigour + swing) + 0.5 * jolt
