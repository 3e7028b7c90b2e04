"""Where the camera is. Each follows the body in the run's own time, so a replay looks as the run did."""

import math
from dataclasses import dataclass

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.recording import Array
from gaitloop.core.skeleton import HEAD_ABOVE_HIP, HIP_HEIGHT, LINKS
from gaitloop.core.world import Hall, World

FIELD = math.radians(62)
"""The first-person view's height."""

_GAZE = -0.09
_HEAD = LINKS.index("head")
_JUMP = 1.5
"""Metres by which the body must leap for the camera to cut, rather than follow."""


@dataclass(frozen=True, slots=True)
class Shot:
    eye: Array
    heading: float
    pitch: float
    roll: float
    field: float
    """The vertical field of view. All angles are radians."""
    steady: tuple[float, float, float]
    """The body's place and heading without the swing within a step."""


def _ease(seconds: float, time_constant: float) -> float:
    return 1 - math.exp(-seconds / time_constant)


class _Track:
    """The body's path without the swing within a step: dead reckoning, corrected only while it moves."""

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
        self.speed += _ease(seconds, 0.15) * ((0.0 if standing else body.speed) - self.speed)
        # A body that has lost its balance may spin, and no viewer should spin with it.
        is_upright = body.mode not in ("recovering", "fallen")
        if is_upright and (not standing or abs(body.heading - self.heading) > 0.1):
            self.heading += _ease(seconds, 0.25) * (body.heading - self.heading)
        self.place = self.place + seconds * self.speed * np.array(
            (math.cos(body.heading), math.sin(body.heading))
        )
        error = body.position[:2] - self.place
        urgency = 0.8 * abs(self.speed) + 25 * max(math.hypot(*error) - 0.25, 0)
        self.place += _ease(seconds * urgency, 1.0) * error
        return seconds


class HeadCamera:
    """At the eyes. With `sway` it takes part of the head's motion; without, it glides."""

    def __init__(self, height: float, sway: bool) -> None:
        self._level, self._sway = height * (HIP_HEIGHT + HEAD_ABOVE_HIP), sway
        self._track: _Track | None = None
        self._share, self._pitch = 0.0, _GAZE

    def follow(self, body: BodyState, world: World) -> Shot:
        if self._track is None or self._track.lost(body):
            self._track = _Track(body)
        seconds, heading = self._track.advance(body), self._track.heading
        wanted = {"standing": 0.0, "recovering": 1.0, "fallen": 1.0}.get(body.mode, 0.5) * self._sway
        self._share += _ease(seconds, 0.25) * (wanted - self._share)
        steady = np.array((*self._track.place, self._level))
        swing = self._share * (body.links[_HEAD, :3] - steady)
        aside = swing[1] * math.cos(heading) - swing[0] * math.sin(heading)
        eye = steady + swing
        eye[2] = max(eye[2], 0.25)
        self._pitch += _ease(seconds, 0.15) * (_gaze(eye, heading, world) - self._pitch)
        roll = -0.15 * float(np.clip(aside, -0.3, 0.3))
        return Shot(eye, heading, self._pitch, roll, FIELD, self._track.steady)


def _gaze(eye: Array, heading: float, world: World) -> float:
    """The pitch that keeps the top of an obstacle ahead in sight."""
    pitch, sight = _GAZE, Hall((eye[0], eye[1]), heading, 0.0)
    for obstacle in world.obstacles:
        ahead, aside = sight.locate(*obstacle.centre)
        if ahead > 0 and abs(aside) < obstacle.width:
            pitch = min(pitch, math.atan2(obstacle.height - eye[2], ahead) + FIELD / 4)
    return max(pitch, -0.7)


