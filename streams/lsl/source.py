"""A live LSL stream as a source."""

import math
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo, samples_before
from gaitloop.streams.channel_info import ChannelInfo, check_amplitude
from gaitloop.streams.gaps import forward_fill
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.auxiliary_streams import ImuConverter, auxiliary_of
from gaitloop.streams.lsl.dejitter import Dejitterer
from gaitloop.streams.lsl.inlets import CONNECT_SECONDS, Chunk, RecoveringInlet, Selector, by_name, describe
from gaitloop.streams.lsl.live_imu import LiveImu
from gaitloop.streams.lsl.live_markers import MarkerChoice, default_markers, named_markers
from gaitloop.streams.markers import END, SENT
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides, missing_rate
from gaitloop.streams.stream_header import StreamHeader
from gaitloop.streams.timestamps import rate_warning
from gaitloop.streams.triggers import TriggerChannel
from gaitloop.streams.unnamed_channels import check_unnamed

_MIN_WAIT = 0.25
"""Seconds for which a read waits for overdue samples. A sender's long pauses raise it, up to `_MAX_WAIT`."""
_MAX_WAIT = 2.0
_UNIT_CHECK_SECONDS = 0.5
_OTHER_CLOCK_SECONDS = 60.0


class LslSource:
    """Time 0 is the first sample after connecting, which the first `read` or `check_signal` does.

    After `give_up` seconds of silence the source ends, and `cut_short` says why.
    """

    def __init__(
        self,
        name: str,
        overrides: Overrides = NO_OVERRIDES,
        timeout: float = 10.0,
        marker_stream: str | None = None,
        imu_stream: str | None = None,
        give_up: float = 30.0,
    ) -> None:
        self.cut_short = ""
        self._overrides, self._timeout, self._give_up = overrides, timeout, give_up
        self._found, streams = liblsl.wait_for(name, timeout)
        self._header = header = describe(self._found)
        self._origin = f"The LSL stream {header.name!r}"
        if header.format == "string" or header.is_markers:
            raise GaitloopError(f"The LSL stream {header} has markers, not EEG. Name the amplifier's stream.")
        if not (rate := overrides.rate or header.rate):
            raise missing_rate(self._origin)
        channels = header.channel_info(overrides, self._origin)
        self._scale = channels.scale
        self._speed = float(header.facts.get("speed", 1))
        self._is_played = "speed" in header.facts
        self._streams = {"eeg": (self._same_stream(name), self._found)}
        self._triggers = {
            row: TriggerChannel(channels.names[row])
            for row, kind in enumerate(channels.types)
            if kind == "stim" and not self._is_played
        }
        self._choice = self._select_markers(streams, marker_stream)
        self._select_imu(streams, imu_stream, channels)
        imu, is_separate = self._converter, "imu" in self._streams
        places, imu_rate = (imu.places, imu.header.rate if is_separate else rate) if imu else ((), 0.0)
        self.info = SignalInfo(rate, channels.names, channels.types, places, imu_rate, channels.bads)
        self._eeg = Dejitterer(
            len(header.labels), header.rate if header.by_gaitloop else rate, header.by_gaitloop
        )
        self._imu = (
            LiveImu(len(IMU_FIELDS) * len(places), imu_rate, imu.header.by_gaitloop)
            if imu and is_separate
            else None
        )
        self._newest = np.empty((len(header.labels), 0))
        self._wake = threading.Event()
        self._inlets: dict[str, RecoveringInlet] = {}
        self._markers: list[Event] = []
        """Not yet due. Each onset is still a stamp."""
        self._arrivals: deque[tuple[int, float]] = deque()
        self._received, self._pause, self._shift, self._clock_error = 0.0, 0.0, 0.0, 0.0
        self._sent, self._end = -math.inf, math.inf
        self._warned: set[str] = set()
        self._ended = False

    def check_signal(self) -> None:
        """Refuse another program's stream if it is silent or its unit is implausible.

        Samples queue from here on and make the first decisions late, so do any slow preparation before.
        """
        if not self._header.by_gaitloop:
            self._start()

    def read(self, until: float) -> Block | None:
        self._start()
        limit = samples_before(until, self.info.rate)
        self._wait(limit)
        if self._ended and not self._eeg.buffer and not self._markers:
            return None
        block = Block(*self._eeg.buffer.take(limit))
        if block.eeg.shape[1]:
            block.lag = self._lag(block.start + block.eeg.shape[1])
        markers = self._due_markers(limit) + self._trigger_markers(block)
        block.markers = [marker for marker in markers if self._choice.wants(marker.origin)]
        if self._imu is not None:
            block.imu_start, block.imu = self._imu.buffer.take(samples_before(until, self.info.imu_rate))
        elif self._converter is not None and block.eeg.shape[1]:
            block.imu_start, block.imu = block.start, self._imu_rows(block.eeg)
        return block

    def stamp_of(self, time: float) -> float:
        """The stamp on this machine's LSL clock of a time of the signal."""
        if not self._eeg.started:
            return liblsl.clock() + time
        return self._eeg.stamp_of(time * self._rate_ratio) + self._shift

    def time_of(self, stamp: float) -> float:
        if not self._eeg.started:
            return stamp - liblsl.clock()
        return self._eeg.time_of(stamp - self._shift) / self._rate_ratio

    def warn_if_cues_ignored(self) -> None:
        """Warn if no cue can reach this signal, since the cues would then label it at random."""
        if self._header.facts.get("follows_cues") == "false":
            warn(
                f"{self._origin} does not follow cues, so they do not describe its signal. Use its markers "
                'instead of cues, or stream a scenario with `follow="gaitloop-markers"`.'
            )

    def close(self) -> None:
        self._ended = True
        for inlet in self._inlets.values():
            inlet.stop()
        for inlet in self._inlets.values():
            inlet.close()

    @property
    def _rate_ratio(self) -> float:
        """Exact stamps are numbered at the rate that they declare, even when the user gives another rate."""
        return self.info.rate / self._header.rate if self._header.by_gaitloop else 1.0

    def _same_stream(self, name: str) -> Selector:
        def choose(streams: Sequence[liblsl.ResolvedStream]) -> liblsl.ResolvedStream | None:
            # A restarted sender has a new unique id, so a choice made by that id cannot find it again.
            eeg = self._header
            alike = [s for s in streams if (s.header.source_id, s.header.type) == (eeg.source_id, eeg.type)]
            return liblsl.named(eeg.name, alike) or liblsl.named(name, streams)

        return choose

    def _select_markers(self, streams: list[liblsl.ResolvedStream], markers: str | None) -> MarkerChoice:
        eeg, built_in = self._header, {trigger.name: trigger.name for trigger in self._triggers.values()}
        if self._is_played:
            # The control stream has the same markers, with their durations.
            built_in[f"{eeg.name}-markers"] = control = f"{eeg.name}-control"
            self._select("control", by_name(control), streams)
        if markers is not None:
            choice = named_markers(markers, built_in, streams, self._timeout)
        else:
            choice = MarkerChoice({}) if self._is_played else default_markers(eeg, streams)
        for name, choose in choice.streams.items():
            self._select(f"markers {name}", choose, streams)
        return choice

    def _select_imu(
        self, streams: Sequence[liblsl.ResolvedStream], imu: str | None, channels: ChannelInfo
    ) -> None:
        eeg = self._header
        self._converter: ImuConverter | None = None
        try:
            choose = auxiliary_of(eeg, lambda h: h.is_inertial, "imu")
            found = choose(streams) if imu is None else liblsl.wait_for(imu, self._timeout)[0]
            if found is not None:
                self._converter = ImuConverter(describe(found), self._overrides)
                self._streams["imu"] = (by_name(found.header.name), found)
                note(f"The IMUs come from {found.header}.")
            elif sensors := eeg.imus_beside_eeg(channels):
                self._converter = ImuConverter(eeg, self._overrides, sensors)
                note("The IMUs come from channels of the EEG's stream.")
        except GaitloopError as error:
            if imu is not None:
                raise
            warn(f"{error} Continuing without IMUs.")

    def _select(self, role: str, choose: Selector, streams: Sequence[liblsl.ResolvedStream]) -> None:
        try:
            found = choose(streams)
        except GaitloopError:
            found = None  # `_collect` reports the inlet's error
        self._streams[role] = (choose, found)  # type: ignore[assignment]
        if found is not None:
            note(f"Markers come from the stream {found.header}.")

    def _start(self) -> None:
        """Connect, to the EEG last because that starts a player, and wait for the first samples."""
        if self._inlets or self._ended:
            return
        try:
            for role, (choose, found) in reversed(self._streams.items()):
                self._inlets[role] = RecoveringInlet(choose, found, self._wake)
                if found is not None:
                    self._inlets[role].connected.wait(CONNECT_SECONDS)
            needed = 1 if self._header.by_gaitloop else round(_UNIT_CHECK_SECONDS * self.info.rate)
            deadline = liblsl.clock() + max(self._timeout, CONNECT_SECONDS)
            while self._eeg.buffer.end < needed and liblsl.clock() < deadline:
                self._wake.wait(0.1)
                self._collect()
            if not self._eeg.started:
                raise GaitloopError(f"{self._origin} was found, but sends no samples. Start its acquisition.")
            if not self._header.by_gaitloop:
                origin, eeg = f"the LSL stream {self._header.name!r}", self._eeg.buffer.peek()
                check_unnamed(eeg, self.info, self._overrides, self._origin)
                check_amplitude(eeg, self.info.channel_types, self.info.rate, self._overrides, origin)
        except BaseException:
            self.close()
            raise

    def _wait(self, limit: int) -> None:
        """Until the samples before `limit` and their markers are here, or are overdue by the wall clock."""
        while not self._ended:
            self._collect()
            now, buffer = liblsl.clock(), self._eeg.buffer
            wait = _MAX_WAIT if self._speed > 1 else min(max(_MIN_WAIT, 2 * self._pause), _MAX_WAIT)
            ahead = max(0, limit - buffer.end) / self.info.rate
            deadline = self._received + (ahead + wait) / min(self._speed, 1.0)
            if self._has_ended(is_overdue=now >= deadline):
                self._ended = True
            elif buffer.end >= limit and self._has_markers(limit) and self._has_imu(limit, now):
                return
            elif now - self._received > self._give_up:
                self._eeg.settle()
                self._abort(f"{self._origin} sent nothing for {self._give_up:g} s.")
            elif now >= deadline:
                self._eeg.settle()
                return
            else:
                self._wake.wait(min(deadline - now, 0.1))

    def _has_ended(self, is_overdue: bool) -> bool:
        return self._end < math.inf and (
            is_overdue or self._eeg.newest_stamp + self._shift >= self._end - 1e-3 / self.info.rate
        )

    def _has_markers(self, limit: int) -> bool:
        control = self._inlets.get("control")
        if control is None or not control.connected.is_set():
            return True
        return self._sent >= self.stamp_of((limit - 1) / self.info.rate)

    def _has_imu(self, limit: int, now: float) -> bool:
        """A live EEG never waits. Played fast, a moment between the two streams would be a late IMU."""
        count = samples_before(limit / self.info.rate, self.info.imu_rate)
        return self._speed <= 1 or self._imu is None or not self._imu.is_coming(count, now)

    def _abort(self, reason: str) -> None:
        self.cut_short, self._ended = reason, True

    def _collect(self) -> None:
        self._wake.clear()
        for role, inlet in reversed(self._inlets.items()):
            if inlet.error is not None:
                self._warn_once(str(inlet.error))
            if role == "eeg" or self._eeg.started:
                for chunk in inlet.drain():
                    if role == "eeg":
                        self._take_eeg(chunk)
                    elif role == "imu":
                        self._take_imu(chunk)
                    else:
                        self._take_markers(inlet.markers(chunk), chunk, role)

    def _take_eeg(self, chunk: Chunk) -> None:
        if self._ended or _layout(chunk.header) != _layout(self._header):
            self._abort(f"{self._origin} came back with other channels, units or rate.")
            return
        jumps, is_first = self._eeg.clock_jumps, not self._eeg.started
        self._eeg.add(self._filled(chunk.values.T * self._scale), chunk.stamps, chunk.arrived)
        if self._eeg.clock_jumps > jumps:
            self._warn_once(f"{self._origin} reset its clock. The gap there is measured by this machine's.")
        if (is_first or self._eeg.clock_jumps > jumps) and not self._header.by_gaitloop:
            error = chunk.arrived - chunk.stamps[-1] - chunk.correction
            self._clock_error = error if abs(error) > _OTHER_CLOCK_SECONDS else 0.0
            if self._clock_error:
                self._warn_once(
                    f"{self._origin} does not stamp by the LSL clock, so it is aligned by arrival."
                )
        if self._eeg.wrong_rate and not self._overrides.rate:
            self._warn_once(rate_warning(self._origin, self.info.rate, self._eeg.wrong_rate))
        if not is_first and (pause := chunk.arrived - self._received) < _MAX_WAIT / 2:
            self._pause = max(pause, self._pause * 0.99)
        self._received, self._shift = chunk.arrived, chunk.correction + self._clock_error
        self._arrivals.append((self._eeg.buffer.end, chunk.arrived))

    def _filled(self, samples: Array) -> Array:
        """One NaN would spoil a running filter for good, so the last number is held over it."""
        if not np.isfinite(samples).all():
            self._warn_once(f"{self._origin} sends NaN or infinity. The last value is held.")
            joined = np.hstack([self._newest, samples])
            for row in joined:
                forward_fill(row)
            samples = joined[:, self._newest.shape[1] :]
        self._newest = samples[:, -1:]
        return samples

    def _take_imu(self, chunk: Chunk) -> None:
        assert self._imu is not None
        assert self._converter is not None
        if _layout(chunk.header) != _layout(self._converter.header):
            self._warn_once(
                f"The LSL stream {chunk.header.name!r} came back with other channels, and is ignored."
            )
            return
        if (rows := self._imu_rows(chunk.values.T)) is None:
            return
        self._imu.add(rows, chunk, lambda at: self.time_of(self._local_stamp(at + chunk.correction, chunk)))

    def _imu_rows(self, values: Array) -> Array | None:
        assert self._converter is not None
        rows = self._converter.rows(values)
        if rows is None:
            self._warn_once(
                f"The acceleration in the LSL stream {self._converter.header.name!r} has no unit and does "
                "not show gravity. That IMU is left out until it does."
            )
        return rows

    def _take_markers(self, markers: Sequence[Event], chunk: Chunk, role: str) -> None:
        for marker in markers:
            if role == "control" and marker.label == SENT:
                self._sent = marker.onset
            elif role == "control" and marker.label == END:
                self._sent, self._end = math.inf, marker.onset
            else:
                self._markers.append(replace(marker, onset=self._local_stamp(marker.onset, chunk)))

    def _local_stamp(self, stamp: float, chunk: Chunk) -> float:
        if chunk.header.by_gaitloop or (
            self._speed == 1 and abs(stamp - chunk.arrived) < _OTHER_CLOCK_SECONDS
        ):
            return stamp
        newest = self._eeg.newest_stamp + self._shift
        if abs(stamp + self._clock_error - newest) < _OTHER_CLOCK_SECONDS and self._speed == 1:
            return stamp + self._clock_error
        self._warn_once(
            f"The LSL stream {chunk.header.name!r} is on another clock, so it is placed by arrival."
        )
        return chunk.arrived if self._speed == 1 else newest

    def _due_markers(self, limit: int) -> list[Event]:
        is_last = self._ended and not self._eeg.buffer
        self._markers.sort(key=lambda marker: marker.onset)
        due = []
        for marker in self._markers:
            onset = round(self.time_of(marker.onset), 9)
            if not is_last and math.floor(onset * self.info.rate + 1e-3) >= limit:
                break
            due.append(replace(marker, onset=max(0.0, onset)))
        del self._markers[: len(due)]
        return due

    def _trigger_markers(self, block: Block) -> list[Event]:
        if not self._triggers:
            return []
        times = (block.start + np.arange(block.eeg.shape[1])) / self.info.rate
        return [e for row, trigger in self._triggers.items() for e in trigger.events(times, block.eeg[row])]

    def _lag(self, stop: int) -> float:
        while len(self._arrivals) > 1 and self._arrivals[0][0] < stop:
            self._arrivals.popleft()
        since = self._arrivals[0][1]
        if self._speed == 1:
            since = min(since, self.stamp_of((stop - 1) / self.info.rate))
        return max(0.0, liblsl.clock() - since)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)


def _layout(header: StreamHeader) -> tuple:
    return header.rate, header.labels, header.units
