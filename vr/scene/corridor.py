"""The corridor near one point, as geometry.

The pattern is counted from the world's origin along each hall's direction, so it stays where it is however
the halls are cut or replaced.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from panda3d import core as p3d

from gaitloop.core.world import CEILING, Hall, Obstacle, Point, World
from gaitloop.vr.graphics import textures
from gaitloop.vr.graphics.mesh import Polygons, layer
from gaitloop.vr.graphics.textures import BAY

SIGHT = 36.0
"""Metres at which the haze hides everything."""
REACH = SIGHT + 10
"""Metres from the centre within which the corridor is built."""

_PROFILE = ((0.14, 0.0), (0.0, 0.33), (0.0, 2.28), (0.55, CEILING))
"""The wall's section: how far it extends into the hall at each height."""
_WALL_SHARES = (0.0, 0.36 / textures.WALL_SPAN, 2.36 / textures.WALL_SPAN, 0.995)
_RIB = ((0.25, 0.0), (0.10, 0.36), (0.10, 2.23), (0.70, CEILING))
_BEAM_HEIGHT = CEILING - 0.11
_RIB_HALF_WIDTH = 0.10
_RIB_FACE = ((0.25, 0.30, 0.38), (0.80, 0.85, 0.91), (0.60, 0.66, 0.75))
_RIB_SIDE = ((0.17, 0.21, 0.28), (0.40, 0.47, 0.57), (0.36, 0.42, 0.52))
_BEAM_UNDERSIDE = (0.50, 0.56, 0.66)

Wall = tuple[Point, Point]


def build_corridor(world: World, centre: Point) -> p3d.NodePath:
    """Its coordinates are measured from `centre`, so that they stay exact after kilometres."""
    root = p3d.NodePath("corridor")
    surfaces = _Surfaces(centre)
    for hall in world.halls:
        surfaces.hall(hall, [other for other in world.halls if _crosses(hall, other)])
    for first, second in combinations(world.halls, 2):
        if _crosses(first, second):
            surfaces.tile(_clipped(second.corners(), first), first.heading, roofed=True)
    if not world.halls:
        ground = Hall((centre[0] - REACH, centre[1]), 0.0, 2 * REACH, 2 * REACH)
        surfaces.tile(ground.corners(), 0.0, roofed=False)
    walls = world.walls()
    for wall in walls:
        surfaces.wall(wall, walls)
    for obstacle in world.obstacles:
        surfaces.obstacle(obstacle)
    for patch in world.patches:
        x, y = patch.centre
        square = Hall((x - patch.radius, y), 0.0, 2 * patch.radius, 2 * patch.radius)
        surfaces.puddles.add(surfaces.at(square.corners(), 0.0))
    surfaces.attach(root)
    return root


def build_haze() -> p3d.NodePath:
    """Nested translucent rings to keep around the camera. The software renderer has no fog."""
    rings, count, sides = Polygons(), 10, 12
    for index in range(count):
        radius = SIGHT * (12 / SIGHT) ** (index / (count - 1))
        ring = [
            (radius * math.cos(math.tau * side / sides), radius * math.sin(math.tau * side / sides))
            for side in range(sides + 1)
        ]
        for right, left in pairwise(ring):
            corners = [(*left, -0.05), (*right, -0.05), (*right, CEILING + 0.05), (*left, CEILING + 0.05)]
            rings.add(corners, colour=textures.HAZE, alpha=1 / (1 + index + 0.2 * index**2))
    root = p3d.NodePath("haze")
    node = rings.attach(root)
    node.set_transparency(p3d.TransparencyAttrib.M_alpha)
    node.set_depth_write(False)
    node.set_bin("fixed", 0)
    return root


