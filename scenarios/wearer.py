"""What the person in the exoskeleton does between trials: keep to the lane and undo false commands."""

import math
from collections.abc import Callable
from typing import Literal

from gaitloop.core.body import Action, BodyState, Mode
from gaitloop.core.interfaces import Body
from gaitloop.scenarios.corridor import WIDTH, Corridor

CORRECTION_DELAY = 1.0
"""Seconds for which the body may do something unwanted before the wearer sets it right."""
_STEER_EVERY = 0.2
_OFF_COURSE = math.radians(34)
_NEAR_LANE = 0.8  # m


class Wearer:
    def __init__(self, body: Body, corridor: Corridor, move: Callable[[Action, float], object]) -> None:
        self._body, self._corridor, self._move = body, corridor, move
        self.goal: Literal["walk", "stand", "nothing"] = "nothing"
        self.is_lost = False
        """Set when the walk has stalled. Until back in the lane, the wearer makes for its first corner."""
        self._satisfied_at = 0.0
        self._steered_at = 0.0

    def act(self, state: BodyState, may_walk: bool, commanded: Mode) -> None:
        unwanted = (commanded == "standing" and self.goal == "walk" and may_walk) or (
            commanded == "walking" and self.goal == "stand"
        )
        if not unwanted:
            self._satisfied_at = state.time
        elif state.time - self._satisfied_at >= CORRECTION_DELAY:
            self._satisfied_at = state.time
            self._move("walk" if self.goal == "walk" else "stop", 0.0)
        on_the_way = commanded == "walking" or (commanded == "standing" and self.goal == "walk" and may_walk)
        if on_the_way and state.time - self._steered_at >= _STEER_EVERY:
            self._steered_at = state.time
            self._keep_lane(state)

    def _keep_lane(self, state: BodyState) -> None:
        line, (x, y, _) = self._corridor.line, state.position
        course, heading = line.heading, self._corridor.lane_heading(state)
        if self.is_lost:
            # After a turn made too early, a wall lies between the body and the lane.
            along, aside = line.locate(x, y)
            self.is_lost = along < -_NEAR_LANE or abs(aside) > _NEAR_LANE
        if self.is_lost:
            aim = line.point(max(along, 0.0) if abs(aside) < WIDTH / 2 else 0.0)
            course = heading = math.atan2(aim[1] - y, aim[0] - x)
        error = math.remainder(heading - state.heading, math.tau)
        if abs(math.remainder(course - state.heading, math.tau)) > _OFF_COURSE:
            self._move("turn", max(-math.pi / 2, min(math.pi / 2, error)))
        else:
            self._body.steer(state.heading + error)
