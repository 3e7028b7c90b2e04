"""The cameras. They follow the body in the run's time, so a replay looks the same as the run.

Their filters and constants are gaitloop's own choices, and come from no paper.
"""

import math
from dataclasses import dataclass

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import HEAD_ABOVE_HIP, HIP_HEIGHT, LINKS
from gaitloop.core.world import Hall, World

FIELD = math.radians(62)
"""The vertical field of view of the first-person camera."""

_GAZE = -0.09
_HEAD = LINKS.index("head")
_JUMP = 1.5
"""Metres by which the body must jump for the camera to restart there."""


@dataclass(frozen=True, slots=True)
class CameraPose:
    eye: Array
    heading: float
    pitch: float
    roll: float
    field: float
    """The vertical field of view. All angles are radians."""
    steady: tuple[float, float, float]
    """The body's x, y and heading without the sway of each step."""


def _gain(seconds: float, time_constant: float) -> float:
    r"""The gain of a first-order low-pass filter, :math:`g(\tau) = 1 - e^{-\Delta t / \tau}`.

    A value :math:`y` follows a target :math:`x` by :math:`y \leftarrow y + g(\tau) (x - y)`, so the result
    hardly depends on the frame rate. An infinite :math:`\Delta t` sets it to the target.
    """
    return 1 - math.exp(-seconds / time_constant)


class _SmoothPath:
    r"""The body's path without the sway of each step, by dead reckoning with a correction.

    Notes
    -----
    The body has the position :math:`x` (m, shape (2,)), speed :math:`u` (m/s; 0 while standing) and heading
    :math:`\psi` (rad). With :math:`g` from `_gain`, each step of :math:`\Delta t` seconds does, in order:

    .. math::

        v &\leftarrow v + g(0.15) (u - v) \\
        h &\leftarrow h + g(0.25) (\psi - h) \\
        p &\leftarrow p + v \, \Delta t \, (\cos\psi, \sin\psi) \\
        k &= 0.8 |v| + 25 \max(\lVert x - p \rVert - 0.25, 0) \\
        p &\leftarrow p + (1 - e^{-k \Delta t}) (x - p)

    So the path stays still while a standing body sways by less than 0.25 m. The heading :math:`h` is held
    while the body recovers from a slip or has fallen, and while it stands within 0.1 rad of :math:`h`.
    """

    def __init__(self, body: BodyState) -> None:
        self.place, self.heading, self.speed = np.array(body.position[:2]), body.heading, body.speed
        self._time = body.time

    @property
    def steady(self) -> tuple[float, float, float]:
        return self.place[0], self.place[1], self.heading

    def lost(self, body: BodyState) -> bool:
        return body.time < self._time or math.dist(self.place, body.position[:2]) > _JUMP

    def advance(self, body: BodyState) -> float:
        seconds, self._time = body.time - self._time, body.time
        standing = body.mode == "standing"
        self.speed += _gain(seconds, 0.15) * ((0.0 if standing else body.speed) - self.speed)
        # A body that has lost its balance may spin, and the camera must not.
        is_upright = body.mode not in ("recovering", "fallen")
        if is_upright and (not standing or abs(body.heading - self.heading) > 0.1):
            self.heading += _gain(seconds, 0.25) * (body.heading - self.heading)
        self.place = self.place + seconds * self.speed * np.array(
            (math.cos(body.heading), math.sin(body.heading))
        )
        error = body.position[:2] - self.place
        rate = 0.8 * abs(self.speed) + 25 * max(math.hypot(*error) - 0.25, 0)
        self.place += _gain(seconds * rate, 1.0) * error
        return seconds


class HeadCamera:
    r"""The first-person camera. With `sway`, it follows part of the head's motion.

    Notes
    -----
    With :math:`s` the point of `_SmoothPath` at standing head height, and :math:`x` the head (m, shape (3,)),

    .. math:: \mathrm{eye} = s + a (x - s),

    at least 0.25 m above the floor. The share :math:`a` follows its target with a time constant of 0.25 s.
    The target is 0 while standing or without `sway`, 1 during a recovery or after a fall, and otherwise 0.5.
    The roll is -0.15 rad per metre of sway to the left, up to 0.3 m. The pitch follows `_gaze` with a time
    constant of 0.15 s.
    """

    def __init__(self, height: float, sway: bool) -> None:
        self._level, self._sway = height * (HIP_HEIGHT + HEAD_ABOVE_HIP), sway
        self._path: _SmoothPath | None = None
        self._share, self._pitch = 0.0, _GAZE

    def follow(self, body: BodyState, world: World) -> CameraPose:
        if self._path is None or self._path.lost(body):
            self._path = _SmoothPath(body)
        seconds, heading = self._path.advance(body), self._path.heading
        wanted = {"standing": 0.0, "recovering": 1.0, "fallen": 1.0}.get(body.mode, 0.5) * self._sway
        self._share += _gain(seconds, 0.25) * (wanted - self._share)
        steady = np.array((*self._path.place, self._level))
        sway = self._share * (body.links[_HEAD, :3] - steady)
        side = sway[1] * math.cos(heading) - sway[0] * math.sin(heading)
        eye = steady + sway
        eye[2] = max(eye[2], 0.25)
        self._pitch += _gain(seconds, 0.15) * (_gaze(eye, heading, world) - self._pitch)
        roll = -0.15 * float(np.clip(side, -0.3, 0.3))
        return CameraPose(eye, heading, self._pitch, roll, FIELD, self._path.steady)


