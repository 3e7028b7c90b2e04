"""The route that a scenario lays out ahead of the body."""

import math
from dataclasses import dataclass, replace

from gaitloop.core.body import BodyState
from gaitloop.core.world import Hall, Obstacle, WetPatch, World

WIDTH = 3.6
ENDLESS = 100_000.0
BRANCHES = {"left": math.pi / 2, "straight": 0.0, "right": -math.pi / 2}
_BEHIND_START = 6.0
_LOOK_AHEAD = 3.0
_STEEPEST_RETURN = math.radians(20)


@dataclass
class _Leg:
    """A straight stretch, from one corner's centre to the next."""

    line: Hall
    lead: float
    """How far its hall reaches back behind its corner."""
    bend: float | None = None
    """The angle at its end, once that is known."""
    ends_in_junction: bool = False


class Corridor:
    def __init__(self) -> None:
        self._legs = [_Leg(Hall((0.0, 0.0), 0.0, ENDLESS, WIDTH), _BEHIND_START)]
        self._behind: tuple[Hall, ...] = ()
        self.world = World()
        self._rebuild()

    @property
    def line(self) -> Hall:
        """The centre line of the stretch that the body is on."""
        return self._legs[0].line

    @property
    def bend(self) -> float | None:
        return self._legs[0].bend

    @property
    def at_junction(self) -> bool:
        return self._legs[0].ends_in_junction

    def along(self, body: BodyState) -> float:
        return self.line.locate(body.position[0], body.position[1])[0]

    def to_corner(self, body: BodyState) -> float:
        return self.line.length - self.along(body)

    def lane_heading(self, body: BodyState) -> float:
        """The heading that leads back to the centre line."""
        aside = self.line.locate(body.position[0], body.position[1])[1]
        return self.line.heading - max(-_STEEPEST_RETURN, min(_STEEPEST_RETURN, aside / _LOOK_AHEAD))

    def add_bend(self, body: BodyState, after: float, angle: float) -> None:
        """A bend `after` metres beyond the last corner, or beyond the body if that has passed it."""
        last = self._end_last_leg(body, after)
        last.bend = angle
        self._legs.append(_following(last, angle, _mitre(angle)))
        self._rebuild()

    def add_junction(self, body: BodyState, after: float) -> None:
        self._end_last_leg(body, after).ends_in_junction = True
        self._rebuild()

    def pass_corner(self, branch: str = "straight") -> None:
        """Move on to the next stretch; at a junction, to that of the branch."""
        leg = self._legs.pop(0)
        self._behind = (_hall(leg),)
        if leg.ends_in_junction:
            self._behind += tuple(hall for name, hall in _branches(leg).items() if name != branch)
            self._legs = [_following(leg, BRANCHES[branch], 0.0)]
        self._rebuild()

    def place_obstacle(self, body: BodyState, gap: float) -> Obstacle:
        """An obstacle whose near face is `gap` metres ahead of the pelvis."""
        path = Hall(body.position[:2], body.heading, gap)
        obstacle = Obstacle((0.0, 0.0), body.heading)
        obstacle = replace(obstacle, centre=path.point(gap + obstacle.depth / 2))
        self.world = replace(self.world, obstacles=(obstacle,))
        return obstacle

    def clear_obstacles(self) -> None:
        self.world = replace(self.world, obstacles=())

    def place_puddle(self, body: BodyState) -> None:
        """A puddle where the next step will land."""
        self.world = replace(
            self.world, patches=(WetPatch(Hall(body.position[:2], body.heading, 1).point(0.6)),)
        )

    def use_treadmill(self, treadmill: bool) -> None:
        self.world = replace(self.world, treadmill=treadmill)

    def _end_last_leg(self, body: BodyState, after: float) -> _Leg:
        last = self._legs[-1]
        start = max(self.along(body), 0.0) if len(self._legs) == 1 else 0.0
        last.line = replace(last.line, length=start + after)
        return last

    def _rebuild(self) -> None:
        halls = [*self._behind, *map(_hall, self._legs)]
        if self._legs[-1].ends_in_junction:
            halls += _branches(self._legs[-1]).values()
        self.world = replace(self.world, halls=tuple(halls))


def _mitre(angle: float) -> float:
    return WIDTH / 2 * math.tan(abs(angle) / 2)


def _hall(leg: _Leg) -> Hall:
    length = leg.lead + leg.line.length + _mitre(leg.bend or 0.0)
    return replace(leg.line, start=leg.line.point(-leg.lead), length=length)


def _following(leg: _Leg, angle: float, lead: float) -> _Leg:
    return _Leg(Hall(leg.line.point(leg.line.length), leg.line.heading + angle, ENDLESS, WIDTH), lead)


def _branches(leg: _Leg) -> dict[str, Hall]:
    return {name: _following(leg, angle, 0.0).line for name, angle in BRANCHES.items()}
