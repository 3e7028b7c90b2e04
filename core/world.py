"""The corridor near the body, as plain geometry that physics and views share.

A scenario lays the corridor out as the body goes, so a run is a series of `World`s. Metres and radians.
"""

import math
from dataclasses import dataclass

Point = tuple[float, float]

CEILING = 2.9
_SKIN = 1e-4


@dataclass(frozen=True, slots=True)
class Hall:
    """A rectangle of floor around a centre line. Where halls overlap there is no wall."""

    start: Point
    heading: float
    length: float
    width: float = 3.0

    def point(self, along: float, left: float = 0.0) -> Point:
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return self.start[0] + along * cos - left * sin, self.start[1] + along * sin + left * cos

    def corners(self, margin: float = 0.0) -> list[Point]:
        """Anticlockwise, of the hall grown by `margin` on every side."""
        side, far = self.width / 2 + margin, self.length + margin
        return [
            self.point(*place) for place in ((-margin, -side), (far, -side), (far, side), (-margin, side))
        ]

    def locate(self, x: float, y: float) -> Point:
        """How far a point lies along the centre line, and to its left."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        x, y = x - self.start[0], y - self.start[1]
        return x * cos + y * sin, y * cos - x * sin


@dataclass(frozen=True, slots=True)
class Obstacle:
    """A box on the floor, `depth` long in the direction of `heading`."""

    centre: Point
    heading: float
    depth: float = 0.4
    width: float = 1.4
    height: float = 0.7


@dataclass(frozen=True, slots=True)
class WetPatch:
    """A round puddle. It shows where a slip was triggered; `Body.perturb` does the physics."""

    centre: Point
    radius: float = 0.8


@dataclass(frozen=True, slots=True)
class World:
    halls: tuple[Hall, ...] = ()
    """With none, the floor is open."""
    obstacles: tuple[Obstacle, ...] = ()
    patches: tuple[WetPatch, ...] = ()
    treadmill: bool = False

    def walls(self) -> list[tuple[Point, Point]]:
        """The outline of the halls' joint floor. Each wall has the floor on its left."""
        return [wall for index in range(len(self.halls)) for wall in self._walls_of(index)]

    def _walls_of(self, index: int) -> list[tuple[Point, Point]]:
        hall = self.halls[index]
        edges, outside, inside = (_edges(hall, margin) for margin in (0.0, _SKIN, -_SKIN))
        walls = []
        for (start, end), outer, inner in zip(edges, outside, inside, strict=True):
            openings = [_overlap(outer, other) for other in self.halls if other is not hall]
            # Where two halls share a wall, the earlier one keeps it.
            openings += [_overlap(inner, other) for other in self.halls[:index]]
            reached = 0.0
            for first, last in [*sorted(span for span in openings if span[0] < span[1]), (1.0, 1.0)]:
                if (first - reached) * math.dist(start, end) > 0.01:
                    walls.append((_between(start, end, reached), _between(start, end, first)))
                reached = max(reached, last)
        return walls


def _edges(hall: Hall, margin: float) -> list[tuple[Point, Point]]:
    corners = hall.corners(margin)
    return list(zip(corners, corners[1:] + corners[:1], strict=True))


def _overlap(edge: tuple[Point, Point], hall: Hall) -> tuple[float, float]:
    """The shares of the edge between which it runs inside the hall."""
    first, last = 0.0, 1.0
    limits = ((0.0, hall.length), (-hall.width / 2, hall.width / 2))
    for start, end, (low, high) in zip(hall.locate(*edge[0]), hall.locate(*edge[1]), limits, strict=True):
        if abs(end - start) > 1e-9:
            enters, leaves = sorted(((low - start) / (end - start), (high - start) / (end - start)))
            first, last = max(first, enters), min(last, leaves)
        elif not low <= start <= high:
            return 1.0, 0.0
    return first, last


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
