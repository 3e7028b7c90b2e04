"""Serve any source on LSL, as an amplifier would."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.interfaces import TICK, Source
from gaitloop.core.signals import Block, SignalInfo
from gaitloop.streams.faults import Fault, clock_drift, with_faults
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.outlets import Outlets
from gaitloop.streams.markers import END, SENT, encode
from gaitloop.streams.replay import RecordingSource
from gaitloop.streams.stream_spec import StreamSpec, control_spec, eeg_spec, imu_spec, marker_spec

MAX_SPEED = 1000.0

_AUXILIARY_WAIT = 1.0
_CLOSE_WAIT = 2.0


def play(
    source: Source,
    name: str,
    *,
    speed: float = 1.0,
    wait: bool = True,
    duration: float | None = None,
    faults: Sequence[Fault] = (),
    seed: int = 0,
    follows_cues: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> float:
    """Play until the source or `duration` ends, and return the seconds of signal played.

    The streams are NAME, NAME-imu, NAME-markers with plain labels for any program, and NAME-control, which
    gives gaitloop the events' durations and the end. Stamps keep the signal's spacing at any `speed`.
    `follows_cues` tells consumers that the source acts on their cues. `on_progress` gets the seconds played.
    """
    _check(source.info, speed, duration, faults)
    # With double64, a file gives the same decisions on LSL. Amplifiers send float32.
    eeg = replace(
        eeg_spec(name, source.info),
        format="double64" if isinstance(source, RecordingSource) else "float32",
        facts={"speed": repr(float(speed)), "follows_cues": str(follows_cues).lower()},
    )
    # The sender applies drift, to its stamps and its timing.
    source = with_faults(source, [fault for fault in faults if fault.kind != "drift"], seed)
    played = 0.0
    with closing(Outlets()) as outlets:
        sender = _Sender(outlets, source.info, eeg, speed, faults)
        sender.start(wait)
        for tick in count(1):
            until = min(tick * TICK, duration or math.inf)
            block = source.read(until) if until > played else None
            if block is None:
                break
            sender.send(block, until)
            played = until
            if on_progress is not None:
                on_progress(played)
        sender.finish()
    return played


def _check(info: SignalInfo, speed: float, duration: float | None, faults: Sequence[Fault]) -> None:
    if not 0 < speed <= MAX_SPEED:
        raise GaitloopError(f"`speed` is {speed:g}. Give a factor above 0 and up to {MAX_SPEED:g}.")
    if duration is not None and not duration > 0:
        raise GaitloopError(f"`duration` is {duration:g}. Give it in seconds, above 0.")
    if not info.channels:
        raise GaitloopError("The recording has no EEG to play. Choose one that has.")
    if any(fault.kind == "slow_decoder" for fault in faults):
        raise GaitloopError("A stream has no decoder. Give the slow_decoder fault to `gaitloop.run`.")


class _Sender:
    def __init__(
        self, outlets: Outlets, info: SignalInfo, eeg: StreamSpec, speed: float, faults: Sequence[Fault]
    ) -> None:
        self._outlets, self._info, self._speed, self._faults = outlets, info, speed, faults
        # The EEG comes last, so that a consumer that finds it finds the others too.
        self._control = outlets.add(control_spec(eeg.name))
        self._markers = outlets.add(marker_spec(f"{eeg.name}-markers"))
        imu = replace(imu_spec(f"{eeg.name}-imu", info), format=eeg.format)
        self._imu = outlets.add(imu) if info.imu_places else None
        self._eeg = outlets.add(eeg)
        self._start, self._last_stamp = 0.0, 0.0

    def start(self, wait: bool) -> None:
        if wait:
            self._outlets.wait_for_consumer(self._eeg)
            deadline = liblsl.clock() + _AUXILIARY_WAIT
            listeners = (self._control, self._markers)
            while liblsl.clock() < deadline and not any(map(self._outlets.has_consumer, listeners)):
                time.sleep(0.01)
        self._start = self._last_stamp = liblsl.clock()

    def send(self, block: Block, until: float) -> None:
        due = self._start + (until + clock_drift(self._faults, until)) / self._speed
        time.sleep(max(0.0, due - liblsl.clock()))
        is_out = any(fault.kind == "outage" and fault.active(until - TICK) for fault in self._faults)
        for stream_id in filter(None, (self._imu, self._eeg)):
            (self._outlets.suspend if is_out else self._outlets.resume)(stream_id)
        onsets = self._stamps(np.array([event.onset for event in block.markers]))
        self._outlets.write(self._markers, [event.label for event in block.markers], onsets)
        texts = [*map(encode, block.markers), SENT]
        self._outlets.write(self._control, texts, [*onsets, self._stamps(until)])
        if self._imu and block.imu is not None:
            times = (block.imu_start + np.arange(block.imu.shape[1])) / self._info.imu_rate
            self._outlets.write(self._imu, block.imu, self._stamps(times))
        stamps = self._stamps((block.start + np.arange(block.eeg.shape[1])) / self._info.rate)
        self._outlets.write(self._eeg, block.eeg, stamps)
        if len(stamps):
            self._last_stamp = stamps[-1]

    def finish(self) -> None:
        """Send the end marker and wait briefly, because a closed outlet drops what it has not sent."""
        self._outlets.write(self._control, [END], [self._last_stamp])
        deadline = liblsl.clock() + _CLOSE_WAIT
        while liblsl.clock() < deadline and self._outlets.has_consumer(self._eeg):
            time.sleep(0.02)

    def _stamps(self, times: Any) -> Any:
        # A sample is stamped when it is complete, one period after its signal time.
        return self._start + 1 / self._info.rate + times + clock_drift(self._faults, times)
