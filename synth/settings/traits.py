"""Parameters that differ between people, and the drawing of one person."""

from collections.abc import Mapping
from math import exp, log1p, sqrt
from typing import Any, TypeVar

from pydantic import Field, model_validator

from gaitloop.core.seeds import generator
from gaitloop.core.settings import Settings, merge, normalize_name

_FARTHEST_DRAW = 2.5  # standard deviations
_MOST_FALL = 0.95
_MOST_DEPTH = 1.5
_MOST_SLOPE = 2.0

AnyGroup = TypeVar("AnyGroup", bound="Group")


class Trait(Settings):
    """A positive quantity that is log-normal over people. A bare number gives everybody that value."""

    mean: float = Field(ge=0, le=1e6)
    """The population's mean, in the trait's unit."""
    spread: float = Field(default=0.0, ge=0, le=3)
    """The population's standard deviation, as a share of the mean."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, Trait):
            return value.model_dump()
        return value if isinstance(value, Mapping) else {"mean": value, "spread": 0.0}

    def times(self, factor: float) -> float:
        """The value of a person who lies this factor from the mean."""
        return self.mean * factor


class Effect(Trait):
    """The size of a task signal. `effect_spread` narrows the spread of these alone."""


class Fall(Effect):
    """The share of a rhythm's power that is lost. Its spread is that of the loss in dB."""

    mean: float = Field(ge=0, le=_MOST_FALL)
    """The population's mean, as a share."""

    def times(self, factor: float) -> float:
        return min(1 - (1 - self.mean) ** factor, _MOST_FALL)


class Depth(Trait):
    """The standard deviation of a log amplitude."""

    mean: float = Field(ge=0, le=_MOST_DEPTH)
    """The population's mean."""

    def times(self, factor: float) -> float:
        return min(self.mean * factor, _MOST_DEPTH)


class Seconds(Trait):
    """A short time. Its limit catches one that was typed in milliseconds."""

    mean: float = Field(ge=0, le=2)
    """The population's mean, in seconds."""


class Slope(Trait):
    """The exponent of a spectrum's fall. Nobody's is steeper than 2."""

    mean: float = Field(ge=0, le=_MOST_SLOPE)
    """The population's mean."""

    def times(self, factor: float) -> float:
        return min(self.mean * factor, _MOST_SLOPE)


class Group(Settings):
    """Settings in which a table that is given in part keeps the rest of its defaults."""

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        whole = dict(values)
        for key, value in values.items():
            default = getattr(cls.model_fields.get(normalize_name(str(key))), "default", None)
            if isinstance(default, Settings) and isinstance(value, Mapping):
                whole[key] = merge(default.model_dump(), value)
        return whole


class Part(Group):
    """A component of the signal."""

    scale: float = Field(default=1.0, ge=0, le=1000)
    """Factor on the whole component; 0 switches it off."""


def draw(
    group: AnyGroup, seed: int, effect_spread: float, drifts: Mapping[str, float], path: str = ""
) -> AnyGroup:
    """`group` with each trait fixed at one person's value.

    `drifts` names occasions, and says how far each moves a trait, as a share of the spread between people.
    """
    drawn: dict[str, Settings] = {}
    for name, value in group:
        key = f"{path}{name}"
        if isinstance(value, Group):
            drawn[name] = draw(value, seed, effect_spread, drifts, f"{key}.")
        elif isinstance(value, Trait):
            sigma = sqrt(log1p(value.spread**2))
            own = sigma * (effect_spread if isinstance(value, Effect) else 1.0)
            shift = own * _deviate(seed, key, "person") - own**2 / 2
            shift += sigma * sum(size * _deviate(seed, key, occasion) for occasion, size in drifts.items())
            drawn[name] = type(value).model_construct(mean=value.times(exp(shift)), spread=0.0)
    return group.model_copy(update=drawn)


def _deviate(seed: int, key: str, occasion: str) -> float:
    return min(
        max(generator(seed, "trait", key, occasion).standard_normal(), -_FARTHEST_DRAW), _FARTHEST_DRAW
    )
