"""Events from the levels of a trigger channel, by one causal rule for files and live streams."""

import math
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.streams.markers import code_label

MAX_PULSE = 0.5
"""Seconds. A code that is held for longer is a state."""

_TRIGGER_BITS = 0xFFFF
_IDLE_LEVELS = (0, -1, 0xFF00, 0xFFFF)
"""All lines low; LiveAmp's idle level; eight unused lines high; all lines high."""
_HAS_STATUS_BITS = re.compile(r"status|trig1", re.IGNORECASE)
"""BioSemi's channel, in a BDF file and on LSL. The amplifier's state is above its 16 trigger bits."""
_IDLE_SHARE = 0.9

LevelChange = Literal["code", "idle", "return"]


class TriggerChannel:
    """Follows one channel through time, in blocks of any size.

    Notes
    -----
    A change of level is an event, unless it is one of these:

    1. A change of BioSemi's status bits.
    2. A step to an idle level: one of `_IDLE_LEVELS`, or a first level that was held and whose low eight
       lines are all low or all high.
    3. The end of a pulse: a step back to the level that was held before it.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._has_status_bits = bool(_HAS_STATUS_BITS.fullmatch(name))
        self._idle = set(_IDLE_LEVELS)
        self._level = self._held = math.nan
        self._since, self._is_first = 0.0, True

    def codes(self, values: Array) -> Array:
        """The levels of the trigger lines alone."""
        codes = np.nan_to_num(values, posinf=0, neginf=0)
        if math.isnan(self._level) and len(codes):
            self._has_status_bits |= bool(abs(codes[0]) > _TRIGGER_BITS)
        return (codes.astype(np.int64) & _TRIGGER_BITS).astype(float) if self._has_status_bits else codes

    def changes(self, times: Array, values: Array) -> list[tuple[float, float, LevelChange]]:
        """The time, the new level and the kind of each change. The first level of all is no change."""
        codes = self.codes(values)
        if math.isnan(self._level) and len(codes):
            self._level = self._held = float(codes[0])
            self._since = float(times[0])
        steps = np.flatnonzero(np.diff(codes, prepend=self._level))
        return [
            (time, level, self._change(time, level))
            for time, level in zip(times[steps].tolist(), codes[steps].tolist(), strict=True)
        ]

    def events(self, times: Array, values: Array) -> list[Event]:
        return [
            Event(time, 0.0, code_label(level), self.name)
            for time, level, kind in self.changes(times, values)
            if kind == "code"
        ]

    def is_idle(self, level: float) -> bool:
        return level in self._idle

    def _change(self, time: float, level: float) -> LevelChange:
        was_pulse = time - self._since <= MAX_PULSE
        if not was_pulse:
            self._held = self._level
            if self._is_first and _looks_idle(self._level):
                self._idle.add(int(self._level))
        self._level, self._since, self._is_first = level, time, False
        if self.is_idle(level):
            self._held = level
            return "idle"
        return "return" if was_pulse and level == self._held else "code"


def recorded_triggers(name: str, times: Array, values: Array, end: float) -> list[Event]:
    """The events of a whole channel. Each lasts as long as its code, through any pulses on top of it.

    Unlike on a stream, a code that is there from the first sample is an event.
    """
    channel = TriggerChannel(name)
    codes = channel.codes(values)
    changes = channel.changes(times, values)
    first = float(codes[0])
    is_between_pulses = bool(changes) and first == codes[-1] and np.mean(codes == first) > _IDLE_SHARE
    is_held = not changes or changes[0][0] - times[0] > MAX_PULSE
    if not (first in _IDLE_LEVELS or is_between_pulses or (is_held and _looks_idle(first))):
        changes.insert(0, (float(times[0]), first, "code"))
    events: list[Event] = []
    newest: dict[float, int] = {}
    for (time, level, kind), stop in zip(changes, [*(c[0] for c in changes[1:]), end], strict=False):
        if kind == "code":
            newest[level] = len(events)
            events.append(Event(time, stop - time, code_label(level), name))
        elif kind == "return" and level in newest:
            held = events[newest[level]]
            events[newest[level]] = replace(held, duration=stop - held.onset)
    return events


def _looks_idle(level: float) -> bool:
    return level % 0x100 in (0, 0xFF)
