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
from gaitloop.vr.scene.pose import between

EEG_SECONDS = 4.0
NOTE_SECONDS = 3.0

_LAG, _LONGEST_LAG = 1.5 * TICK, 0.25
_CATCHING_UP = 0.25
"""Seconds over which a playhead takes up a change of pace."""


class Playhead:
    """The moment to draw. It trails the newest frame at an even pace, however unevenly frames arrive."""

    def __init__(self) -> None:
        self._time = self._newest = self._now = -math.inf
        self._pace = 1.0

    def advance(self, newest: float, now: float) -> float:
        """`newest` is in the run's time, and `now` on the wall clock."""
        if not 0 <= newest - self._newest < 1:
            self._time, self._pace = newest, 1.0
        elif now > self._now:
            seconds = now - self._now
            share = 1 - math.exp(-seconds / _CATCHING_UP)
            self._pace += share * ((newest - self._newest) / seconds - self._pace)
            step = seconds * self._pace
            step += share * (newest - _LAG - self._time - step)
            self._time = min(max(self._time + max(step, 0.0), newest - _LONGEST_LAG), newest)
        self._newest, self._now = newest, now
        return self._time


class History:
    def __init__(self, channels: Sequence[str] = (), rate: float = 0.0) -> None:
        self.channels, self.rate = tuple(channels), rate
        self.frames: deque[Frame] = deque(maxlen=round(PAST_SECONDS / TICK))
        self.notes: deque[tuple[float, str]] = deque(maxlen=4)
        self._eeg = np.empty((len(self.channels), 0))
        self._fresh: list[Array] = []

    @property
    def latest(self) -> Frame:
        return self.frames[-1]

    def add(self, frame: Frame) -> None:
        if self.frames and frame.body.time < self.latest.body.time:
            self.frames.clear()
            self.notes.clear()
            self._eeg, self._fresh = self._eeg[:, :0], []
        self.frames.append(frame)
        self.notes.extend((frame.body.time, note) for note in frame.notes)
        if frame.eeg is not None and self.rate and len(frame.eeg) == len(self.channels):
            self._fresh.append(frame.eeg)
            if len(self._fresh) > EEG_SECONDS / TICK:
                self.eeg()

    def eeg(self) -> Array:
        """(channels, samples) of up to `EEG_SECONDS`."""
        if self._fresh:
            self._eeg = np.hstack([self._eeg, *self._fresh])[:, -round(EEG_SECONDS * self.rate) :]
            self._fresh.clear()
        return self._eeg

    def is_silent(self) -> bool:
        """Whether the last second brought no sample, so that the traces are stale."""
        recent = islice(reversed(self.frames), round(1 / TICK))
        return not any(frame.eeg is not None and frame.eeg.size for frame in recent)

    def body_at(self, time: float) -> BodyState:
        after = self.latest.body
        for frame in reversed(self.frames):
            if frame.body.time <= time:
                return between(frame.body, after, time)
            after = frame.body
        return after

    def recent_notes(self) -> list[str]:
        return [note for time, note in self.notes if self.latest.body.time - time < NOTE_SECONDS]
