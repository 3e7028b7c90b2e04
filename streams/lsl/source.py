"""A live LSL stream as a source."""

import math
import threading
from collections import deque
from collections.abc import Sequence

import numpy as np

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import note, warn
from gaitloop.core.recording import Array, Event
from gaitloop.core.signals import IMU_FIELDS, Block, SignalInfo, samples_before
from gaitloop.streams.channel_info import check_size
from gaitloop.streams.gaps import hold_last_number
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.auxiliary_streams import ImuColumns, companion_of
from gaitloop.streams.lsl.dejitter import Track
from gaitloop.streams.lsl.inlets import (
    CONNECT_SECONDS,
    Chooser,
    Chunk,
    RecoveringInlet,
    by_name,
    describe,
    markers_in,
)
from gaitloop.streams.lsl.player import END, SENT
from gaitloop.streams.markers import decode, trigger_codes, trigger_events
from gaitloop.streams.overrides import NO_OVERRIDES, Overrides
from gaitloop.streams.stream_header import Header
from gaitloop.streams.timestamps import rate_warning

PATIENCE = (0.25, 2.0)
"""Seconds for which a read waits for overdue samples: at least, and for a sender with long pauses at most."""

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
            raise GaitloopError(
                f"The LSL stream {header} holds markers and no EEG. Name the amplifier's stream."
            )
        rate = overrides.rate or header.rate
        if not rate:
            raise GaitloopError(
                f"{self._origin} does not give its sampling rate. Give it with --rate, in Hz."
            )
        self._meaning = header.meaning(overrides, self._origin)
        self._speed = float(header.facts.get("speed", 1))
        self._is_played = "speed" in header.facts
        self._plans = {"eeg": (self._same_stream(name), self._found)}
        self._plan_companions(streams, marker_stream, imu_stream)
        imu = self._imu_columns
        places, imu_rate = (imu.places, imu.header.rate) if imu else ((), 0.0)
        self.info = SignalInfo(rate, self._meaning.channels, self._meaning.types, places, imu_rate)
        self._eeg = Track(len(header.labels), header.rate if header.is_ours else rate, header.is_ours)
        self._imu = Track(len(IMU_FIELDS) * len(places), imu_rate, imu.header.is_ours) if imu else None
        self._newest = np.empty((len(header.labels), 0))
        self._imu_first: int | None = None
        self._bell = threading.Event()
        self._followers: dict[str, RecoveringInlet] = {}
        self._markers: list[tuple[float, str]] = []
        self._triggers = {row: math.nan for row, kind in enumerate(self.info.channel_types) if kind == "stim"}
        self._arrivals: deque[tuple[int, float]] = deque()
        self._heard, self._pause, self._shift, self._clock_error = 0.0, 0.0, 0.0, 0.0
        self._sent, self._end = -math.inf, math.inf
        self._said: set[str] = set()
        self._is_over = False

    def check_signal(self) -> None:
        """Refuse another program's stream if it is silent or its unit is implausible.

        Samples queue from here on and make the first decisions late, so do any slow preparation before.
        """
        if not self._header.is_ours:
            self._start()

    def read(self, until: float) -> Block | None:
        self._start()
        limit = samples_before(until, self.info.rate)
        self._wait(limit)
        if self._is_over and not self._eeg.buffer and not self._markers:
            return None
        block = Block(*self._eeg.buffer.take(limit))
        if block.eeg.shape[1]:
            block.lag = self._lag(block.start + block.eeg.shape[1])
        block.markers = self._due_markers(limit) + self._trigger_markers(block)
        if self._imu is not None:
            first = self._imu_first or 0
            start, block.imu = self._imu.buffer.take(samples_before(until, self.info.imu_rate) - first)
            block.imu_start = start + first
        return block

    def stamp_of(self, time: float) -> float:
        """The stamp on this machine's LSL clock of a time of the signal."""
        return (
            self._eeg.stamp_of(time * self._stretch) + self._shift
            if self._eeg.started
            else liblsl.clock() + time
        )

    def time_of(self, stamp: float) -> float:
        return (
            self._eeg.time_of(stamp - self._shift) / self._stretch
            if self._eeg.started
            else stamp - liblsl.clock()
        )

    def expect_cues_followed(self) -> None:
        """Warn if no cue can reach this signal, since the cues would then label it at random."""
        if self._header.facts.get("follows_cues") == "false":
            warn(
                f"{self._origin} is a recording or keeps to its own protocol, and does not follow cues, so "
                "they say nothing of its signal. Use its own markers in place of cues, or start it as "
                "`gaitloop stream SCENARIO --follow gaitloop-markers`."
            )

    def close(self) -> None:
        self._is_over = True
        for follower in self._followers.values():
            follower.stop()
        for follower in self._followers.values():
            follower.close()

    @property
    def _stretch(self) -> float:
        """Exact stamps are numbered at the rate that they declare, even when the user gives another."""
        return self.info.rate / self._header.rate if self._header.is_ours else 1.0

    def _same_stream(self, name: str) -> Chooser:
        def choose(streams: Sequence[liblsl.Found]) -> liblsl.Found | None:
            # A restarted sender has a new unique id, so a choice made by that id cannot find it again.
            own = self._header
            alike = [s for s in streams if (s.header.source_id, s.header.type) == (own.source_id, own.type)]
            return liblsl.named(own.name, alike) or liblsl.named(name, streams)

        return choose

    def _plan_companions(self, streams: Sequence[liblsl.Found], markers: str | None, imu: str | None) -> None:
        own = self._header
        if self._is_played:
            self._plan("control", by_name(f"{own.name}-control"), streams)
        if self._is_played and markers == f"{own.name}-markers":
            markers = None  # the control stream has the same ones, with their durations
        if markers is not None:
            self._plans["markers"] = (by_name(markers), liblsl.wait_for(markers, self._timeout)[0])
        elif not self._is_played:
            self._plan("markers", companion_of(own, lambda h: h.is_markers, "markers", "--markers"), streams)
        self._imu_columns: ImuColumns | None = None
        try:
            choose = companion_of(own, lambda h: h.is_inertial, "imu", "--imu")
            found = choose(streams) if imu is None else liblsl.wait_for(imu, self._timeout)[0]
            if found is not None:
                self._imu_columns = ImuColumns(describe(found), self._overrides)
                self._plans["imu"] = (by_name(found.header.name), found)
                note(f"The IMUs come from {found.header}.")
        except GaitloopError as error:
            if imu is not None:
                raise
            warn(f"{error} Going on without IMUs.")

    def _plan(self, role: str, choose: Chooser, streams: Sequence[liblsl.Found]) -> None:
        try:
            found = choose(streams)
        except GaitloopError:
            found = None  # the follower meets the same problem, and `_collect` tells of it
        self._plans[role] = (choose, found)  # type: ignore[assignment]
        if found is not None:
            note(f"The markers come from {found.header}.")

    def _start(self) -> None:
        """Connect, the EEG last because a player starts then, and wait for the first samples."""
        if self._followers or self._is_over:
            return
        try:
            for role, (choose, found) in reversed(self._plans.items()):
                self._followers[role] = RecoveringInlet(choose, found, self._bell)
                if found is not None:
                    self._followers[role].connected.wait(CONNECT_SECONDS)
            needed = 1 if self._header.is_ours else round(_UNIT_CHECK_SECONDS * self.info.rate)
            deadline = liblsl.clock() + max(self._timeout, CONNECT_SECONDS)
            while self._eeg.buffer.end < needed and liblsl.clock() < deadline:
                self._bell.wait(0.1)
                self._collect()
            if not self._eeg.started:
                raise GaitloopError(f"{self._origin} is there, but sends no samples. Start its acquisition.")
            if not self._header.is_ours:
                origin = f"the LSL stream {self._header.name!r}"
                check_size(
                    self._eeg.buffer.peek(), self.info.channel_types, self.info.rate, self._overrides, origin
                )
        except BaseException:
            self.close()
            raise

    def _wait(self, limit: int) -> None:
        """Until the samples before `limit` and their markers are here, or are overdue by the wall clock."""
        while not self._is_over:
            self._collect()
            now, buffer = liblsl.clock(), self._eeg.buffer
            patience = PATIENCE[1] if self._speed > 1 else min(max(PATIENCE[0], 2 * self._pause), PATIENCE[1])
            ahead = max(0, limit - buffer.end) / self.info.rate
            deadline = self._heard + (ahead + patience) / min(self._speed, 1.0)
            if self._has_ended(is_overdue=now >= deadline):
                self._is_over = True
            elif buffer.end >= limit and self._markers_are_here(limit):
                return
            elif now - self._heard > self._give_up:
                self._eeg.settle()
                self._finish(f"{self._origin} sent nothing for {self._give_up:g} s.")
            elif now >= deadline:
                self._eeg.settle()
                return
            else:
                self._bell.wait(min(deadline - now, 0.1))

    def _has_ended(self, is_overdue: bool) -> bool:
        return self._end < math.inf and (
            is_overdue or self._eeg.newest_stamp + self._shift >= self._end - 1e-3 / self.info.rate
        )

    def _markers_are_here(self, limit: int) -> bool:
        control = self._followers.get("control")
        if control is None or not control.connected.is_set():
            return True
        return self._sent >= self.stamp_of((limit - 1) / self.info.rate)

    def _finish(self, reason: str) -> None:
        self.cut_short, self._is_over = reason, True

    def _collect(self) -> None:
        self._bell.clear()
        for role, follower in reversed(self._followers.items()):
            if follower.problem is not None:
                self._say_once(str(follower.problem))
            if role == "eeg":
                for chunk in follower.drain():
                    self._take_eeg(chunk)
            elif not self._eeg.started:
                continue
            elif role == "imu":
                for chunk in follower.drain():
                    self._take_imu(chunk)
            else:
                for chunk in follower.drain():
                    self._take_markers(chunk, role)

    def _take_eeg(self, chunk: Chunk) -> None:
        if self._is_over or _layout(chunk.header) != _layout(self._header):
            self._finish(f"{self._origin} came back with other channels, units or rate.")
            return
        jumps, is_first = self._eeg.clock_jumps, not self._eeg.started
        self._eeg.add(self._mended(chunk.values.T * self._meaning.scale), chunk.stamps, chunk.arrived)
        if self._eeg.clock_jumps > jumps:
            self._say_once(f"{self._origin} reset its clock. The gap there is measured by this machine's.")
        if (is_first or self._eeg.clock_jumps > jumps) and not self._header.is_ours:
            error = chunk.arrived - chunk.stamps[-1] - chunk.correction
            self._clock_error = error if abs(error) > _OTHER_CLOCK_SECONDS else 0.0
            if self._clock_error:
                self._say_once(
                    f"{self._origin} does not stamp by the LSL clock, so it is aligned by arrival."
                )
        if self._eeg.wrong_rate and not self._overrides.rate:
            self._say_once(rate_warning(self._origin, self.info.rate, self._eeg.wrong_rate))
        if not is_first and (pause := chunk.arrived - self._heard) < PATIENCE[1] / 2:
            self._pause = max(pause, self._pause * 0.99)
        self._heard, self._shift = chunk.arrived, chunk.correction + self._clock_error
        self._arrivals.append((self._eeg.buffer.end, chunk.arrived))

    def _mended(self, samples: Array) -> Array:
        """One NaN would spoil a running filter for good, so the last number is held over it."""
        if not np.isfinite(samples).all():
            self._say_once(f"{self._origin} sends values that are no numbers. The last value is held.")
            joined = np.hstack([self._newest, samples])
            for row in joined:
                hold_last_number(row)
            samples = joined[:, self._newest.shape[1] :]
        self._newest = samples[:, -1:]
        return samples

    def _take_imu(self, chunk: Chunk) -> None:
        assert self._imu is not None
        assert self._imu_columns is not None
        if _layout(chunk.header) != _layout(self._imu_columns.header):
            self._say_once(
                f"The LSL stream {chunk.header.name!r} came back with other channels, and is ignored."
            )
            return
        rows = self._imu_columns.rows(chunk.values.T)
        if rows is None:
            self._say_once(
                f"The acceleration in the LSL stream {chunk.header.name!r} has no unit and does not show "
                "gravity. That IMU is left out until it does."
            )
            return
        self._imu.add(rows, chunk.stamps, chunk.arrived)
        if self._imu_first is None:
            stamp = self._on_our_clock(chunk.stamps[0] + chunk.correction, chunk)
            self._imu_first = round(self.time_of(stamp) * self.info.imu_rate)
            while self._imu.buffer.take(-self._imu_first)[1].shape[1]:
                pass

    def _take_markers(self, chunk: Chunk, role: str) -> None:
        for stamp, text in markers_in([chunk]):
            if role == "control" and text == SENT:
                self._sent = stamp
            elif role == "control" and text == END:
                self._sent, self._end = math.inf, stamp
            else:
                self._markers.append((self._on_our_clock(stamp, chunk), text))

    def _on_our_clock(self, stamp: float, chunk: Chunk) -> float:
        if chunk.header.is_ours or (self._speed == 1 and abs(stamp - chunk.arrived) < _OTHER_CLOCK_SECONDS):
            return stamp
        newest = self._eeg.newest_stamp + self._shift
        if abs(stamp + self._clock_error - newest) < _OTHER_CLOCK_SECONDS and self._speed == 1:
            return stamp + self._clock_error
        self._say_once(
            f"The LSL stream {chunk.header.name!r} is on another clock, so it is placed by arrival."
        )
        return chunk.arrived if self._speed == 1 else newest

    def _due_markers(self, limit: int) -> list[Event]:
        is_last = self._is_over and not self._eeg.buffer
        self._markers.sort(key=lambda marker: marker[0])
        due = []
        while self._markers:
            stamp, text = self._markers[0]
            onset = round(self.time_of(stamp), 9)
            if not is_last and math.floor(onset * self.info.rate + 1e-3) >= limit:
                break
            due.append(decode(text, max(0.0, onset)))
            del self._markers[0]
        return due

    def _trigger_markers(self, block: Block) -> list[Event]:
        events: list[Event] = []
        if block.eeg.shape[1] and not self._is_played:
            for row, before in self._triggers.items():
                codes = trigger_codes(self.info.channels[row], block.eeg[row])
                events += trigger_events(
                    codes, self.info.rate, block.start, codes[0] if np.isnan(before) else before
                )
                self._triggers[row] = codes[-1]
        return events

    def _lag(self, stop: int) -> float:
        while len(self._arrivals) > 1 and self._arrivals[0][0] < stop:
            self._arrivals.popleft()
        since = self._arrivals[0][1]
        if self._speed == 1:
            since = min(since, self.stamp_of((stop - 1) / self.info.rate))
        return max(0.0, liblsl.clock() - since)

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)


def _layout(header: Header) -> tuple:
    return header.rate, header.labels, header.units
