"""The markers in the samples of a marker stream, live or from an XDF file."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaitloop.core.recording import Array, Event
from gaitloop.streams.markers import code_label, decode
from gaitloop.streams.stream_header import StreamHeader
from gaitloop.streams.triggers import MAX_PULSE, TriggerChannel

_PULSE_END_WITHIN = 0.25
"""Seconds. A "0" this soon after a marker ends its pulse. A later one may be a class."""
_SAME_TIME = 1.0
"""Seconds within which the two times in an Emotiv marker agree."""
_MAX_CODE = 1e8
"""A larger number is a time since 1970."""


class MarkerReader:
    """Follows one stream through time. Each event's onset is its stamp.

    In a stream of several channels, each gives events of its own, with the origin ``STREAM/CHANNEL``.
    """

    def __init__(self, header: StreamHeader) -> None:
        self.header = header
        self.origins = marker_origins(header)
        self._latest = dict.fromkeys(self.origins, -math.inf)
        self._triggers = [TriggerChannel(origin) for origin in self.origins]
        self._newest_stamp = -math.inf

    def read(self, stamps: Array, samples: Any) -> list[Event]:
        """`samples` is (samples, channels), of text or numbers."""
        header = self.header
        if not len(stamps):
            return []
        if header.format == "string":
            return [e for at, row in zip(stamps.tolist(), samples, strict=True) for e in self._texts(at, row)]
        values = np.nan_to_num(np.asarray(samples, dtype=float), posinf=0, neginf=0)
        if any(header.marker_labels):
            # MNE-LSL has a channel for each label, which holds the duration, or -1 for none.
            return [
                Event(float(stamps[row]), max(float(values[row, at]), 0.0), header.labels[at], header.name)
                for row, at in zip(*np.nonzero(values), strict=True)
            ]
        # A stream with a rate repeats its level, unless it pauses: some declare a rate that they do not keep.
        is_fresh = np.diff(stamps, prepend=self._newest_stamp) > MAX_PULSE
        self._newest_stamp = float(stamps[-1])
        events = [
            event
            for channel in self._code_channels(values)
            for event in self._codes(channel, stamps, values[:, channel], is_fresh)
        ]
        return events if len(self.origins) == 1 else sorted(events, key=lambda event: event.onset)

    def _texts(self, stamp: float, sample: Sequence[str | bytes]) -> list[Event]:
        events = []
        for origin, cell in zip(self.origins, sample, strict=True):
            if text := (cell.decode(errors="replace") if isinstance(cell, bytes) else cell).strip():
                is_soon = 0 <= stamp - self._latest[origin] <= _PULSE_END_WITHIN
                if text != "0" or not is_soon or self.header.by_gaitloop:
                    events.append(decode(text, stamp, origin))
                self._latest[origin] = stamp
        return events

    def _codes(self, channel: int, stamps: Array, values: Array, is_fresh: np.ndarray) -> list[Event]:
        trigger = self._triggers[channel]
        if not self.header.rate:
            return [_code(stamps[row], values[row], trigger.name) for row in np.flatnonzero(values)]
        steps = {event.onset: event for event in trigger.events(stamps, values)}
        for row in np.flatnonzero(is_fresh).tolist():
            if not trigger.is_idle(code := trigger.codes(values[row : row + 1])[0]):
                steps[float(stamps[row])] = _code(stamps[row], code, trigger.name)
        return sorted(steps.values(), key=lambda event: event.onset)

    def _code_channels(self, values: Array) -> list[int]:
        """Without those that hold a time. Emotiv sends a time, the code and a time, often with no labels."""
        labels = self.header.labels
        if len(labels) == 3 and not any(labels):
            first, code, last = values.T
            if first.all() and (np.abs(first - last) < _SAME_TIME).all() and not (first == code).all():
                return [1]
        is_code = ((values % 1 == 0) & (np.abs(values) < _MAX_CODE)).all(axis=0)
        codes = [at for at, label in enumerate(labels) if is_code[at] and "time" not in label.lower()]
        return [0] if len(labels) == 1 and not self.header.rate else codes


def marker_origins(header: StreamHeader) -> list[str]:
    """The origin of each channel's events. A channel with no label of its own goes by its number."""
    if len(header.labels) == 1 or any(header.marker_labels):
        return [header.name]
    return [
        f"{header.name}/{label if label and header.labels.count(label) == 1 else number}"
        for number, label in enumerate(header.labels, 1)
    ]


def _code(stamp: float, code: float, origin: str) -> Event:
    return Event(float(stamp), 0.0, code_label(code), origin)
