"""Slips at heel strike and the device's answer, after Barros Neto 2023."""

from typing import Literal

from pydantic import Field

from gaitloop.core.body import BodyEvent
from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_AFTERMATH = 3.0


class SlipSettings(ProtocolSettings):
    interval: Interval = (30.0, 60.0)
    """Seconds of walking before each slip."""
    cause: Literal["friction", "rope"] = "friction"
    strength: float = Field(1.0, gt=0, le=3)
    """1 is a usual slip."""
    response: Literal["step", "harness", "both", "none"] = "both"
    """What a command sets off: a recovery step, the harness, both, or nothing."""
    treadmill: bool = True


class Slip(Paradigm[SlipSettings]):
    settings_class = SlipSettings
    labels = ("walk", "slip")
    is_safety = True
    follows_cues = False

    def set_up(self) -> None:
        self.stage.corridor.use_treadmill(self.settings.treadmill)

    def trial(self) -> Script:
        stage = self.stage
        yield from stage.walk_on()
        since = stage.time
        self.stand_by()
        yield from stage.stroll(self.random.uniform(*self.settings.interval))
        yield from self._slip(since)

    def happen(self, label: str) -> Script:
        if label != self.task.idle and self.stage.body.mode == "walking":
            yield from self._slip(self.stage.time)

    def can_obey(self) -> bool:
        return self.stage.body.mode in ("walking", "turning", "stopping")

    def obey(self, label: str) -> None:
        if self.settings.response in ("step", "both"):
            self.stage.move("recovery_step", origin="decoder")
        if self.settings.response in ("harness", "both"):
            self.stage.move("harness", origin="decoder")

    def _slip(self, idle_since: float) -> Script:
        stage = self.stage
        height = stage.body.position[2]
        stage.plant.perturb(self.settings.cause, self.settings.strength)
        if self.settings.cause == "friction":
            stage.corridor.wet(stage.body)
        while (slip := self._reported("slip")) is None:
            yield
        self.lead_in(idle_since, slip.time)
        stage.mark("slip", slip.time)
        if not stage.closed_loop and stage.plant.can_fall:
            # As in the study, nobody is let fall during calibration.
            stage.move("harness", origin="protocol")
        wish, stage.wearer.wish = stage.wearer.wish, "nothing"
        lowest, load, fell = height, 0.0, False
        while stage.time < slip.time + _AFTERMATH or stage.body.mode in ("recovering", "fallen"):
            lowest, load = min(lowest, stage.body.position[2]), max(load, stage.body.harness)
            fell |= self._reported("fall") is not None
            yield
        stage.wearer.wish = wish
        if stage.plant.can_fall:
            stage.count("falls_after_slips", fell)
            stage.measure("pelvis_drop_m", height - lowest)
            stage.measure("harness_load_n", load)

    def _reported(self, kind: str) -> BodyEvent | None:
        return next((event for event in self.stage.body.events if event.kind == kind), None)
