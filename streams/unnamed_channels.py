"""Channels and columns that have only a number, whose values must show that they can be EEG."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

from gaitloop.core.channel_types import channel_type
from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.core.signals import SignalInfo
from gaitloop.streams import unicorn
from gaitloop.streams.channel_contents import MIN_SAMPLES, Content, content_of, contents
from gaitloop.streams.overrides import Overrides

_UNNAMED = re.compile(r"(ch(an(nel)?)?|col(umn)?|var|field|[vx])?[\s_.:#-]*\d+", re.IGNORECASE)
_NAMES = {Content.COUNTER: "counter", Content.TIME: "time", Content.CODE: "trigger"}
_IMU_NAMES = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr") for axis in "XYZ"]


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(name))


def check_unnamed(microvolts: Array, info: SignalInfo, overrides: Overrides, origin: str) -> None:
    """`require_names` for a recording or the start of a stream, (channels, samples), unless it was named."""
    if microvolts.shape[1] < MIN_SAMPLES:
        return
    if unicorn.has_its_channels(info.channels) and content_of(microvolts[unicorn.COUNTER]) != Content.COUNTER:
        raise GaitloopError(
            f"{origin} has a Unicorn's {len(unicorn.CHANNELS)} channels, but not its counter. "
            "Name all of them with `channels`, with - for any that is not EEG."
        )
    rows = [row for row, kind in enumerate(info.channel_types) if kind == "eeg"]
    if overrides.channels or not any(is_unnamed(info.channels[row]) for row in rows):
        return
    # A name in `channels` decides the type, so a channel whose type was only declared must lose its name.
    kinds = zip(info.channels, info.channel_types, strict=True)
    names = [name if channel_type(name) == kind else "-" for name, kind in kinds]
    stored = microvolts if overrides.microvolts in (None, 1) else microvolts / overrides.microvolts
    require_names(names, {row: stored[row] for row in rows}, info.rate, origin, "channel")


def require_names(
    names: Sequence[str], eeg: Mapping[int, Array], rate: float | None, origin: str, noun: str
) -> None:
    """Refuse unnamed channels that cannot be EEG, and warn of those that are constant.

    `names` is a value of `channels` that would change nothing. `eeg` has the values of the channels that
    would be decoded, by their index in it. `noun` is what the source calls a channel.
    """
    unnamed = [at for at in eeg if is_unnamed(names[at])]
    named = [values for at, values in eeg.items() if not is_unnamed(names[at])]
    held = dict(zip(unnamed, contents([eeg[at] for at in unnamed], rate, named), strict=True))
    flat = [at for at, content in held.items() if content == Content.FLAT]
    found = {at: content for at, content in held.items() if content and at not in flat}
    start = f"{origin} does not say what its {noun}s are"
    doubt = f" These are constant or nearly so, and may not be EEG: {', '.join(names[at] for at in flat)}."
    remedy = f"Name all {len(names)} in order, with - for any to leave out"
    if found:
        places: dict[Content, list[str]] = {}
        for at, content in found.items():
            places.setdefault(content, []).append(str(at + 1))
        listed = "; ".join(f"{content} in {noun} {', '.join(numbers)}" for content, numbers in places.items())
        raise GaitloopError(
            f"{start}, and some cannot be EEG: {listed}.{doubt * bool(flat)} {remedy}. This fits their "
            "values, but check it and put in the electrodes' names: "
            f"{_as_keyword(_suggested(names, [at for at in eeg if at not in found], found, flat))}."
        )
    if flat:
        without = ["-" if at in flat else name for at, name in enumerate(names)]
        warn(f"{start}.{doubt} {remedy}, as in {_as_keyword(without)}.")


def _suggested(
    given: Sequence[str], rest: Sequence[int], found: Mapping[int, Content], flat: Sequence[int]
) -> list[str]:
    names = list(given)
    for at, content in found.items():
        name = _NAMES.get(content, "-")
        names[at] = f"{name}{at + 1}" if content == Content.CODE and name in names else name
    for is_rest, run in groupby(range(len(names)), set(rest).__contains__):
        places = list(run)
        if not is_rest:
            continue
        first = places[0]
        # Constant channels with no working electrode beside them are more likely to be unused inputs.
        if set(places) <= set(flat):
            names[first : first + len(places)] = ["-"] * len(places)
        # A gyroscope's values look like EEG, so only its place after an accelerometer tells.
        elif len(places) == 3 and all(found.get(first - n) == Content.ACCELERATION for n in (1, 2, 3)):
            names[first - 3 : first + 3] = _IMU_NAMES
    return names


def _as_keyword(names: Sequence[str]) -> str:
    return f"`channels={','.join(re.sub('[,;]', ' ', name) for name in names)!r}`"
