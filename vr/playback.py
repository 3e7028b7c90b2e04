"""Playback of stored runs in a view, with keys to pause, skip and change the speed."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gaitloop.core.interfaces import TICK
from gaitloop.core.presentation import Frame
from gaitloop.vr.options import MOST_SLOW, PAST_SECONDS, Camera, ViewInfo
from gaitloop.vr.windows import Windows

KEYS = "Space pauses, left and right skip, up and down change the speed, c changes the camera, Esc ends"

_SKIP = 5.0
_HOLD = 0.5
"""Seconds for which the last frame stays."""


@dataclass(frozen=True)
class Clip:
    """A part of a stored run."""

    frames: Callable[[float, float], Iterator[Frame]]
    """Gives the run's frames between two times."""
    view_info: ViewInfo
    start: float
    end: float

    def since(self, elapsed: float = 0.0) -> Iterator[Frame]:
        """The frames from early enough that the charts are full `elapsed` seconds into the clip."""
        return self.frames(min(self.start + elapsed, self.end) - PAST_SECONDS, self.end)


class Playback:
    def __init__(self, view: Windows, clips: Sequence[Clip], camera: Camera, slow: float) -> None:
        self._view, self._clips, self._camera, self._slow = view, clips, camera, slow
        self._length = max(clip.end - clip.start for clip in clips)
        self._paused = self._ended = False
        self._seek(0.0)

    def run(self, on_progress: Callable[[float], None]) -> None:
        """Play until the longest clip ends, or the user ends it."""
        before = time.monotonic()
        while not self._ended and self._elapsed < self._length + _HOLD / self._slow:
            self._catch_up()
            on_progress(min(self._elapsed / self._length, 1.0))
            time.sleep(TICK / 2)
            now = time.monotonic()
            self._elapsed += 0.0 if self._paused else (now - before) / self._slow
            for event in self._view.poll():
                if event.kind != "cue_shown":
                    self._press(event.value if event.kind == "key" else "escape")
            before = time.monotonic()

    def _press(self, key: str) -> None:
        if key == "escape":
            self._ended = True
        elif key == "space":
            self._paused = not self._paused
        elif key in ("arrow_left", "arrow_right"):
            self._seek(self._elapsed + (_SKIP if key == "arrow_right" else -_SKIP))
        elif key in ("arrow_up", "arrow_down"):
            self._slow = min(max(self._slow * (2 if key == "arrow_down" else 0.5), 1 / MOST_SLOW), MOST_SLOW)
        elif key == "c":
            self._camera = "first" if self._camera == "exoskeleton" else "exoskeleton"
            self._view.set_camera(self._camera)

    def _seek(self, elapsed: float) -> None:
        self._elapsed = min(max(elapsed, 0.0), self._length)
        self._sources = [clip.since(self._elapsed) for clip in self._clips]
        self._reached = [-1.0] * len(self._clips)
        self._catch_up()

    def _catch_up(self) -> None:
        for run, (clip, source) in enumerate(zip(self._clips, self._sources, strict=True)):
            while self._reached[run] < clip.start + self._elapsed and (frame := next(source, None)):
                self._reached[run] = frame.body.time
                self._view.show(frame, run)
