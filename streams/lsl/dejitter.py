"""Online dejittering: the index of each sample of a live stream, from its time stamp."""

from collections import deque

import numpy as np

from gaitloop.core.recording import Array
from gaitloop.streams.sample_buffer import SampleBuffer
from gaitloop.streams.timestamps import HISTORY_SECONDS, RATE_TOLERANCE, ClockMap, find_breaks

_SMOOTHING_SECONDS = 2.0
_KNOT_SECONDS = 0.25
_MAX_KNOTS = 2400
_CLOCK_JUMP_SECONDS = 60.0
_RATE_SECONDS = 3.0


class Dejitterer:
    r"""Gives samples their indices from 0, counting lost ones, and maps stamps to signal time and back.

    Parameters
    ----------
    rows : int
        The number of channels.
    rate : float
        The nominal rate :math:`f`, in Hz.
    exact : bool
        Whether the stamps have no jitter, as those that gaitloop sends.

    Notes
    -----
    This is gaitloop's own method. Sample :math:`i` has the stamp :math:`s_i` and the signal time
    :math:`t_i = i / f`, in seconds.

    1. `find_breaks` finds the gaps. Samples after a late stamp are held back until it can be judged.
    2. If the sender's clock jumps back, or (unless `exact`) forward by 60 s more than the time that has
       passed here, the gap is measured by the times of arrival.
    3. Each chunk of :math:`n` samples updates the offset :math:`o` between stamps and signal time:

       .. math:: o \leftarrow o + w\,(\overline{s - t} - o), \qquad w = \min(1, n / (f T)).

       Here :math:`T` is 2 s. At the start and after a break, :math:`w = 1`. With `exact`, :math:`o` is
       that of the last sample.
    4. At most every 0.25 s, and at each break, a pair of a stamp and a time is stored. `time_of` and
       `stamp_of` interpolate linearly between these knots, and use :math:`o` after the last one.
    5. Jitter only makes stamps late, so the minimum of :math:`s - t` in each 3 s shows the drift. If three
       consecutive slopes between these minima are all over 0.02, or all between -0.95 and -0.02, then
       `wrong_rate` is :math:`f / (1 + \text{mean slope})`. A slope of -1 comes from a sender that stalled.
    """

    def __init__(self, rows: int, rate: float, exact: bool) -> None:
        self.buffer = SampleBuffer(rows)
        self.clock_jumps = 0
        self.newest_stamp = -np.inf
        self.wrong_rate: float | None = None
        """The rate that the stamps show, in Hz, once it clearly differs from the nominal one."""
        self._minima: deque[tuple[int, float, float]] = deque(maxlen=5)
        self._rate, self._exact = rate, exact
        self._recent = np.empty(0)
        self._held: tuple[Array, Array] | None = None
        self._arrived, self._pause = 0.0, 0.0
        self._offset = 0.0
        self._knots: deque[tuple[float, float]] = deque(maxlen=_MAX_KNOTS)

    @property
    def started(self) -> bool:
        return bool(self._knots)

    def add(self, samples: Array, stamps: Array, arrived: float) -> None:
        """Add (rows, samples) with their stamps. `arrived` is in seconds on this machine's clock."""
        if self._held is None:
            self._pause = arrived - self._arrived
        else:
            samples, stamps = np.hstack([self._held[0], samples]), np.concatenate([self._held[1], stamps])
        self._arrived = arrived
        self._index(samples, stamps, final=False)

    def settle(self) -> None:
        """Stop waiting to see whether a late stamp was a gap."""
        if self._held is not None:
            self._index(*self._held, final=True)

    def time_of(self, stamp: float) -> float:
        if stamp >= self._knots[-1][0]:
            return stamp - self._offset
        return float(ClockMap(*np.array(self._knots).T).time_of(np.array(stamp)))

    def stamp_of(self, time: float) -> float:
        later = None
        for stamp, known in reversed(self._knots):
            if known <= time:
                share = (time - known) / (later[1] - known) if later else 0.0
                return stamp + share * (later[0] - stamp) if later else time + self._offset
            later = (stamp, known)
        return time + self._knots[0][0] - self._knots[0][1]

    def _index(self, samples: Array, stamps: Array, final: bool) -> None:
        past = len(self._recent)
        joined = np.concatenate([self._recent, stamps])
        breaks, settled = find_breaks(joined, self._rate, exact=self._exact, first=max(1, past), final=final)
        done = settled - past
        self._held = (samples[:, done:], stamps[done:]) if done < len(stamps) else None
        edges = [past, *(gap.position for gap in breaks), settled]
        for gap, first, last in zip([None, *breaks], edges, edges[1:], strict=False):
            lost = gap.lost if gap else 0
            is_jump = not self._exact and lost / self._rate > self._pause + _CLOCK_JUMP_SECONDS
            if gap and (is_jump or not lost):
                lost = max(0, round(self._pause * self._rate) - (last - first))
                self.clock_jumps += 1
                self._knots.clear()
            if last > first:
                self._append(samples[:, first - past : last - past], joined[first:last], lost, bool(gap))
        self._remember(joined[:settled], edges[1:-1])

    def _remember(self, stamps: Array, breaks: list[int]) -> None:
        """Keep the newest stamps, with their breaks removed, to estimate the jitter."""
        for position in breaks:
            stamps[:position] += stamps[position] - stamps[position - 1] - 1 / self._rate
        self._recent = stamps[-1 if self._exact else -max(2, round(HISTORY_SECONDS * self._rate)) :]

    def _append(self, samples: Array, stamps: Array, lost: int, after_break: bool) -> None:
        start = self.buffer.end + lost
        times = (start + np.arange(len(stamps))) / self._rate
        is_first = after_break or not self._knots
        if is_first:
            if self._knots:
                before = (self.buffer.end - 1) / self._rate
                self._knots.append((before + self._offset, before))
            self._knots.append((float(stamps[0]), float(times[0])))
        if self._exact:
            self._offset = float(stamps[-1] - times[-1])
        else:
            weight = 1.0 if is_first else min(1.0, len(stamps) / self._rate / _SMOOTHING_SECONDS)
            self._offset += weight * (float((stamps - times).mean()) - self._offset)
            self._check_rate(stamps, times, is_first)
        if times[-1] - self._knots[-1][1] >= _KNOT_SECONDS:
            self._knots.append((float(times[-1]) + self._offset, float(times[-1])))
        self.newest_stamp = float(stamps[-1])
        self.buffer.add(start, samples)

    def _check_rate(self, stamps: Array, times: Array, is_first: bool) -> None:
        if is_first:
            self._minima.clear()
        at = (stamps - times).argmin()
        minimum = (int(times[at] / _RATE_SECONDS), float(stamps[at] - times[at]), float(times[at]))
        if self._minima and self._minima[-1][0] == minimum[0]:
            self._minima[-1] = min(self._minima[-1], minimum)
            return
        self._minima.append(minimum)
        if len(self._minima) == self._minima.maxlen and self.wrong_rate is None:
            _, lateness, at_times = np.array(self._minima)[:-1].T
            slopes = np.diff(lateness) / np.diff(at_times)
            if (slopes > RATE_TOLERANCE).all() or ((slopes < -RATE_TOLERANCE) & (slopes > -0.95)).all():
                self.wrong_rate = self._rate / (1 + float(slopes.mean()))
