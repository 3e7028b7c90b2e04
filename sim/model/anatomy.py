"""The masses, shapes and joint limits of the person and the exoskeleton, and how the two share a torque."""

from dataclasses import dataclass

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.recording import Array
from gaitloop.sim.settings import BodySettings

GRAVITY = 9.81
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class BodySegment:
    """A solid box. Lengths are in body heights, and masses are shares of the person's and the device's."""

    name: str
    person: float
    device: float
    centre: Vector = (0, 0, 0)
    size: Vector = (0.1, 0.1, 0.1)
    solid: bool = True
    """False for the frames between a joint's axes, which hold a little mass and have no shape."""


_FOOT_LENGTH = sk.HEEL_BEHIND_ANKLE + sk.TOE_AHEAD_OF_ANKLE
_LIMBS = (
    BodySegment("hip_yaw_frame", 0.004, 0.02, solid=False),
    BodySegment("hip_roll_frame", 0.004, 0.06, solid=False),
    BodySegment("thigh", 0.1, 0.12, (0, 0, -0.44 * sk.THIGH), (0.075, 0.075, sk.THIGH)),
    BodySegment("shank", 0.0435, 0.1, (0, 0, -0.44 * sk.SHANK), (0.055, 0.055, 0.85 * sk.SHANK)),
    BodySegment("ankle_frame", 0.003, 0.02, solid=False),
    BodySegment("foot", 0.0145, 0.04, (0.041, 0, -0.02), (_FOOT_LENGTH, sk.FOOT_WIDTH, 0.038)),
    BodySegment("upper_arm", 0.028, 0, (0, 0, -0.45 * sk.UPPER_ARM), (0.045, 0.045, sk.UPPER_ARM)),
    BodySegment("forearm", 0.022, 0, (0, 0, -0.1), (0.035, 0.035, 0.21)),
)
SEGMENTS = (
    BodySegment("pelvis", 0.126, 0.28, size=(0.11, 0.18, 0.11)),
    *(
        BodySegment(f"{side}_{limb.name}", limb.person, limb.device, limb.centre, limb.size, limb.solid)
        for side in ("left", "right")
        for limb in _LIMBS
    ),
    BodySegment("waist_yaw_frame", 0.01, 0, solid=False),
    BodySegment("waist_roll_frame", 0.01, 0, solid=False),
    BodySegment("trunk", 0.416, 0, (0, 0, 0.17), (0.11, 0.18, 0.37)),
)
"""One for each frame of the tree. The trunk includes the head, and each forearm its hand."""

# Range in degrees, a healthy adult's greatest torque in N·m per kg, and top speed in rad/s.
_JOINTS = {
    "hip_yaw": (-55, 55, 1.0, 4),
    "hip_roll": (-40, 40, 2.0, 4),
    "hip": (-40, 120, 2.0, 7),
    "knee": (-5, 130, 2.0, 10),
    "ankle": (-50, 40, 1.8, 8),
    "ankle_roll": (-35, 35, 0.8, 4),
    "shoulder": (-60, 170, 0.7, 7),
    "elbow": (0, 145, 0.6, 7),
    "waist_yaw": (-40, 40, 1.2, 4),
    "waist_roll": (-35, 35, 2.0, 4),
    "waist": (-30, 70, 3.0, 4),
}
_BY_JOINT = np.array([_JOINTS[name.removeprefix("left_").removeprefix("right_")] for name in sk.JOINTS])
RANGES = np.radians(_BY_JOINT[:, :2])
"""The minimum and maximum angle in radians, of shape (JOINTS, 2)."""
TOP_SPEEDS = _BY_JOINT[:, 3].copy()
DRIVEN = np.array([sk.JOINTS.index(name) for name in sk.DRIVES])


def masses(settings: BodySettings) -> Array:
    return np.array([s.person * settings.mass + s.device * settings.exoskeleton_mass for s in SEGMENTS])


def centres(settings: BodySettings) -> Array:
    return settings.height * np.array([segment.centre for segment in SEGMENTS])


def inertias(settings: BodySettings) -> Array:
    """The principal moments about each centre of mass in kg·m², of shape (FRAMES, 3).

    They are those of a box: :math:`m (b^2 + c^2) / 12` about the edge :math:`a`.
    """
    squares = (settings.height * np.array([segment.size for segment in SEGMENTS])) ** 2
    return masses(settings)[:, None] * (squares.sum(axis=1, keepdims=True) - squares) / 12


def torque_limits(settings: BodySettings) -> Array:
    """The maximum torque in N·m of the person (row 0) and of the exoskeleton (row 1), of shape (2, JOINTS).

    The person's is proportional to mass and height, and at driven joints to ``strength``. The values are
    assumptions.
    """
    limits = np.zeros((2, len(sk.JOINTS)))
    limits[0] = _BY_JOINT[:, 2] * settings.mass * settings.height / 1.75
    limits[0, DRIVEN] *= settings.strength
    limits[1, DRIVEN] = (settings.hip_torque, settings.knee_torque, settings.ankle_torque) * 2
    return limits


def share_torques(total: Array, limits: Array, assistance: float) -> Array:
    r"""Split joint torques between the person and the exoskeleton.

    Parameters
    ----------
    total : ndarray, shape (joints,)
        The torques :math:`\tau` in N·m.
    limits : ndarray, shape (2, joints)
        The person's limits :math:`P` and the exoskeleton's :math:`D`, in N·m.
    assistance : float
        The share :math:`\alpha` that is asked of the exoskeleton, from 0 to 1.

    Returns
    -------
    torques : ndarray, shape (2, joints)
        The person's and the exoskeleton's, in N·m. Their sum is `total`.

    Notes
    -----
    .. math::
        \tau_d = \mathrm{clip}(\tau - \mathrm{clip}((1 - \alpha) \tau, \pm P), \pm D), \qquad
        \tau_p = \tau - \tau_d.

    Each side thus supplies what the other cannot. The rule is gaitloop's own. It only attributes the
    torque: the motion depends on :math:`P + D` and not on :math:`\alpha`.
    """
    person = np.minimum(np.maximum((1 - assistance) * total, -limits[0]), limits[0])
    device = np.minimum(np.maximum(total - person, -limits[1]), limits[1])
    return np.array((total - device, device))