class ChaseCamera:
    """Behind and to the right of the figure, on a boom that swings and shortens to stay inside the walls."""

    _BOOM, _SIDE, _CLEARANCE = 2.75, 0.43, 0.30
    _SWINGS = _SIDE + np.linspace(-math.pi, math.pi, 48, endpoint=False)

    def __init__(self, height: float) -> None:
        self._height = height
        self._track: _Track | None = None
        self._world: World | None = None
        self._walls = np.empty((0, 2, 2))
        self._bearing = self._length = self._aim = 0.0

    def follow(self, body: BodyState, world: World) -> Shot:
        if world is not self._world:
            self._world, self._walls = world, np.array(world.walls()).reshape(-1, 2, 2)
        if self._track is None or self._track.lost(body):
            self._track, seconds = _Track(body), math.inf
            self._bearing = body.heading + math.pi
        else:
            seconds = self._track.advance(body)
        pelvis, boom = np.array(body.position[:2]), self._BOOM * self._height / 1.75
        pivot = self._track.place
        if not _inside(world, pivot):
            pivot = pelvis
        bearings = self._track.heading + math.pi + self._SWINGS
        turns = np.abs((bearings - self._bearing + math.pi) % math.tau - math.pi)
        costs = (
            boom - self._room(pivot, bearings, boom) + 0.9 * np.abs(self._SWINGS - self._SIDE) + 0.2 * turns
        )
        weights = np.exp((costs.min() - costs) / 0.08)
        best = math.atan2(weights @ np.sin(bearings), weights @ np.cos(bearings))
        self._bearing += _ease(seconds, 0.45) * math.remainder(best - self._bearing, math.tau)
        room = float(self._room(pivot, np.array([self._bearing]), boom)[0])
        self._length = min(room, self._length + _ease(seconds, 0.6) * (room - self._length))
        self._aim += _ease(seconds, 0.4) * (0.25 * self._height + 0.52 * body.position[2] - self._aim)

        offset = self._length * np.array((math.cos(self._bearing), math.sin(self._bearing)))
        eye = np.array((*(pivot + offset), min(0.78 * self._height, 1.9)))
        towards = (pivot + pelvis) / 2 - eye[:2]
        distance = max(math.hypot(*towards), 0.3)
        field = min(2 * math.atan(0.66 * self._height / distance), 1.7)
        heading = math.atan2(towards[1], towards[0]) - 0.07
        pitch = math.atan2(self._aim - eye[2], distance) - 0.03
        return Shot(eye, heading, pitch, 0.0, field, self._track.steady)

    def _room(self, pivot: Array, bearings: Array, boom: float) -> Array:
        """How long the boom may be in each direction."""
        if not len(self._walls):
            return np.full(len(bearings), boom)
        own = _distances(pivot[None], self._walls)[0]
        walls = self._walls[own < boom + self._CLEARANCE]
        if not len(walls):
            return np.full(len(bearings), boom)
        steps = np.linspace(0, boom, 20)
        ways = np.stack([np.cos(bearings), np.sin(bearings)], axis=1)
        points = pivot + ways[:, None] * steps[:, None]
        clear = _distances(points.reshape(-1, 2), walls).min(axis=1).reshape(len(bearings), -1)
        # A figure that stands against a wall leaves less clearance than is wanted, at the boom's foot.
        spare = clear - np.minimum(self._CLEARANCE, 0.9 * own.min() + 0.25 * steps)
        rows, first = np.arange(len(bearings)), np.maximum((spare < 0).argmax(axis=1), 1)
        before, after = spare[rows, first - 1], spare[rows, first]
        reached = steps[first - 1] + steps[1] * before / np.maximum(before - after, 1e-9)
        return np.where((spare < 0).any(axis=1), reached, boom)


def _inside(world: World, place: Array) -> bool:
    spots = ((hall, *hall.locate(*place)) for hall in world.halls)
    return not world.halls or any(
        0 < along < hall.length and abs(left) < hall.width / 2 for hall, along, left in spots
    )


def _distances(points: Array, walls: Array) -> Array:
    """(points, walls)."""
    run_x, run_y = (walls[:, 1] - walls[:, 0]).T
    off_x, off_y = points[:, :1] - walls[:, 0, 0], points[:, 1:] - walls[:, 0, 1]
    along = np.clip((off_x * run_x + off_y * run_y) / (run_x**2 + run_y**2), 0, 1)
    return np.sqrt((off_x - along * run_x) ** 2 + (off_y - along * run_y) ** 2)
