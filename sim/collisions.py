"""Walls and obstacles as edges on the floor, distances to them, and the kinematic body's collisions."""

import math

from gaitloop.core.world import Hall, Obstacle, Point, World

Edge = tuple[Point, Point]


def edges(world: World) -> list[Edge]:
    return world.walls() + [edge for obstacle in world.obstacles for edge in _outline(obstacle)]


def nearest_on(edge: Edge, x: float, y: float) -> Point:
    (x0, y0), (x1, y1) = edge
    dx, dy = x1 - x0, y1 - y0
    share = max(0.0, min(1.0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy or 1.0)))
    return x0 + share * dx, y0 + share * dy


def clearance(outline: list[Edge], x: float, y: float) -> float:
    """Metres to the nearest edge."""
    return min((math.dist(nearest_on(edge, x, y), (x, y)) for edge in outline), default=math.inf)


def _outline(obstacle: Obstacle) -> list[Edge]:
    centre = Hall(obstacle.centre, obstacle.heading, 0.0)
    along, left = obstacle.depth / 2, obstacle.width / 2
    corners = [centre.point(a * along, b * left) for a, b in ((-1, -1), (-1, 1), (1, 1), (1, -1))]
    return list(zip(corners, corners[1:] + corners[:1], strict=True))


class CircleCollider:
    """Collisions of a body that is a circle on the floor.

    The part of a move that points into a touched edge is removed, so the body slides along a wall. It
    stops where it touches two edges.
    """

    RADIUS = 0.28
    _RELEASE = 0.1

    def __init__(self) -> None:
        self._edges: list[Edge] = []
        self._margin = math.inf
        """Metres that the body can move before the edges must be checked again."""
        self._touching = False

    def enter(self, world: World) -> None:
        self._edges, self._margin = edges(world), 0.0

    def allow(self, x: float, y: float, dx: float, dy: float) -> tuple[float, float, bool]:
        """The part of the move (dx, dy) from (x, y) that is possible, and whether a new contact began."""
        self._margin -= math.hypot(dx, dy)
        if self._margin > 0:
            return dx, dy, False
        self._margin = clearance(self._edges, x, y) - self.RADIUS
        if self._margin > 0:
            self._touching &= self._margin < self._RELEASE
            return dx, dy, False
        blocked = 0
        for edge in self._edges:
            near_x, near_y = nearest_on(edge, x, y)
            to_x, to_y = near_x - x, near_y - y
            squared, into = to_x**2 + to_y**2, dx * to_x + dy * to_y
            if 0 < squared <= self.RADIUS**2 and into > 1e-12:
                dx, dy = dx - into * to_x / squared, dy - into * to_y / squared
                blocked += 1
        collided = blocked > 0 and not self._touching
        self._touching |= collided
        # Sliding along one side of a corner would lead through the other.
        return (0.0, 0.0, collided) if blocked > 1 else (dx, dy, collided)
