"""Imagined walking against rest, after Ferrero et al. 2021."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

from pydantic import Field

from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_WORDS = {"rest": "Relax", "imagery": "Imagine walking", "free": "Free time"}


class ImagerySettings(ProtocolSettings):
    position: Literal["watching", "riding"] = "watching"
    """Standing still and watching the walker, or in the exoskeleton, with its gait artifacts."""
    walker: Literal["cued", "independent", "still", "opposite"] = "cued"
    """When it moves in open loop: in imagery, in half of each label's periods, never, or in rest."""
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


class ImageryParadigm(Paradigm[ImagerySettings]):
    settings_class = ImagerySettings
    labels = ("rest", "imagery")

    def set_up(self) -> None:
        self.context.is_riding = self.settings.position == "riding"
        self.context.moves_on_cue = self.settings.walker == "cued"

    def trial(self) -> Script:
        context, settings = self.context, self.settings
        context.wearer.goal = "nothing"
        yield from self._period("free", settings.free)
        for _ in range(settings.periods):
            yield from self._period("rest", settings.preparation + settings.rest)
            yield from self._period("imagery", settings.preparation + settings.imagery)

    def trigger(self, label: str) -> Script:
        """The state lasts until the next, so it is marked with no duration."""
        self.context.notify(label)
        self.context.mark(label, self.context.time)
        self._show_feedback(label)
        yield

    def await_commands(self) -> None:
        self.context.wearer.goal = "nothing"
        self.context.gate.enabled.add(self.task.name)

    def accepts_commands(self) -> bool:
        return True

    def on_command(self, label: str) -> None:
        self.context.move("stop" if label == self.task.idle else "walk", origin="decoder")

    def _period(self, label: str, duration: float) -> Script:
        context = self.context
        context.gate.enabled.discard(self.task.name)
        onset = yield from context.present_cue(_WORDS[label])
        context.notify(label)
        context.mark(label, onset, duration)
        if label == "free":
            self._set_walker("stop")
        else:
            yield from context.wait_until(onset + self.settings.preparation)
            context.gate.enabled.add(self.task.name)
            self._show_feedback(label)
        yield from context.wait_until(onset + duration)
        context.gate.enabled.discard(self.task.name)

    def _show_feedback(self, label: str) -> None:
        """In open loop the protocol moves the walker."""
        if not self.context.closed_loop:
            self._set_walker("walk" if self._walker_moves(label) else "stop")

    def _walker_moves(self, label: str) -> bool:
        if self.settings.walker == "independent" and label in self.labels:
            return next(self._independent_moves[label])
        return (self.settings.walker, label) in (("cued", "imagery"), ("opposite", "rest"))

    @cached_property
    def _independent_moves(self) -> dict[str, Iterator[bool]]:
        """One of every two periods of a label, at random. So even a short calibration is balanced."""

        def moves() -> Iterator[bool]:
            while True:
                yield from self.random.permutation([True, False]).tolist()

        return {label: moves() for label in self.labels}

    def _set_walker(self, action: Literal["walk", "stop"]) -> None:
        if (self.context.commanded_mode == "walking") != (action == "walk"):
            self.context.move(action, origin="protocol")
