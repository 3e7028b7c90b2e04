"""Slips at heel strike and the device's answer, after Barros Neto 2023."""

from typing import Literal, cast

from pydantic import Field

from gaitloop.core.body import BodyEvent
from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_RECOVERY_SECONDS = 3.0


class SlipSettings(ProtocolSettings):
    interval: Interval = (30.0, 60.0)
    """Seconds of walking before each slip."""
    cause: Literal["friction", "rope"] = "friction"
    strength: float = Field(1.0, gt=0, le=3)
    """1 is a typical slip."""
    response: Literal["step", "harness", "both", "none"] = "both"
    """What a command triggers: a recovery step, the harness, both, or nothing."""
    treadmill: bool = True


class SlipParadigm(Paradigm[SlipSettings]):
    settings_class = SlipSettings
    labels = ("walk", "slip")
    is_safety = True
    follows_cues = False

    def set_up(self) -> None:
        self.context.corridor.use_treadmill(self.settings.treadmill)

    def trial(self) -> Script:
        context = self.context
        yield from context.start_walking()
        since = context.time
        self.await_commands()
        yield from context.walk_for(self.random.uniform(*self.settings.interval))
        yield from self._slip(since)

    def abandon(self) -> None:
        self.context.body.perturb(self.settings.cause, 0.0)

    def trigger(self, label: str) -> Script:
        if label != self.task.idle and self.context.state.mode == "walking":
            yield from self._slip(self.context.time)

    def accepts_commands(self) -> bool:
        return self.context.state.mode in ("walking", "turning", "stopping")

    def on_command(self, label: str) -> None:
        if self.settings.response in ("step", "both"):
            self.context.move("recovery_step", origin="decoder")
        if self.settings.response in ("harness", "both"):
            self.context.move("harness", origin="decoder")

    def _slip(self, idle_since: float) -> Script:
        context = self.context
        height = context.state.position[2]
        context.body.perturb(self.settings.cause, self.settings.strength)
        if self.settings.cause == "friction":
            context.corridor.place_puddle(context.state)
        yield from context.wait_for_body(lambda: self._reported("slip") is not None)
        slip = cast(BodyEvent, self._reported("slip"))
        self.mark_lead_in(idle_since, slip.time)
        context.mark("slip", slip.time)
        if not context.closed_loop and context.body.can_fall:
            # As in the study, the harness prevents falls during calibration.
            context.move("harness", origin="protocol")
        goal, context.wearer.goal = context.wearer.goal, "nothing"
        lowest, load, fell = height, 0.0, False
        for _ in context.wait_for_body(lambda: self._has_recovered(slip)):
            lowest, load = min(lowest, context.state.position[2]), max(load, context.state.harness)
            fell |= self._reported("fall") is not None
            yield
        context.wearer.goal = goal
        if context.body.can_fall:
            context.count("falls_after_slips", fell)
            context.measure("pelvis_drop_m", height - lowest)
            context.measure("harness_load_n", load)

    def _has_recovered(self, slip: BodyEvent) -> bool:
        is_down = self.context.state.mode in ("recovering", "fallen")
        return self.context.time >= slip.time + _RECOVERY_SECONDS and not is_down

    def _reported(self, kind: str) -> BodyEvent | None:
        return next((event for event in self.context.state.events if event.kind == kind), None)