class _Surfaces:
    def __init__(self, centre: Point) -> None:
        self.centre = centre
        self.floors, self.ceilings, self.floor_tiles, self.roof_tiles = (Polygons() for _ in range(4))
        self.walls, self.ribs, self.obstacles, self.shadows, self.puddles = (Polygons() for _ in range(5))

    def attach(self, root: p3d.NodePath) -> None:
        layer(self.floors.attach(root, textures.floor()), 0)
        layer(self.ceilings.attach(root, textures.ceiling()), 0)
        layer(self.floor_tiles.attach(root, textures.tiles()), 1)
        layer(self.roof_tiles.attach(root, textures.tiles(overhead=True)), 1)
        layer(self.puddles.attach(root, textures.puddle()), 3, translucent=True)
        layer(self.shadows.attach(root, textures.shadow()), 4, translucent=True)
        self.walls.attach(root, textures.wall()).set_bin("opaque", 0)
        self.ribs.attach(root).set_two_sided(True)
        self.obstacles.attach(root, textures.obstacle())

    def at(self, points: Sequence[Point], height: float) -> list[tuple[float, float, float]]:
        return [(x - self.centre[0], y - self.centre[1], height) for x, y in points]

    def _bays(self, line: Hall) -> Iterator[tuple[float, float, float]]:
        """For each near bay along a line: where it begins, and the part of it that the line covers."""
        along, left = line.locate(*self.centre)
        if abs(left) > REACH:
            return
        offset = -replace(line, start=(0.0, 0.0)).locate(*line.start)[0]
        first, last = max(0.0, along - REACH), min(line.length, along + REACH)
        for index in range(math.floor((first - offset) / BAY), math.ceil((last - offset) / BAY)):
            begins = offset + index * BAY
            yield begins, max(begins, 0.0), min(begins + BAY, line.length)

    def hall(self, hall: Hall, crossing: Sequence[Hall]) -> None:
        side = hall.width / 2
        for begins, near, far in self._bays(hall):
            places = ((near, -side), (far, -side), (far, side), (near, side))
            corners = [hall.point(*place) for place in places]
            uvs = [(0.5 + left / hall.width, (along - begins) / BAY) for along, left in places]
            self.floors.add(self.at(corners, 0.0), uvs)
            self.ceilings.add(self.at(corners, CEILING)[::-1], uvs[::-1])
            ends = [hall.point(begins, left) for left in (-side + 0.01, side - 0.01)]
            if begins == near and not any(_contains(other, end, 0.5) for other in crossing for end in ends):
                self._beam(hall, begins)

    def _beam(self, hall: Hall, along: float) -> None:
        side, low = hall.width / 2 - _PROFILE[-1][0], _BEAM_HEIGHT
        near, far = (
            [hall.point(along + shift, left) for left in (-side, side)]
            for shift in (-_RIB_HALF_WIDTH, _RIB_HALF_WIDTH)
        )
        self.ribs.add(self.at(near + far[::-1], low), colour=_BEAM_UNDERSIDE)
        for edge in (near, far):
            self.ribs.add(self.at(edge, low) + self.at(edge[::-1], CEILING), colour=_RIB_SIDE[-1])

    def tile(self, outline: Sequence[Point], heading: float, roofed: bool) -> None:
        """Cover a convex outline, in small pieces that the software renderer textures exactly."""
        if not outline or min(math.dist(point, self.centre) for point in outline) > 2 * REACH:
            return
        grid, step = Hall((0.0, 0.0), heading, 0.0), 2 * BAY
        alongs, lefts = zip(*(grid.locate(*point) for point in outline), strict=True)
        for row in range(math.floor(min(alongs) / step), math.ceil(max(alongs) / step)):
            for column in range(math.floor(min(lefts) / step), math.ceil(max(lefts) / step)):
                cell = Hall(grid.point(row * step, (column + 0.5) * step), heading, step, step)
                piece = _clipped(outline, cell)
                uvs = [tuple(2 * part / BAY + 2 for part in cell.locate(*point)) for point in piece]
                self.floor_tiles.add(self.at(piece, 0.0), uvs)
                if roofed:
                    self.roof_tiles.add(self.at(piece, CEILING)[::-1], uvs[::-1])

    def wall(self, wall: Wall, walls: Sequence[Wall]) -> None:
        line = Hall(wall[0], _direction(wall), math.dist(*wall))
        before = next((_mitre(other, wall) for other in walls if math.dist(other[1], wall[0]) < 0.02), 0.0)
        after = next((_mitre(wall, other) for other in walls if math.dist(other[0], wall[1]) < 0.02), 0.0)
        light = (0.95 + 0.05 * math.cos(2 * line.heading),) * 3
        for begins, near, far in self._bays(line):
            rows = []
            for (inset, height), share in zip(_PROFILE, _WALL_SHARES, strict=True):
                first, last = inset * before, line.length - inset * after
                ends = (first if near == 0 else near, last if far == line.length else far)
                ends = (min(max(ends[0], first), last), min(max(ends[1], first), last))
                corners = self.at([line.point(end, inset) for end in ends], height)
                rows.append((corners, [((end - begins) / BAY + 1, share) for end in ends]))
            for (low, low_uvs), (high, high_uvs) in pairwise(rows):
                self.walls.add(low[::-1] + high, low_uvs[::-1] + high_uvs, light)
            free = [0.6 * max(mitre, 0) + 3 * _RIB_HALF_WIDTH * bool(mitre) for mitre in (before, after)]
            if free[0] <= begins <= line.length - free[1]:
                self._rib(line, begins)
            # A post at each corner hides where the two walls' patterns meet.
            if near == 0 and before:
                self._rib(line, _RIB_HALF_WIDTH, before)
            if far == line.length and after:
                self._rib(line, line.length - _RIB_HALF_WIDTH, -after)

    def _rib(self, line: Hall, along: float, lean: float = 0.0) -> None:
        """`lean` moves it along the wall, for each metre that it extends into the hall."""

        def edge(section: Sequence[Point], shift: float) -> list[tuple[float, float, float]]:
            places = [(line.point(along + shift + lean * inset, inset), up) for inset, up in section]
            return [self.at([place], up)[0] for place, up in places]

        near, far = edge(_RIB, -_RIB_HALF_WIDTH), edge(_RIB, _RIB_HALF_WIDTH)
        strips = (
            (near, far, _RIB_FACE),
            (near, edge(_PROFILE, -_RIB_HALF_WIDTH), _RIB_SIDE),
            (far, edge(_PROFILE, _RIB_HALF_WIDTH), _RIB_SIDE),
        )
        for one, other, colours in strips:
            for index, colour in enumerate(colours):
                self.ribs.add([one[index], other[index], other[index + 1], one[index + 1]], colour=colour)
                if index == 1:
                    self.ribs.colours[-4:-2] = [(*(0.68 * part for part in colour), 1.0)] * 2

    def obstacle(self, obstacle: Obstacle) -> None:
        def footprint(scale: float) -> list[Point]:
            depth, width = scale * obstacle.depth, scale * obstacle.width
            start = Hall(obstacle.centre, obstacle.heading, 0.0).point(-depth / 2)
            return Hall(start, obstacle.heading, depth, width).corners()

        low, high = self.at(footprint(1.0), 0.0), self.at(footprint(1.0), obstacle.height)
        for index, light in enumerate((0.72, 0.95, 0.72, 0.95)):
            following = (index + 1) % 4
            self.obstacles.add(
                [low[index], low[following], high[following], high[index]], colour=(light,) * 3
            )
        self.obstacles.add(high, ((1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)))
        self.shadows.add(self.at(footprint(1.65), 0.0))


