"""The last seconds of a run, as the overlays need them."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Frame
from gaitloop.core.recording import Array
from gaitloop.vr.options import PAST_SECONDS
from gaitloop.vr.scene.pose import interpolate

EEG_SECONDS = 4.0
_NOTE_SECONDS = 3.0

_LAG, _LONGEST_LAG = 1.5 * TICK, 0.25
_ADAPTATION = 0.25
"""Seconds in which a playhead adapts to a change of speed."""


class Playhead:
    r"""The time to draw. It follows the newest frame at an even speed, even if frames arrive unevenly.

    Notes
    -----
    The filter is gaitloop's. In :math:`\Delta t` seconds of the wall clock, the newest frame's time :math:`n`
    advances by :math:`\Delta n`. With :math:`g = 1 - e^{-\Delta t / 0.25}` and a lag :math:`d` of 1.5 ticks,
    the speed :math:`v` and the time :math:`t` become

    .. math::

        v &\leftarrow v + g \, (\Delta n / \Delta t - v) \\
        t &\leftarrow t + \max(0, \, v \Delta t + g \, (n - d - t - v \Delta t))

    and :math:`t` is kept between :math:`n - 0.25` s and :math:`n`. If :math:`n` goes back, or ahead by 1 s
    or more, the filter restarts at :math:`n`.
    """

    def __init__(self) -> None:
        self._time = self._newest = self._now = -math.inf
        self._speed = 1.0

    def advance(self, newest: float, now: float) -> float:
        """`newest` is in the run's time, and `now` on the wall clock."""
        if not 0 <= newest - self._newest < 1:
            self._time, self._speed = newest, 1.0
        elif now > self._now:
            seconds = now - self._now
            share = 1 - math.exp(-seconds / _ADAPTATION)
            self._speed += share * ((newest - self._newest) / seconds - self._speed)
            step = seconds * self._speed
            step += share * (newest - _LAG - self._time - step)
            self._time = min(max(self._time + max(step, 0.0), newest - _LONGEST_LAG), newest)
        self._newest, self._now = newest, now
        return self._time


class History:
    """The latest frames, messages and EEG of one run."""

    def __init__(self, channels: Sequence[str] = (), rate: float = 0.0) -> None:
        self.channels, self.rate = tuple(channels), rate
        self.frames: deque[Frame] = deque(maxlen=round(PAST_SECONDS / TICK))
        self.notes: deque[tuple[float, str]] = deque(maxlen=4)
        self._eeg = np.empty((len(self.channels), 0))
        self._new: list[Array] = []

    @property
    def latest(self) -> Frame:
        return self.frames[-1]

    def add(self, frame: Frame) -> None:
        if self.frames and frame.body.time < self.latest.body.time:
            self.frames.clear()
            self.notes.clear()
            self._eeg, self._new = self._eeg[:, :0], []
        self.frames.append(frame)
        self.notes.extend((frame.body.time, note) for note in frame.notes)
        if frame.eeg is not None and self.rate and len(frame.eeg) == len(self.channels):
            self._new.append(frame.eeg)
            if len(self._new) > EEG_SECONDS / TICK:
                self.eeg()

    def eeg(self) -> Array:
        """(channels, samples) of up to `EEG_SECONDS`."""
        if self._new:
            self._eeg = np.hstack([self._eeg, *self._new])[:, -round(EEG_SECONDS * self.rate) :]
            self._new.clear()
        return self._eeg

    def is_silent(self) -> bool:
        """Whether the last second brought no sample, so that the traces are out of date."""
        recent = islice(reversed(self.frames), round(1 / TICK))
        return not any(frame.eeg is not None and frame.eeg.size for frame in recent)

    def body_at(self, time: float) -> BodyState:
        after = self.latest.body
        for frame in reversed(self.frames):
            if frame.body.time <= time:
                return interpolate(frame.body, after, time)
            after = frame.body
        return after

    def recent_notes(self) -> list[str]:
        return [note for time, note in self.notes if self.latest.body.time - time < _NOTE_SECONDS]
