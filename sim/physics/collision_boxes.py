"""The walls and obstacles near the body, as solid boxes in the physics engine."""

import math

from gaitloop.core.world import CEILING, Hall, World
from gaitloop.sim.collisions import Edge, clearance, edges, nearest_on
from gaitloop.sim.physics.engine import Engine, SolidBox

_REACH = 1.3
"""Metres from the pelvis within which a standing body could touch something."""
_RADIUS = 6.0
"""Metres of wall that are built on each side of the body. A hall may be kilometres long."""
_THICKNESS = 0.2
_NEW_CONTACT = 1.0
"""Seconds without contact after which a contact is a new collision."""


class CollisionBoxes:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._world = World()
        self.outline: list[Edge] = []
        self._built_at: complex | None = None
        self._checked_at, self._margin = 0j, 0.0
        self._touched = -math.inf

    def enter(self, world: World) -> None:
        self._world, self.outline, self._margin = world, edges(world), 0.0
        self._clear()

    def follow(self, xy: complex) -> None:
        """Build the boxes near this point, and remove those that are far from it."""
        if abs(xy - self._checked_at) < self._margin:
            return
        gap = clearance(self.outline, xy.real, xy.imag) - _REACH
        self._checked_at, self._margin = xy, max(gap, 0.1)
        if gap > 0.3 or (self._built_at is not None and abs(xy - self._built_at) > _RADIUS / 2):
            self._clear()
        if gap < 0 and self._built_at is None:
            self._build(xy)

    def collided(self, time: float) -> bool:
        """Whether a new contact has begun."""
        if not self._engine.touches_box():
            return False
        is_new, self._touched = time - self._touched > _NEW_CONTACT, time
        return is_new

    def _build(self, xy: complex) -> None:
        self._built_at, boxes = xy, []
        for wall in self._world.walls():
            if math.dist(nearest_on(wall, xy.real, xy.imag), (xy.real, xy.imag)) < _RADIUS:
                (x0, y0), (x1, y1) = wall
                line = Hall(wall[0], math.atan2(y1 - y0, x1 - x0), math.dist(*wall))
                length = min(line.length, 2 * _RADIUS)
                middle = max(length / 2, min(line.length - length / 2, line.locate(xy.real, xy.imag)[0]))
                centre = line.point(middle, -_THICKNESS / 2)
                boxes.append(SolidBox(centre, line.heading, (length, _THICKNESS, CEILING)))
        for box in self._world.obstacles:
            boxes.append(SolidBox(box.centre, box.heading, (box.depth, box.width, box.height)))
        self._engine.set_boxes(boxes)

    def _clear(self) -> None:
        if self._built_at is not None:
            self._engine.set_boxes(())
        self._built_at = None
