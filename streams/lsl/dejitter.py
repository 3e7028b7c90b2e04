"""A live stream's samples, numbered by their time stamps as they come."""

from collections import deque

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.streams.sample_buffer import SampleBuffer
from gaitloop.streams.timestamps import MEMORY_SECONDS, RATE_TOLERANCE, Axis, find_breaks

_SMOOTHING_SECONDS = 2.0
_KNOT_SECONDS = 0.25
_MOST_KNOTS = 2400
_CLOCK_JUMP_SECONDS = 60.0
_RATE_SECONDS = 3.0


class Track:
    """Numbers samples from 0, leaves room for lost ones, and keeps stamps and signal time in step."""

    def __init__(self, rows: int, rate: float, exact: bool) -> None:
        self.buffer = SampleBuffer(rows)
        self.clock_jumps = 0
        self.newest_stamp = -np.inf
        self.wrong_rate: float | None = None
        """The rate that the stamps show, once it is plainly not the declared one."""
        self._earliest: deque[tuple[int, float, float]] = deque(maxlen=5)
        self._rate, self._exact = rate, exact
        self._recent = np.empty(0)
        self._held: tuple[Array, Array] | None = None
        self._arrived, self._pause = 0.0, 0.0
        self._offset = 0.0
        self._knots: deque[tuple[float, float]] = deque(maxlen=_MOST_KNOTS)

    @property
    def started(self) -> bool:
        return bool(self._knots)

    def add(self, samples: Array, stamps: Array, arrived: float) -> None:
        if self._held is None:
            self._pause = arrived - self._arrived
        else:
            samples, stamps = np.hstack([self._held[0], samples]), np.concatenate([self._held[1], stamps])
        self._arrived = arrived
        self._number(samples, stamps, final=False)

    def settle(self) -> None:
        """Stop waiting to see whether a late stamp was a gap."""
        if self._held is not None:
            self._number(*self._held, final=True)

    def time_of(self, stamp: float) -> float:
        if stamp >= self._knots[-1][0]:
            return stamp - self._offset
        return float(Axis(*np.array(self._knots).T).time_of(np.array(stamp)))

    def stamp_of(self, time: float) -> float:
        later = None
        for stamp, known in reversed(self._knots):
            if known <= time:
                share = (time - known) / (later[1] - known) if later else 0.0
                return stamp + share * (later[0] - stamp) if later else time + self._offset
            later = (stamp, known)
        return time + self._knots[0][0] - self._knots[0][1]

    def _number(self, samples: Array, stamps: Array, final: bool) -> None:
        past = len(self._recent)
        joined = np.concatenate([self._recent, stamps])
        breaks, settled = find_breaks(joined, self._rate, exact=self._exact, first=max(1, past), final=final)
        self._held = (
            (samples[:, settled - past :], stamps[settled - past :]) if settled < len(joined) else None
        )
        edges = [past, *(found.position for found in breaks), settled]
        for found, first, last in zip([None, *breaks], edges, edges[1:], strict=False):
            lost = found.lost if found else 0
            if found and (
                not lost or (not self._exact and lost / self._rate > self._pause + _CLOCK_JUMP_SECONDS)
            ):
                # The sender's clock was reset, so only our own can tell how long it was away.
                lost = max(0, round(self._pause * self._rate) - (last - first))
                self.clock_jumps += 1
                self._knots.clear()
            if last > first:
                self._place(samples[:, first - past : last - past], joined[first:last], lost, bool(found))
        self._remember(joined[:settled], edges[1:-1])

    def _remember(self, stamps: Array, breaks: list[int]) -> None:
        """Keep the newest stamps with their breaks closed, as the measure of the stream's usual jitter."""
        for position in breaks:
            stamps[:position] += stamps[position] - stamps[position - 1] - 1 / self._rate
        self._recent = stamps[-1 if self._exact else -max(2, round(MEMORY_SECONDS * self._rate)) :]

    def _place(self, samples: Array, stamps: Array, lost: int, after_break: bool) -> None:
        start = self.buffer.end + lost
        times = (start + np.arange(len(stamps))) / self._rate
        is_fresh = after_break or not self._knots
        if is_fresh:
            if self._knots:
                before = (self.buffer.end - 1) / self._rate
                self._knots.append((before + self._offset, before))
            self._knots.append((float(stamps[0]), float(times[0])))
        if self._exact:
            self._offset = float(stamps[-1] - times[-1])
        else:
            weight = 1.0 if is_fresh else min(1.0, len(stamps) / self._rate / _SMOOTHING_SECONDS)
            self._offset += weight * (float((stamps - times).mean()) - self._offset)
            self._check_rate(stamps, times, is_fresh)
        if times[-1] - self._knots[-1][1] >= _KNOT_SECONDS:
            self._knots.append((float(times[-1]) + self._offset, float(times[-1])))
        self.newest_stamp = float(stamps[-1])
        self.buffer.add(start, samples)

    def _check_rate(self, stamps: Array, times: Array, is_fresh: bool) -> None:
        """Jitter only ever makes a stamp late, so the least late one of each few seconds is the measure."""
        if is_fresh:
            self._earliest.clear()
        at = (stamps - times).argmin()
        earliest = (int(times[at] / _RATE_SECONDS), float(stamps[at] - times[at]), float(times[at]))
        if self._earliest and self._earliest[-1][0] == earliest[0]:
            self._earliest[-1] = min(self._earliest[-1], earliest)
            return
        self._earliest.append(earliest)
        if len(self._earliest) == self._earliest.maxlen and self.wrong_rate is None:
            _, lateness, moments = np.array(self._earliest)[:-1].T
            slopes = np.diff(lateness) / np.diff(moments)
            # A sender that stalled and catches up has a slope of -1.
            if (slopes > RATE_TOLERANCE).all() or ((slopes < -RATE_TOLERANCE) & (slopes > -0.95)).all():
                self.wrong_rate = self._rate / (1 + float(slopes.mean()))
