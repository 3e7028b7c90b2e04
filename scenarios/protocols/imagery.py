"""Imagined walking against rest, after Ferrero et al. 2021."""

from typing import Literal

from pydantic import Field

from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_WORDS = {"rest": "Relax", "imagery": "Imagine walking", "free": "Free time"}


class ImagerySettings(ProtocolSettings):
    position: Literal["watching", "riding"] = "watching"
    """Standing still and watching the walker, or in the exoskeleton, with its gait artifacts."""
    periods: int = Field(3, ge=1, le=100)
    """Pairs of rest and imagery in a trial."""
    preparation: float = Field(2.0, ge=0, le=60)
    """Seconds after each cue that are not scored and allow no command."""
    rest: float = Field(8.0, ge=1, le=3600)
    """Seconds, after the preparation."""
    imagery: float = Field(8.0, ge=1, le=3600)
    """Seconds, after the preparation."""
    free: float = Field(4.0, ge=0, le=3600)
    """Seconds at the start of each trial, in which the walker stands."""

    def settle(self) -> float:
        return self.preparation


class Imagery(Paradigm[ImagerySettings]):
    settings_class = ImagerySettings
    labels = ("rest", "imagery")

    def set_up(self) -> None:
        self.stage.rides = self.settings.position == "riding"

    def trial(self) -> Script:
        stage, settings = self.stage, self.settings
        stage.wearer.wish = "nothing"
        yield from self._period("free", settings.free)
        for _ in range(settings.periods):
            yield from self._period("rest", settings.preparation + settings.rest)
            yield from self._period("imagery", settings.preparation + settings.imagery)

    def happen(self, label: str) -> Script:
        """The state lasts until the next, so it is marked with no duration."""
        self.stage.tell(label)
        self.stage.mark(label, self.stage.time)
        self._show_feedback(label)
        yield

    def stand_by(self) -> None:
        self.stage.wearer.wish = "nothing"
        self.stage.armed.add(self.task.name)

    def can_obey(self) -> bool:
        return True

    def obey(self, label: str) -> None:
        self.stage.move("stop" if label == self.task.idle else "walk", origin="decoder")

    def _period(self, label: str, duration: float) -> Script:
        stage = self.stage
        stage.armed.discard(self.task.name)
        onset = yield from stage.cue(_WORDS[label])
        stage.tell(label)
        stage.mark(label, onset, duration)
        if label == "free":
            self._set_walker("stop")
        else:
            yield from stage.wait_until(onset + self.settings.preparation)
            stage.armed.add(self.task.name)
            self._show_feedback(label)
        yield from stage.wait_until(onset + duration)
        stage.armed.discard(self.task.name)

    def _show_feedback(self, label: str) -> None:
        """In open loop the walker moves on cue."""
        if not self.stage.closed_loop:
            self._set_walker("walk" if label == "imagery" else "stop")

    def _set_walker(self, action: Literal["walk", "stop"]) -> None:
        if (self.stage.body.mode == "walking") != (action == "walk"):
            self.stage.move(action, origin="protocol")