def _gaze(eye: Array, heading: float, world: World) -> float:
    """The pitch that keeps the top of an obstacle ahead in sight."""
    pitch, sight = _GAZE, Hall((eye[0], eye[1]), heading, 0.0)
    for obstacle in world.obstacles:
        ahead, side = sight.locate(*obstacle.centre)
        if ahead > 0 and abs(side) < obstacle.width:
            pitch = min(pitch, math.atan2(obstacle.height - eye[2], ahead) + FIELD / 4)
    return max(pitch, -0.7)


class ChaseCamera:
    r"""The camera behind and to the right of the avatar. Its boom turns and shortens to avoid the walls.

    Notes
    -----
    The boom turns about the point of `_SmoothPath`. Its full length :math:`L` is 2.75 m for a person of
    1.75 m. Each of 48 directions :math:`b_i` (rad) has the cost

    .. math:: c_i = L - r_i + 0.9 \, |b_i - b_0| + 0.2 \, |b_i - b|,

    where :math:`r_i` is the length that the walls allow, :math:`b_0` the preferred direction (0.43 rad from
    straight behind), and :math:`b` the present one. Differences of angles are at most :math:`\pi`. The target
    is the circular mean of the :math:`b_i` with weights :math:`e^{-c_i / 0.08}`, and :math:`b` follows it
    with a time constant of 0.45 s. The boom shortens at once, and lengthens with a time constant of 0.6 s.
    The height that the camera aims at follows the pelvis with one of 0.4 s.
    """

    _BOOM, _SIDE, _CLEARANCE = 2.75, 0.43, 0.30
    _SWINGS = _SIDE + np.linspace(-math.pi, math.pi, 48, endpoint=False)

    def __init__(self, height: float) -> None:
        self._height = height
        self._path: _SmoothPath | None = None
        self._world: World | None = None
        self._walls = np.empty((0, 2, 2))
        self._bearing = self._length = self._aim = 0.0

    def follow(self, body: BodyState, world: World) -> CameraPose:
        if world is not self._world:
            self._world, self._walls = world, np.array(world.walls()).reshape(-1, 2, 2)
        if self._path is None or self._path.lost(body):
            self._path, seconds = _SmoothPath(body), math.inf
            self._bearing = body.heading + math.pi
        else:
            seconds = self._path.advance(body)
        pelvis, boom = np.array(body.position[:2]), self._BOOM * self._height / 1.75
        pivot = self._path.place
        if not _inside(world, pivot):
            pivot = pelvis
        bearings = self._path.heading + math.pi + self._SWINGS
        turns = np.abs((bearings - self._bearing + math.pi) % math.tau - math.pi)
        costs = (
            boom - self._room(pivot, bearings, boom) + 0.9 * np.abs(self._SWINGS - self._SIDE) + 0.2 * turns
        )
        weights = np.exp((costs.min() - costs) / 0.08)
        best = math.atan2(weights @ np.sin(bearings), weights @ np.cos(bearings))
        self._bearing += _gain(seconds, 0.45) * math.remainder(best - self._bearing, math.tau)
        room = float(self._room(pivot, np.array([self._bearing]), boom)[0])
        self._length = min(room, self._length + _gain(seconds, 0.6) * (room - self._length))
        self._aim += _gain(seconds, 0.4) * (0.25 * self._height + 0.52 * body.position[2] - self._aim)

        offset = self._length * np.array((math.cos(self._bearing), math.sin(self._bearing)))
        eye = np.array((*(pivot + offset), min(0.78 * self._height, 1.9)))
        towards = (pivot + pelvis) / 2 - eye[:2]
        distance = max(math.hypot(*towards), 0.3)
        field = min(2 * math.atan(0.66 * self._height / distance), 1.7)
        heading = math.atan2(towards[1], towards[0]) - 0.07
        pitch = math.atan2(self._aim - eye[2], distance) - 0.03
        return CameraPose(eye, heading, pitch, 0.0, field, self._path.steady)

    def _room(self, pivot: Array, bearings: Array, boom: float) -> Array:
        """How long the boom may be in each direction."""
        gaps = _distances(pivot[None], self._walls)[0]
        walls = self._walls[gaps < boom + self._CLEARANCE]
        if not len(walls):
            return np.full(len(bearings), boom)
        steps = np.linspace(0, boom, 20)
        rays = np.stack([np.cos(bearings), np.sin(bearings)], axis=1)
        points = pivot + rays[:, None] * steps[:, None]
        clear = _distances(points.reshape(-1, 2), walls).min(axis=1).reshape(len(bearings), -1)
        # Next to a wall, the start of the boom has less clearance than is wanted.
        margin = clear - np.minimum(self._CLEARANCE, 0.9 * gaps.min() + 0.25 * steps)
        rows, first = np.arange(len(bearings)), np.maximum((margin < 0).argmax(axis=1), 1)
        before, after = margin[rows, first - 1], margin[rows, first]
        reached = steps[first - 1] + steps[1] * before / np.maximum(before - after, 1e-9)
        return np.where((margin < 0).any(axis=1), reached, boom)


def _inside(world: World, place: Array) -> bool:
    spots = ((hall, *hall.locate(*place)) for hall in world.halls)
    return not world.halls or any(
        0 < along < hall.length and abs(left) < hall.width / 2 for hall, along, left in spots
    )


def _distances(points: Array, walls: Array) -> Array:
    """From each point to each wall in metres, of shape (points, walls)."""
    run_x, run_y = (walls[:, 1] - walls[:, 0]).T
    off_x, off_y = points[:, :1] - walls[:, 0, 0], points[:, 1:] - walls[:, 0, 1]
    along = np.clip((off_x * run_x + off_y * run_y) / (run_x**2 + run_y**2), 0, 1)
    return np.sqrt((off_x - along * run_x) ** 2 + (off_y - along * run_y) ** 2)
