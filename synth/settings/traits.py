"""Traits, which are parameters that differ between people, and how one person's values are drawn."""

from collections.abc import Mapping
from math import exp, inf, log1p, sqrt
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import Field, model_validator

from gaitloop.core.seeds import generator
from gaitloop.core.settings import Settings, merge, normalize_name
from gaitloop.synth.settings.fitted import FITTED

_MAX_Z = 2.5
_MAX_LOSS = 0.95
_MAX_LOG_SD = 1.5
_MAX_EXPONENT = 2.0

Share = Annotated[float, Field(ge=0, le=1)]
AnyGroup = TypeVar("AnyGroup", bound="SettingsGroup")


class Trait(Settings):
    """A positive quantity that is log-normal across people. A single number gives everyone that value."""

    mean: float = Field(ge=0, le=1e6)
    """The population's mean, in the trait's unit."""
    spread: float = Field(0.0, ge=0, le=3)
    """The population's standard deviation, as a share of the mean."""
    limit: ClassVar[float] = inf
    """No person's value is larger."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        if isinstance(value, Trait):
            return value.model_dump()
        return value if isinstance(value, Mapping) else {"mean": value, "spread": 0.0}

    @classmethod
    def fitted(cls, key: str, **assumed: float) -> Self:
        """The trait of this dotted key in `FITTED`. Its mean or its spread may be assumed instead."""
        parts = (part for part in ("mean", "spread") if part not in assumed)
        return cls(**assumed, **{part: FITTED[f"{key}.{part}"] for part in parts})

    def times(self, factor: float) -> float:
        """The value of a person who differs from the mean by this factor."""
        return min(self.mean * factor, self.limit)


class EffectSize(Trait):
    """The size of a task signal or of the noise that hides it. `effect_spread` scales only these spreads."""


class PowerLoss(EffectSize):
    """The share of a rhythm's power that is lost in ERD. Its spread is that of the loss in dB."""

    mean: float = Field(ge=0, le=_MAX_LOSS)
    """The population's mean, as a share."""

    def times(self, factor: float) -> float:
        return min(1 - (1 - self.mean) ** factor, _MAX_LOSS)


class LogSd(Trait):
    """The standard deviation of a log amplitude."""

    mean: float = Field(ge=0, le=_MAX_LOG_SD)
    """The population's mean."""
    limit = _MAX_LOG_SD


class ShortTime(Trait):
    """A short time. Its upper limit rejects a value that was given in milliseconds."""

    mean: float = Field(ge=0, le=2)
    """The population's mean, in seconds."""


class Exponent(Trait):
    """The exponent of a 1/f spectrum, at most 2."""

    mean: float = Field(ge=0, le=_MAX_EXPONENT)
    """The population's mean."""
    limit = _MAX_EXPONENT


class SettingsGroup(Settings):
    """Settings in which a partly given table keeps its other defaults."""

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        filled = dict(values)
        for key, value in values.items():
            default = getattr(cls.model_fields.get(normalize_name(str(key))), "default", None)
            if isinstance(default, Settings) and isinstance(value, Mapping):
                filled[key] = merge(default.model_dump(), value)
        return filled


class ComponentSettings(SettingsGroup):
    """The settings of one component of the signal."""

    scale: float = Field(1.0, ge=0, le=1000)
    """Factor on the whole component; 0 switches it off."""


def draw_traits(
    group: AnyGroup, seed: int, effect_spread: float, drifts: Mapping[str, float], path: str = ""
) -> AnyGroup:
    r"""Draw one person: a copy of `group` in which each trait has a single value.

    `drifts` maps the name of each occasion, such as a later day, to its drift :math:`d_o`.

    Notes
    -----
    A trait with the spread :math:`c` has the log-normal width :math:`\sigma = \sqrt{\ln(1 + c^2)}`. Let
    :math:`\sigma'` be :math:`\sigma` times `effect_spread` for an `EffectSize`, and :math:`\sigma`
    otherwise. The person's factor is

    .. math::
        f = \exp(\sigma' z_0 - \sigma'^2 / 2 + \sigma \sum_o d_o z_o),

    with standard normal :math:`z` clipped at ±2.5. The value is :math:`f` times the mean :math:`m`, or
    :math:`1 - (1 - m)^f` for a `PowerLoss`, up to the trait's limit. The log-normal form is an
    assumption.
    """
    drawn: dict[str, Settings] = {}
    for name, value in group:
        key = f"{path}{name}"
        if isinstance(value, SettingsGroup):
            drawn[name] = draw_traits(value, seed, effect_spread, drifts, f"{key}.")
        elif isinstance(value, Trait):
            sigma = sqrt(log1p(value.spread**2))
            between = sigma * (effect_spread if isinstance(value, EffectSize) else 1.0)
            shift = between * _z_score(seed, key, "person") - between**2 / 2
            shift += sigma * sum(size * _z_score(seed, key, occasion) for occasion, size in drifts.items())
            drawn[name] = type(value).model_construct(mean=value.times(exp(shift)), spread=0.0)
    return group.model_copy(update=drawn)


def _z_score(seed: int, key: str, occasion: str) -> float:
    return min(max(generator(seed, "trait", key, occasion).standard_normal(), -_MAX_Z), _MAX_Z)
