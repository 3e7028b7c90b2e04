"""Cleaning steps by name. Any of them can go before any decoder."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from gaitloop.core.errors import unknown
from gaitloop.core.notices import warn
from gaitloop.core.settings import Settings, normalize_name
from gaitloop.decoders.preprocessing.asr import Asr
from gaitloop.decoders.preprocessing.h_infinity import HInfinity
from gaitloop.decoders.preprocessing.ica import Ica
from gaitloop.decoders.preprocessing.interpolation import InterpolateFlat
from gaitloop.decoders.preprocessing.steps import (
    AverageReference,
    Band,
    BandPass,
    HighPass,
    Notch,
    SignalLayout,
    Step,
)
from gaitloop.decoders.storage.stored import Stored

_STEPS: dict[str, tuple[Callable[..., Step], tuple[float, ...]]] = {
    "notch": (Notch, (50,)),
    "highpass": (HighPass, (0.5,)),
    "bandpass": (lambda low, high: BandPass((low, high)), (1, 40)),
    "h-infinity": (HInfinity, ()),
    "asr": (Asr, (20,)),
    "average-reference": (AverageReference, ()),
    "interpolate": (InterpolateFlat, (5,)),
    "ica": (Ica, ()),
}
"""Each step with the numbers that it takes after a colon, as in `asr:20` and `bandpass:1-40`."""

STRIDE = "stride"
"""The step that needs the IMUs. `make_decoder` takes it from the front of the list."""


def _check_band(band: Band) -> Band:
    if not 0 < band[0] < band[1]:
        raise ValueError(f"the band is {list(band)}. Give [low, high] in Hz, with 0 < low < high.")
    return band


CheckedBand = Annotated[Band, AfterValidator(_check_band)]


class DecoderSettings(Stored, Settings):
    cleaning: tuple[str, ...] | None = Field(None, max_length=16)
    """Steps before the decoder, in order. They replace those of its study; [] means none."""

    @field_validator("cleaning", mode="before")
    @classmethod
    def _known_steps(cls, names: Any) -> Any:
        names = as_list(names)
        for name in names if isinstance(names, list | tuple) else ():
            _parse(str(name))
        return names


def as_list(value: Any) -> Any:
    """Split a text at its commas. Any other value is returned as it is."""
    if not isinstance(value, str):
        return value
    return [word.strip() for word in value.split(",") if normalize_name(word) not in ("", "none")]


ChannelNames = Annotated[tuple[str, ...], BeforeValidator(as_list)]


def cleaning_steps(
    chosen: Sequence[str] | None, default: Sequence[str], layout: SignalLayout, seed: int
) -> list[Step]:
    """The steps that the user chose, or else the decoder's defaults, as far as the channels allow them."""
    steps = []
    for text in default if chosen is None else chosen:
        name, numbers = _parse(text)
        if chosen is None and name == "h-infinity" and not len(layout.of_type("eog")):
            warn(
                "The H-infinity filter needs EOG channels and the recordings have none, so it is left out. "
                'Record EOG, or choose other cleaning, as in `settings={"decoder.cleaning": ["asr"]}`.'
            )
        else:
            steps.append(Ica(seed) if name == "ica" else _STEPS[name][0](*numbers))
    return steps


def _parse(text: str) -> tuple[str, tuple[float, ...]]:
    word, colon, rest = text.partition(":")
    name = {known.replace("-", ""): known for known in _STEPS}.get(normalize_name(word).replace("_", ""))
    if normalize_name(word) == STRIDE:
        raise ValueError(
            f"the cleaning step {STRIDE} works on the raw EEG. Give it once, first, with no number."
        )
    if name is None:
        raise unknown("cleaning step", word, [*_STEPS, STRIDE])
    default = _STEPS[name][1]
    try:
        numbers = tuple(float(number) for number in rest.split("-")) if colon else default
    except ValueError:
        numbers = (-1.0,)
    ascending = all(a < b for a, b in zip((0, *numbers), (*numbers, 1e4), strict=True))
    if len(numbers) != len(default) or not ascending:
        example = ":".join(filter(None, [name, "-".join(f"{number:g}" for number in default)]))
        raise ValueError(f"cannot read the cleaning step {text!r}. Write it as in {example}.")
    return name, numbers
