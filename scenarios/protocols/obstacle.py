"""Sudden obstacles and the emergency stop, after Iáñez et al."""

import math

from pydantic import Field

from gaitloop.core.body import BodyState
from gaitloop.core.skeleton import LINKS
from gaitloop.core.world import Hall, Obstacle
from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_FEET = [LINKS.index("left_foot"), LINKS.index("right_foot")]
_TOE_AHEAD_OF_FOOT_SENSOR = 0.13
_VISIBLE_SECONDS = 2.6


class ObstacleSettings(ProtocolSettings):
    interval: Interval = (6.0, 11.0)
    """Seconds of walking before each obstacle."""
    time_to_contact: float = Field(1.25, ge=0.2, le=10)
    """Seconds in which the leading foot would reach the obstacle, if nothing stopped it."""
    treadmill: bool = True


class ObstacleParadigm(Paradigm[ObstacleSettings]):
    settings_class = ObstacleSettings
    labels = ("walk", "obstacle")
    is_safety = True
    _commanded_at = -math.inf

    def set_up(self) -> None:
        self.context.corridor.use_treadmill(self.settings.treadmill)

    def trial(self) -> Script:
        context = self.context
        yield from context.start_walking()
        since = context.time
        self.await_commands()
        yield from context.walk_for(self.random.uniform(*self.settings.interval))
        self.mark_lead_in(since, context.time)
        yield from self.trigger("obstacle")

    def trigger(self, label: str) -> Script:
        if label == self.task.idle:
            return
        context = self.context
        half_step = 0.35
        gap = half_step + self.settings.time_to_contact * context.walking_speed
        obstacle = context.corridor.place_obstacle(context.state, gap)
        goal, context.wearer.goal = context.wearer.goal, "nothing"
        onset = yield from context.present_cue("Obstacle")
        context.mark("obstacle", onset)
        reaction = context.notify("obstacle")
        reacted, collided, clearance = False, False, gap
        while context.time < onset + _VISIBLE_SECONDS:
            collided |= any(event.kind == "collision" for event in context.state.events)
            if not reacted and (collided or (reaction is not None and context.time >= reaction)):
                reacted = True
                if context.state.mode == "walking" or context.device.is_busy:
                    context.move("emergency_stop")
            clearance = min(clearance, _clearance(context.state, obstacle))
            yield
        context.measure("clearance_m", 0.0 if collided else max(clearance, 0.0))
        if reaction is not None and onset <= self._commanded_at <= onset + self.task.tolerance[1]:
            context.measure("lead_over_reaction_s", reaction - self._commanded_at)
        context.corridor.clear_obstacles()
        context.show_text("")
        context.wearer.goal = goal

    def accepts_commands(self) -> bool:
        return self.context.state.mode in ("walking", "turning") or self.context.device.is_busy

    def on_command(self, label: str) -> None:
        if self.context.move("emergency_stop", origin="decoder").accepted:
            self._commanded_at = self.context.time


def _clearance(body: BodyState, obstacle: Obstacle) -> float:
    axis = Hall(obstacle.centre, obstacle.heading, obstacle.depth)
    nearest = max(axis.locate(x, y)[0] for x, y in body.links[_FEET, :2])
    return -nearest - obstacle.depth / 2 - _TOE_AHEAD_OF_FOOT_SENSOR
