"""Channels that have only a number, whose samples must show that they can be EEG."""

import re

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.recording import Array
from gaitloop.core.signals import SignalInfo
from gaitloop.streams.channel_info import UNICORN_CHANNELS
from gaitloop.streams.overrides import Overrides
from gaitloop.streams.units import PLAUSIBLE_MICROVOLTS, typical_amplitude

_UNNAMED = re.compile(r"(ch|chan|channel)?[\s_.:#-]*\d+", re.IGNORECASE)
_FEWEST_SAMPLES = 50
_MOST_CHANGES = 0.05
"""The share of samples at which a trigger or a status changes."""
_EQUAL_STEPS = 0.8
"""The share of a counter's steps that are equal. The others are where it wraps or samples were lost."""
_TIMES_SMALLER = 20
"""Than the median channel, as an accelerometer in g is beside EEG in µV."""


def check_unnamed(microvolts: Array, info: SignalInfo, overrides: Overrides, origin: str) -> None:
    """Refuse unnamed channels that would be decoded and cannot be EEG, unless the user has named them.

    `microvolts` is (channels, samples): a whole recording, or the start of a stream.
    """
    if microvolts.shape[1] < _FEWEST_SAMPLES:
        return
    if info.channels[8:] == UNICORN_CHANNELS[8:] and not _counts(
        microvolts[UNICORN_CHANNELS.index("Counter")]
    ):
        raise GaitloopError(
            f"{origin} has a Unicorn's {len(UNICORN_CHANNELS)} channels, but not its counter. "
            "Name all of them with `channels`, with - for any that is not EEG."
        )
    kinds = enumerate(zip(info.channels, info.channel_types, strict=True))
    rows = [row for row, (name, kind) in kinds if kind == "eeg" and _UNNAMED.fullmatch(name)]
    if overrides.channels or not rows:
        return
    sizes = {row: typical_amplitude(microvolts[row : row + 1], info.rate) for row in rows}
    smallest = min(PLAUSIBLE_MICROVOLTS[0], float(np.median(list(sizes.values()))) / _TIMES_SMALLER)
    findings = {row: _finding(microvolts[row], info.rate, sizes[row] < smallest) for row in rows}
    flat = [row for row in rows if not np.ptp(microvolts[row])]
    names = (
        "-" if findings.get(row) or row in flat or info.channel_types[row] == "misc" else name
        for row, name in enumerate(info.channels)
    )
    remedy = f"Name the channels, with - for any that is not EEG, as in `channels={','.join(names)!r}`."
    if found := [f"{info.channels[row]} {finding}" for row, finding in findings.items() if finding]:
        raise GaitloopError(
            f"{origin} does not name its channels, and not all are EEG: {', '.join(found)}. {remedy}"
        )
    if flat:
        listed = ", ".join(info.channels[row] for row in flat)
        warn(
            f"{origin} does not name its channels. These are constant, and may not be EEG: {listed}. {remedy}"
        )


def _finding(values: Array, rate: float, is_tiny: bool) -> str:
    """Why a channel that is not constant cannot be EEG, or nothing."""
    steps = np.diff(values)
    if not steps.any():
        return ""
    if np.count_nonzero(steps) < _MOST_CHANGES * len(steps):
        return "holds steps like a trigger"
    if _counts(values):
        return "counts"
    # A clock gains 1, 1000 or a million in a second. An electrode that settles may also rise all the time.
    if steps.min() >= 0 and abs((np.log10(steps.mean() * rate) + 1.5) % 3 - 1.5) < 0.1:
        return "is a clock"
    return "is far too small" if is_tiny else ""


def _counts(values: Array) -> bool:
    steps = np.diff(values)
    steps = steps[steps != 0]
    return len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=1e-3).mean() > _EQUAL_STEPS
