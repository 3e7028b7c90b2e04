"""A lap of the other scenarios, with all of their decoders running at once."""

from collections.abc import Sequence

from pydantic import Field, field_validator

from gaitloop.core.errors import unknown
from gaitloop.scenarios.built_in import scenario_names
from gaitloop.scenarios.paradigm import Paradigm, ProtocolSettings


class CourseSettings(ProtocolSettings):
    lap: tuple[str, ...] = Field(min_length=1)
    """The scenarios that give one trial each to a lap, in order."""

    @field_validator("lap")
    @classmethod
    def _of_single_tasks(cls, lap: tuple[str, ...]) -> tuple[str, ...]:
        choices = [name for name in scenario_names() if name != "course"]
        lap = tuple(name.strip().lower() for name in lap)
        for name in lap:
            if name not in choices:
                raise unknown("part of a course", name, choices)
        if len(set(lap)) < len(lap):
            raise ValueError(
                "a scenario stands twice. Name each once, and raise protocol.trials for more laps."
            )
        return lap

    def part_names(self) -> Sequence[str]:
        return self.lap


class CourseParadigm(Paradigm[CourseSettings]):
    """It has no logic of its own: a session takes one trial from each part in turn."""

    settings_class = CourseSettings
