"""The last seconds of a run, as the overlays need them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from gaitloop.core.body import BodyState
from gaitloop.core.protocols import TICK
from gaitloop.core.recording import Array
from gaitloop.core.scene import Frame
from gaitloop.vr.pose import between

EEG_SECONDS = 4.0
DECISION_SECONDS = 10.0
NOTE_SECONDS = 3.0


class History:
    def __init__(self, channels: Sequence[str] = (), rate: float = 0.0) -> None:
        self.channels, self.rate = tuple(channels), rate
        self.frames: deque[Frame] = deque(maxlen=round(DECISION_SECONDS / TICK))
        self.notes: deque[tuple[float, str]] = deque(maxlen=4)
        self._eeg = np.empty((len(self.channels), 0), np.float32)
        self._fresh: list[Array] = []

    @property
    def latest(self) -> Frame:
        return self.frames[-1]

    def add(self, frame: Frame) -> None:
        if self.frames and frame.body.time < self.latest.body.time:
            self.frames.clear()
            self.notes.clear()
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

    def body_at(self, time: float) -> BodyState:
        after = self.latest.body
        for frame in reversed(self.frames):
            if frame.body.time <= time:
                return between(frame.body, after, time)
            after = frame.body
        return after

    def recent_notes(self) -> list[str]:
        return [note for time, note in self.notes if self.latest.body.time - time < NOTE_SECONDS]
