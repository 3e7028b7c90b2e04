"""The walls and obstacles within the body's reach, as solid boxes in the physics."""

import math

from gaitloop.core.world import CEILING, Hall, World
from gaitloop.sim.outlines import Edge, clearance, edges, nearest_on
from gaitloop.sim.physics.pybullet_engine import Engine

_REACH = 1.3
"""Metres from the pelvis within which a standing body could touch something."""
_LAID = 6.0
"""Metres of wall laid to each side of the body. Halls may be kilometres long."""
_THICKNESS = 0.2
_APART = 1.0
"""Seconds without touching after which a touch is a new collision."""


class Scenery:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._world = World()
        self.outline: list[Edge] = []
        self._boxes: list[int] = []
        self._shapes: dict[tuple[float, ...], int] = {}
        self._laid_at: complex | None = None
        self._looked_at, self._free = 0j, 0.0
        self._touched = -math.inf

    def enter(self, world: World) -> None:
        self._world, self.outline, self._free = world, edges(world), 0.0
        self._clear()

    def follow(self, spot: complex) -> None:
        """Keep solid whatever is near this point."""
        if abs(spot - self._looked_at) < self._free:
            return
        gap = clearance(self.outline, spot.real, spot.imag) - _REACH
        self._looked_at, self._free = spot, max(gap, 0.1)
        if gap > 0.3 or (self._laid_at is not None and abs(spot - self._laid_at) > _LAID / 2):
            self._clear()
        if gap < 0 and self._laid_at is None:
            self._lay(spot)

    def struck(self, time: float) -> bool:
        """Whether a new contact has begun."""
        engine = self._engine
        contacts = (
            engine.bullet.getContactPoints(box, engine.body, physicsClientId=engine.client)
            for box in self._boxes
        )
        if not any(contact[9] > 0 for points in contacts for contact in points):
            return False
        is_new, self._touched = time - self._touched > _APART, time
        return is_new

    def _lay(self, spot: complex) -> None:
        self._laid_at = spot
        for wall in self._world.walls():
            if math.dist(nearest_on(wall, spot.real, spot.imag), (spot.real, spot.imag)) < _LAID:
                (x0, y0), (x1, y1) = wall
                line = Hall(wall[0], math.atan2(y1 - y0, x1 - x0), math.dist(*wall))
                length = min(line.length, 2 * _LAID)
                middle = max(length / 2, min(line.length - length / 2, line.locate(spot.real, spot.imag)[0]))
                self._add(line.point(middle, -_THICKNESS / 2), line.heading, length, _THICKNESS, CEILING)
        for box in self._world.obstacles:
            self._add(box.centre, box.heading, box.depth, box.width, box.height)

    def _add(self, centre: tuple[float, float], heading: float, *size: float) -> None:
        bullet, client = self._engine.bullet, self._engine.client
        # pybullet never frees a shape that has been used, so they are shared.
        halves = tuple(round(side / 2, 3) for side in size)
        if halves not in self._shapes:
            self._shapes[halves] = bullet.createCollisionShape(
                bullet.GEOM_BOX, halfExtents=halves, physicsClientId=client
            )
        turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
        box = bullet.createMultiBody(
            0, self._shapes[halves], -1, (*centre, halves[2]), turn, physicsClientId=client
        )
        self._boxes.append(box)

    def _clear(self) -> None:
        for box in self._boxes:
            self._engine.bullet.removeBody(box, self._engine.client)
        self._boxes, self._laid_at = [], None
