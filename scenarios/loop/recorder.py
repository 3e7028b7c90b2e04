"""Writing a run as it goes, to session.xdf or to LSL outlets."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gaitloop.core.body import BodyState, CommandResult
from gaitloop.core.event_log import LogEntry, LoggedDecision, time_of
from gaitloop.core.interfaces import TICK, Source
from gaitloop.core.recording import Event
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.scenarios.loop import log_format
from gaitloop.scenarios.loop.loop import Observer
from gaitloop.streams import markers
from gaitloop.streams.files.xdf import XdfWriter
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.stream_spec import control_spec, eeg_spec, imu_spec, marker_spec

_LEAD_IN_DELAY = 1.0


class PendingEvents:
    """Ground truth is often known early. It is held here until it can be sent without helping a decoder."""

    def __init__(self) -> None:
        self._held: list[tuple[float, Event]] = []

    def add(self, event: Event, now: float) -> None:
        # A lead-in is marked afterwards, when the next event is planned, and so waits for that event.
        is_lead_in = event.duration > 0 and event.onset < now - _LEAD_IN_DELAY
        self._held.append((event.end + _LEAD_IN_DELAY if is_lead_in else event.onset, event))

    def due(self, now: float) -> list[Event]:
        due = [event for moment, event in self._held if moment <= now + 1e-6]
        if due:
            self._held = [held for held in self._held if held[0] > now + 1e-6]
        return due


class Recorder(Observer):
    """`stamp` turns the run's time into the sink's."""

    def __init__(
        self,
        sink: XdfWriter | Outlets,
        name: str,
        signal: SignalInfo | None,
        stamp: Callable[[float], float] = float,
    ) -> None:
        signal = signal if signal and (signal.channels or signal.imu_places) else None
        self.sink, self._signal, self._stamp = sink, signal, stamp
        self._pending, self._now = PendingEvents(), 0.0
        self._markers = sink.add(marker_spec(f"{name}-markers"))
        self._control = sink.add(control_spec(name)) if isinstance(sink, XdfWriter) else 0
        self._decisions, self._commands, self._log = (
            sink.add(replace(marker_spec(f"{name}-{kind.lower()}"), type=kind, channels=("json",)))
            for kind in ("Decisions", "Commands", "Log")
        )
        self._body = sink.add(log_format.body_spec(f"{name}-body", 1 / TICK))
        # The EEG comes last, so that whoever finds it on LSL finds the others too.
        self._imu = sink.add(imu_spec(f"{name}-imu", signal)) if signal and signal.imu_places else 0
        self.eeg = sink.add(eeg_spec(name, signal)) if signal else 0

    def on_entry(self, entry: LogEntry) -> None:
        if isinstance(entry, Event):
            self._pending.add(entry, self._now)
        else:
            stream = {LoggedDecision: self._decisions, CommandResult: self._commands}.get(
                type(entry), self._log
            )
            self.sink.write(stream, [log_format.encode(entry)], [self._stamp(time_of(entry))])

    def on_tick(self, body: BodyState, block: Block) -> None:
        self._now = body.time
        self._mark(self._pending.due(body.time))
        self.sink.write(self._body, log_format.body_row(body)[:, None], [self._stamp(body.time)])

    def take(self, block: Block) -> None:
        """The signal as it arrived, with every channel and at its own rate."""
        if self._signal:
            self._samples(self.eeg, block.start, block.eeg, self._signal.rate)
            if self._imu and block.imu is not None:
                self._samples(self._imu, block.imu_start, block.imu, self._signal.imu_rate)

    def close(self) -> None:
        self._mark([event for event in self._pending.due(math.inf) if event.onset <= self._now])
        self.sink.close()

    def _samples(self, stream: int, start: int, values: Any, rate: float) -> None:
        self.sink.write(stream, values, self._stamp(start / rate) + np.arange(values.shape[1]) / rate)

    def _mark(self, events: list[Event]) -> None:
        for event in events:
            # Other programs match a marker's whole text, so its duration goes into a stream of its own.
            stamps = [self._stamp(event.onset)]
            self.sink.write(self._markers, [event.label], stamps)
            if self._control:
                self.sink.write(self._control, [markers.encode(event)], stamps)


class RecordedSource:
    """A source whose blocks are also recorded, before any channel is dropped or resampled."""

    def __init__(self, source: Source) -> None:
        self._source, self.info = source, source.info
        self.recorders: list[Recorder] = []

    def read(self, until: float) -> Block | None:
        if block := self._source.read(until):
            for recorder in self.recorders:
                recorder.take(block)
        return block

    def close(self) -> None:
        self._source.close()
