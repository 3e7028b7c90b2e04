"""The figure that the bodies move and the views draw.

Axes: x forwards, y to the left, z up. With every joint at zero the figure stands straight, arms hanging,
and each link's axes are the world's. Lengths are shares of stature. The pelvis's origin is midway between
the hip joints.
"""

HIP_HALF_WIDTH = 0.05
THIGH = 0.245
SHANK = 0.246
ANKLE_HEIGHT = 0.039
HIP_HEIGHT = THIGH + SHANK + ANKLE_HEIGHT
HEEL_BEHIND_ANKLE = 0.035
BALL_AHEAD_OF_ANKLE = 0.085
TOE_AHEAD_OF_ANKLE = 0.117
FOOT_WIDTH = 0.057
WAIST_ABOVE_HIP = 0.06
SHOULDER_ABOVE_HIP = 0.288
SHOULDER_HALF_WIDTH = 0.115
UPPER_ARM = 0.186
FOREARM = 0.146
HEAD_ABOVE_HIP = 0.405

_LIMB_JOINTS = ("hip_yaw", "hip_roll", "hip", "knee", "ankle", "ankle_roll", "shoulder", "elbow")
JOINTS = (
    *(f"{side}_{joint}" for side in ("left", "right") for joint in _LIMB_JOINTS),
    "waist_yaw",
    "waist_roll",
    "waist",
)
"""In the order in which they chain. `_yaw` turns about +z and `_roll` about +x on both sides.

The rest are flexions: hip, ankle (dorsiflexion), shoulder and elbow turn about -y; knee and waist about +y.
"""

DRIVES = tuple(f"{side}_{joint}" for side in ("left", "right") for joint in ("hip", "knee", "ankle"))
"""The joints that the exoskeleton drives."""

LINKS = (
    "lower_back",
    "head",
    "left_thigh",
    "right_thigh",
    "left_shank",
    "right_shank",
    "left_foot",
    "right_foot",
)
"""Where IMUs are worn. `lower_back` is fixed to the pelvis, and has its orientation."""
