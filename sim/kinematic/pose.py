"""The kinematic body's pose, by inverse kinematics from the pelvis and the feet."""

import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.recording import Array
from gaitloop.sim.model import kinematic_tree as tree
from gaitloop.sim.model.jit import helper, kernel

_PITCH_AT = (0, 0.04, 0.09, 0.14, 0.33, 0.44, 0.52, 0.60, 0.66, 0.70, 0.76, 0.84, 0.92, 0.97, 1)
_PITCH_OF = (14, 8, 1, 0, 0, -4, -12, -30, -47, -51, -39, -14, 9, 16, 14)
"""A foot's pitch in degrees, toes up, at these gait phases. They are for 0.7 m/s, with toe-off at 0.66."""
_TABLE = 400


def _pitch_table() -> Array:
    corners = np.interp(np.arange(-20, _TABLE + 22) / _TABLE % 1, _PITCH_AT, np.radians(_PITCH_OF))
    window = np.hanning(41)
    return np.convolve(corners, window / window.sum(), "valid")


_PITCH = _pitch_table()


@helper
def _foot_pitch(phase: float, stance: float) -> float:
    place = _TABLE * (phase + (0.66 - stance) * math.sin(math.pi * phase**1.67) ** 2)
    index = int(place)
    return _PITCH[index] + (place - index) * (_PITCH[index + 1] - _PITCH[index])


@helper
def _leg_angles(x: float, y: float, z: float, leg: Array) -> None:
    r"""Fill in hip roll, hip and knee angles, for an ankle at (x, y, z) from the hip, in body heights.

    For a thigh :math:`a`, a shank :math:`b` and a distance :math:`l`, the knee angle is
    :math:`\arccos((l^2 - a^2 - b^2) / (2 a b))`. :math:`l` is limited smoothly to just under
    :math:`a + b`, so that the knee does not straighten abruptly.
    """
    length, full, soft = math.sqrt(x * x + y * y + z * z), sk.THIGH + sk.SHANK, 0.002
    length = 0.999 * full - soft * math.log1p(math.exp(min((full - length) / soft, 200.0)))
    knee = math.acos((length**2 - sk.THIGH**2 - sk.SHANK**2) / (2 * sk.THIGH * sk.SHANK))
    leg[tree.HIP_ROLL] = math.atan2(y, -z)
    leg[tree.HIP] = math.atan2(x, math.hypot(y, z)) + math.asin(sk.SHANK * math.sin(knee) / length)
    leg[tree.KNEE] = knee


@kernel
def pose(
    x: float,
    y: float,
    heading: float,
    phase: float,
    stance: float,
    amplitude: float,
    sway: float,
    stumble: float,
    height: float,
    feet: Array,
    pelvis: Array,
    joints: Array,
) -> None:
    """Compute the pose of the kinematic body.

    Parameters
    ----------
    x, y, heading : float
        The position on the floor in metres, and the heading in radians.
    phase, stance : float
        The gait phase, and the share of a stride that a foot is on the ground, both from 0 to 1.
    amplitude : float
        The step length, as a share of that at 0.7 m/s.
    sway : float
        The shift of the pelvis to the left, in metres.
    stumble : float
        The depth of a stumble, about 1 at the peak of a typical one.
    height : float
        The body height in metres.
    feet : ndarray, shape (2, 4)
        Each foot's x and y (m), yaw (rad) and lift (m).
    pelvis : ndarray, shape (7,)
        Output: the position in metres, and the quaternion (w, x, y, z).
    joints : ndarray, shape (JOINTS,)
        Output: the angles in radians.

    Notes
    -----
    The pelvis, the waist and the arms follow sinusoids of the phase, scaled by `amplitude`. Each foot's
    pitch comes from a table; it rolls about the heel when the toes are up, and about the ball otherwise.
    That fixes the ankle, and two-link inverse kinematics gives the leg's angles. The curves are
    gaitloop's own.
    """
    angle = 2 * math.pi * phase
    dip = 0.5 + 0.5 * math.cos(2 * angle - 0.6)
    surge = 0.006 * amplitude * math.sin(2 * angle - 0.3) - 0.03 * stumble
    cos, sin = math.cos(heading), math.sin(heading)
    pelvis[0], pelvis[1] = x + surge * cos - sway * sin, y + surge * sin + sway * cos
    pelvis[2] = height * (sk.HIP_HEIGHT - 0.001 - 0.0145 * amplitude**2 * dip - 0.03 * stumble)
    twist = -0.05 * amplitude * math.cos(angle)
    roll = 0.035 * amplitude * math.sin(angle + 0.5)
    tilt = 0.012 * amplitude * math.sin(2 * angle) - 0.1 * stumble
    cz, sz = math.cos((heading + twist) / 2), math.sin((heading + twist) / 2)
    cy, sy, cx, sx = math.cos(tilt / 2), math.sin(tilt / 2), math.cos(roll / 2), math.sin(roll / 2)
    pelvis[3], pelvis[4] = cz * cy * cx + sz * sy * sx, cz * cy * sx - sz * sy * cx
    pelvis[5], pelvis[6] = cz * sy * cx + sz * cy * sx, sz * cy * cx - cz * sy * sx
    joints[tree.WAIST_YAW], joints[tree.WAIST_ROLL] = -1.4 * twist, -roll
    joints[tree.WAIST] = 0.03 * amplitude - 0.5 * tilt - 0.1 * stumble

    for side in range(2):
        sign, limb, foot = 1.0 - 2 * side, joints[side * tree.PER_SIDE :], feet[side]
        pitch = amplitude * _foot_pitch((phase + 0.5 * side) % 1.0, stance)
        pivot = -sk.HEEL_BEHIND_ANKLE if pitch > 0 else sk.BALL_AHEAD_OF_ANKLE
        ahead = pivot * (1 - math.cos(pitch)) - sk.ANKLE_HEIGHT * math.sin(pitch)
        above = sk.ANKLE_HEIGHT * math.cos(pitch) - pivot * math.sin(pitch)
        cos, sin = math.cos(foot[2]), math.sin(foot[2])
        dx = (foot[0] - pelvis[0]) / height + ahead * cos
        dy = (foot[1] - pelvis[1]) / height + ahead * sin
        dz = (foot[3] - pelvis[2]) / height + above
        pelvis[3] = -pelvis[3]
        dx, dy, dz = tree.rotate(pelvis[3:], dx, dy, dz)
        pelvis[3] = -pelvis[3]
        dy -= sign * sk.HIP_HALF_WIDTH
        yaw = limb[tree.HIP_YAW] = foot[2] - heading - twist
        cos, sin = math.cos(yaw), math.sin(yaw)
        _leg_angles(dx * cos + dy * sin, dy * cos - dx * sin, dz, limb)
        limb[tree.ANKLE] = pitch + tilt * cos - roll * sin - limb[tree.HIP] + limb[tree.KNEE]
        limb[tree.ANKLE_ROLL] = -limb[tree.HIP_ROLL] - roll * cos - tilt * sin
        swing = -sign * amplitude * math.cos(angle)
        limb[tree.SHOULDER] = 0.2 * swing + 0.6 * stumble
        limb[tree.ELBOW] = 0.25 + 0.1 * (amplitude + swing) + 0.5 * stumble