def _direction(wall: Wall) -> float:
    return math.atan2(wall[1][1] - wall[0][1], wall[1][0] - wall[0][0])


def _mitre(wall: Wall, following: Wall) -> float:
    """Metres by which each wall is shortened at their corner, per metre that it extends into the hall."""
    turn = math.remainder(_direction(following) - _direction(wall), math.tau)
    return max(-3.0, min(3.0, round(math.tan(turn / 2), 6)))


def _crosses(hall: Hall, other: Hall) -> bool:
    return abs(math.sin(hall.heading - other.heading)) > 0.01


def _contains(hall: Hall, point: Point, margin: float) -> bool:
    along, left = hall.locate(*point)
    return -margin <= along <= hall.length + margin and abs(left) <= hall.width / 2 + margin


def _clipped(outline: Sequence[Point], hall: Hall) -> list[Point]:
    """The part of a convex outline inside a hall (Sutherland and Hodgman)."""
    points = [hall.locate(*point) for point in outline]
    for axis, sign, limit in (
        (0, -1, 0.0),
        (0, 1, hall.length),
        (1, -1, hall.width / 2),
        (1, 1, hall.width / 2),
    ):
        kept = []
        for start, end in zip(points, points[1:] + points[:1], strict=True):
            before, after = limit - sign * start[axis], limit - sign * end[axis]
            if before >= 0:
                kept.append(start)
            if before * after < 0:
                share = before / (before - after)
                kept.append((start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])))
        points = kept
    return [hall.point(*point) for point in points] if len(points) > 2 else []
