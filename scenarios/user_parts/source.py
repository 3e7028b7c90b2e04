"""A user's source: each block is checked before the loop, the recording or a decoder sees it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gaitloop.core.body import BodyState, Command
from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import Subject
from gaitloop.core.notices import warn
from gaitloop.core.presentation import Stimulus
from gaitloop.core.recording import VOLTAGE_TYPES, Event
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo
from gaitloop.core.user_code import UserCodeError, call_user, definition_of
from gaitloop.scenarios.user_parts.objects import is_factory, made_from, name_of_object, require_members

_MEMBERS = ("info", "read", "close")
_CHANNEL_TYPES = (*VOLTAGE_TYPES, "misc", "stim")
_MOST_AHEAD = 0.1
"""Seconds by which a block may reach past the time that was asked for, on the virtual clock."""
_VOLTS_BELOW = 1e-3
"""The range of a second of EEG in µV, under which it is in another unit."""


def is_user_source(given: Any) -> bool:
    is_object = hasattr(given, "read") and not hasattr(given, "seek")
    return not hasattr(given, "get_channel_types") and (is_object or is_factory(given))


def check_user_source(given: Any, has_overrides: bool) -> None:
    if has_overrides:
        raise GaitloopError("Your own source says what it gives. Leave out `rate`, `unit` and `channels`.")
    if not is_factory(given):
        require_members(given, "source", _MEMBERS)


def open_user_source(given: Any, seed: int, is_timed: bool) -> "GuardedSource":
    source = made_from(given, "source", _MEMBERS, {"seed": seed})
    return (GuardedSubject if isinstance(source, Subject) else GuardedSource)(source, is_timed)


class GuardedSource:
    """With `is_timed` the source has a clock of its own, which may be ahead of the loop's."""

    def __init__(self, source: Any, is_timed: bool) -> None:
        self._source, self._is_timed, self.name = source, is_timed, name_of_object(source)
        self._what, self._expected = f"The source {self.name}", 0
        self._range: tuple[float, float] | None = (math.inf, -math.inf)
        self.info: SignalInfo = source.info
        if fault := _fault_of_info(self.info):
            self.close()
            raise UserCodeError(f"{self._what} failed{definition_of(type(source))}: {fault}")
        self.info = replace(
            self.info, channels=tuple(self.info.channels), channel_types=tuple(self.info.channel_types)
        )

    def read(self, until: float) -> Block | None:
        block = call_user(self._what, self._source.read, until)
        if block is None:
            return None
        if fault := self._fault_of(block, until):
            raise UserCodeError(f"{self._what} failed{definition_of(self._source.read)}: {fault}")
        # Copies, since a driver may fill the same buffer again.
        imu = None if block.imu is None else np.array(block.imu, dtype=np.float64)
        block = replace(block, start=int(block.start), eeg=np.array(block.eeg, dtype=np.float64), imu=imu)
        if block.eeg.shape[1]:
            self._expected = block.start + block.eeg.shape[1]
            self._check_unit(block)
        return block

    def close(self) -> None:
        try:
            call_user(self._what, self._source.close)
        except UserCodeError as error:
            warn(str(error))

    def _fault_of(self, block: Any, until: float) -> str:
        info = self.info
        if not isinstance(block, Block):
            return f"read() gave a {type(block).__name__}. Return gaitloop.Block(start, eeg), or None to end."
        if fault := _fault_of_array("eeg", block.eeg, len(info.channels)):
            return fault
        rows = len(info.imu_places) * len(IMU_FIELDS)
        if block.imu is not None and (fault := _fault_of_array("imu", block.imu, rows)):
            return fault
        if not isinstance(block.markers, list | tuple) or not all(map(_is_marker, block.markers)):
            return "the block's markers are not events. Give a list of gaitloop.Event(onset, duration, text)."
        samples = block.eeg.shape[1]
        if not isinstance(block.start, int | np.integer) or (samples and block.start < self._expected):
            return (
                f"the block starts at sample {block.start!r}, after {self._expected} samples. "
                "Give the index of its first sample, counted from the start of the run."
            )
        if samples and not self._is_timed and (block.start + samples) / info.rate > until + _MOST_AHEAD:
            return (
                f"read({until:g}) gave samples up to {(block.start + samples) / info.rate:g} s, which is the "
                "future. Give only those before that time, or for an amplifier, add `realtime=True`."
            )
        return ""

    def _check_unit(self, block: Block) -> None:
        if self._range is None:
            return
        values = block.eeg[self.info.channel_types.index("eeg")]
        if len(values := values[np.isfinite(values)]):
            self._range = min(self._range[0], values.min()), max(self._range[1], values.max())
        if self._expected >= self.info.rate:
            if 0 < self._range[1] - self._range[0] < _VOLTS_BELOW:
                warn(f"{self._what} seems to give volts. gaitloop takes microvolts: multiply by 1e6.")
            self._range = None


class GuardedSubject(GuardedSource):
    """A source that also reacts, such as a `SyntheticSubject` or a simulator of the user's."""

    @property
    def intent(self) -> str:
        return str(call_user(self._what, getattr, self._source, "intent"))

    def feel(self, body: BodyState) -> None:
        call_user(self._what, self._source.feel, body)

    def watch(self, time: float, speed: float, is_feedback: bool = False) -> None:
        call_user(self._what, self._source.watch, time, speed, is_feedback)

    def notice(self, stimulus: Stimulus) -> float | None:
        return call_user(self._what, self._source.notice, stimulus)

    def see(self, command: Command) -> None:
        call_user(self._what, self._source.see, command)


def _fault_of_info(info: Any) -> str:
    if not isinstance(info, SignalInfo):
        return f"its info is a {type(info).__name__}. Give gaitloop.SignalInfo(rate, channels, types)."
    for rate in (info.rate, *[info.imu_rate] * bool(info.imu_places)):
        if not (isinstance(rate, int | float | np.number) and 0 < rate <= 100_000):
            return f"its info has the rate {rate!r}. Give Hz, above 0 and up to 100,000."
    names, types = info.channels, info.channel_types
    if not all(isinstance(each, list | tuple) for each in (names, types)):
        return "its channels and their types must be tuples. Give one name and one type for each channel."
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        return f"its channels are {names!r}. Give each a name of its own."
    if len(types) != len(names) or "eeg" not in types or not all(kind in _CHANNEL_TYPES for kind in types):
        return (
            f"its channel types are {types!r}. Give one of {', '.join(_CHANNEL_TYPES)} for each of the "
            f"{len(names)} channels, with eeg among them."
        )
    return ""


def _fault_of_array(name: str, values: Any, rows: int) -> str:
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        return f"the block's {name} is no array of numbers. Give a NumPy array of shape ({rows}, samples)."
    if values.ndim != 2 or len(values) != rows:
        return f"the block's {name} has the shape {values.shape}. Give ({rows}, samples)."
    return ""


def _is_marker(marker: Any) -> bool:
    if not (isinstance(marker, Event) and isinstance(marker.label, str)):
        return False
    times = (marker.onset, marker.duration)
    return all(isinstance(time, int | float | np.number) and math.isfinite(time) for time in times)
