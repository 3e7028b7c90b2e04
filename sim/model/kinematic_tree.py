"""The skeleton as a tree of frames. Frame 0 is the pelvis, and frame j + 1 follows joint j."""

import math

import numpy as np

from gaitloop.core import skeleton as sk
from gaitloop.core.interfaces import TICK
from gaitloop.core.recording import Array
from gaitloop.sim.model.jit import helper, kernel

FRAMES = len(sk.JOINTS) + 1
HIP_YAW, HIP_ROLL, HIP, KNEE, ANKLE, ANKLE_ROLL, SHOULDER, ELBOW = range(8)
PER_SIDE = 8
KNEES = KNEE, PER_SIDE + KNEE
WAIST_YAW, WAIST_ROLL, WAIST = 16, 17, 18
FOOT_FRAMES, TRUNK_FRAME = (6, 14), 19

PARENT = np.array([-1, 0, 1, 2, 3, 4, 5, 19, 7, 0, 9, 10, 11, 12, 13, 19, 15, 0, 17, 18])
PARENTS_FIRST = np.array([17, 18, 19, *range(1, 17)])
AXIS = np.array([0, *(2, 0, 1, 1, 1, 0, 1, 1) * 2, 2, 0, 1])
SIGN = np.array([0, *(1, 1, -1, 1, -1, 1, -1, -1) * 2, 1, 1, 1], dtype=float)

_SENSOR_FRAME = np.array([0, 19, 3, 11, 4, 12, 6, 14])
_SENSOR_PLACE = np.array(
    [
        (-0.06, 0, 0.05),
        (0, 0, sk.HEAD_ABOVE_HIP - sk.WAIST_ABOVE_HIP),
        *[(0, 0, -sk.THIGH / 2)] * 2,
        *[(0, 0, -sk.SHANK / 2)] * 2,
        *[(0.04, 0, -0.01)] * 2,
    ]
)


def joint_offsets(height: float) -> Array:
    """The origin of each frame in its parent's frame, in metres, of shape (FRAMES, 3)."""
    offsets = np.zeros((FRAMES, 3))
    for first, side in ((1, 1), (1 + PER_SIDE, -1)):
        offsets[first + HIP_YAW, 1] = side * sk.HIP_HALF_WIDTH
        offsets[first + KNEE, 2] = -sk.THIGH
        offsets[first + ANKLE, 2] = -sk.SHANK
        offsets[first + SHOULDER, 1] = side * sk.SHOULDER_HALF_WIDTH
        offsets[first + SHOULDER, 2] = sk.SHOULDER_ABOVE_HIP - sk.WAIST_ABOVE_HIP
        offsets[first + ELBOW, 2] = -sk.UPPER_ARM
    offsets[1 + WAIST_YAW, 2] = sk.WAIST_ABOVE_HIP
    return offsets * height


class LinkSensors:
    """Turns a series of poses into `BodyState.links`.

    Velocities are finite differences over one tick, which removes the solver's noise within the tick.
    """

    def __init__(self, height: float) -> None:
        self._tree = joint_offsets(height), np.zeros((FRAMES, 3)), np.zeros((FRAMES, 4))
        self._places = _SENSOR_PLACE * height
        self._last = np.zeros((len(sk.LINKS), 13))

    def read(self, pelvis: Array, joints: Array, at_rest: bool = False) -> Array:
        """The links' states, of shape (LINKS, 13). `pelvis` is a position and a quaternion (w, x, y, z)."""
        _read(pelvis, joints, *self._tree, self._places, self._last)
        if at_rest:
            self._last[:, 7:] = 0.0
        return self._last.copy()


@helper
def rotate(q: Array, x: float, y: float, z: float) -> tuple[float, float, float]:
    """A vector rotated by the quaternion (w, x, y, z)."""
    a, b, c = 2 * (q[2] * z - q[3] * y), 2 * (q[3] * x - q[1] * z), 2 * (q[1] * y - q[2] * x)
    return (
        x + q[0] * a + q[2] * c - q[3] * b,
        y + q[0] * b + q[3] * a - q[1] * c,
        z + q[0] * c + q[1] * b - q[2] * a,
    )


@kernel
def forward_kinematics(pelvis: Array, joints: Array, offsets: Array, origins: Array, quats: Array) -> None:
    r"""Fill in the world `origins` (FRAMES, 3) in metres and the `quats` (FRAMES, 4) of all frames.

    For a frame :math:`i` with the parent :math:`p`, the offset :math:`d_i` and the joint angle
    :math:`\theta_i` about the axis :math:`a_i`, :math:`o_i = o_p + R_p d_i` and
    :math:`R_i = R_p\, \mathrm{Rot}(a_i, \theta_i)`.
    """
    for k in range(3):
        origins[0, k] = pelvis[k]
    for k in range(4):
        quats[0, k] = pelvis[3 + k]
    for frame in PARENTS_FIRST:
        parent = PARENT[frame]
        q = quats[parent]
        arm = rotate(q, offsets[frame, 0], offsets[frame, 1], offsets[frame, 2])
        for k in range(3):
            origins[frame, k] = origins[parent, k] + arm[k]
        half = 0.5 * SIGN[frame] * joints[frame - 1]
        cos, sin = math.cos(half), math.sin(half)
        i, j, k = 1 + AXIS[frame], 1 + (AXIS[frame] + 1) % 3, 1 + (AXIS[frame] + 2) % 3
        quats[frame, 0] = cos * q[0] - sin * q[i]
        quats[frame, i] = cos * q[i] + sin * q[0]
        quats[frame, j] = cos * q[j] + sin * q[k]
        quats[frame, k] = cos * q[k] - sin * q[j]


@kernel
def _read(
    pelvis: Array, joints: Array, offsets: Array, origins: Array, quats: Array, places: Array, links: Array
) -> None:
    forward_kinematics(pelvis, joints, offsets, origins, quats)
    for link in range(len(links)):
        frame, row = _SENSOR_FRAME[link], links[link]
        q = quats[frame]
        arm = rotate(q, places[link, 0], places[link, 1], places[link, 2])
        # q and -q are the same rotation; keep the one nearer the last.
        sign = 1.0 if q[0] * row[3] + q[1] * row[4] + q[2] * row[5] + q[3] * row[6] >= 0 else -1.0
        for i in range(3):
            j, k = 1 + (i + 1) % 3, 1 + (i + 2) % 3
            position = origins[frame, i] + arm[i]
            row[7 + i] = (position - row[i]) / TICK
            row[i] = position
            half_turn = q[1 + i] * row[3] - q[0] * row[4 + i] - q[j] * row[3 + k] + q[k] * row[3 + j]
            row[10 + i] = 2 * sign * half_turn / TICK
        for i in range(4):
            row[3 + i] = sign * q[i]
