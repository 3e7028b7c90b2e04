"""Windows and the headset, each drawn by a separate process, so that drawing never blocks the loop."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty
from typing import Any, Literal

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.presentation import Frame, ViewEvent
from gaitloop.core.processes.child_process import ChildExit, ChildProcess
from gaitloop.vr.options import Camera, OperatorStatus, ViewInfo, ViewKind, check_choice, check_size

_MOST_WAITING = 1000
"""Frames kept for a stalled window, which is as far back as its charts reach. Older ones are dropped."""
_OPENING_TIMEOUT, _CLOSING_TIMEOUT = 120.0, 10.0
"""Seconds."""


@dataclass(frozen=True)
class WindowOptions:
    kind: ViewKind | Literal["operator"]
    camera: Camera
    sway: bool
    size: tuple[int, int]
    view_infos: tuple[ViewInfo, ...]


ViewerMessage = tuple[int, Frame] | OperatorStatus | Camera | None
"""To a viewer: a frame and the index of its run, the operator's status, another camera, or None to close."""


class _ViewerProcess:
    """The process of one window. A thread writes to its pipe, so that `send` never waits.

    The viewer answers "ready" once, and then with a `ViewEvent` or a `GaitloopError`.
    """

    def __init__(self, options: WindowOptions) -> None:
        # By name, because importing the viewer would load Panda3D.
        self.process = ChildProcess(f"{__package__}.viewer")
        self._frames: deque[ViewerMessage] = deque(maxlen=_MOST_WAITING)
        self._others: deque[ViewerMessage] = deque(maxlen=_MOST_WAITING)
        self._has_messages = threading.Event()
        threading.Thread(target=self._write, args=(options,), daemon=True).start()

    def wait_until_open(self) -> None:
        answer = next(self.answers(_OPENING_TIMEOUT), None)
        if answer is None:
            raise GaitloopError(
                f"The view did not open within {_OPENING_TIMEOUT:.0f} s. "
                'Check the screen or the headset, or give `view="none"`.'
            )
        if isinstance(answer, GaitloopError):
            raise answer

    def answers(self, timeout: float = 0.0) -> Iterator[Any]:
        with suppress(Empty):
            while True:
                answer = self.process.receive(timeout)
                if not isinstance(answer, ChildExit):
                    yield answer
                elif answer.code:
                    yield GaitloopError(
                        f"The view's process ended {answer}. "
                        'Check the screen and the graphics driver, or give `view="none"`.'
                    )

    def send(self, message: ViewerMessage) -> None:
        (self._frames if isinstance(message, tuple) else self._others).append(message)
        self._has_messages.set()

    def close(self) -> None:
        self.send(None)
        self.process.close(_CLOSING_TIMEOUT)

    def _write(self, options: WindowOptions) -> None:
        self.process.send(options)
        while self._has_messages.wait():
            self._has_messages.clear()
            while waiting := self._others or self._frames:
                self.process.send(message := waiting.popleft())
                if message is None:
                    return


class Windows:
    """The participant's view and, if asked for, the operator's window. Keys count in either."""

    def __init__(self, windows: Sequence[WindowOptions]) -> None:
        self._viewers = [_ViewerProcess(options) for options in windows]
        try:
            for viewer in self._viewers:
                viewer.wait_until_open()
        except BaseException:
            self.close()
            raise

    @property
    def process_ids(self) -> list[int]:
        return [viewer.process.pid for viewer in self._viewers]

    def show(self, frame: Frame, run: int = 0) -> None:
        self._send((run, frame))

    def show_status(self, status: OperatorStatus) -> None:
        """Write in the operator's window. The participant never sees it."""
        self._send(status)

    def set_camera(self, camera: Camera) -> None:
        self._send(camera)

    def poll(self) -> list[ViewEvent]:
        events = []
        for viewer in self._viewers:
            for answer in viewer.answers():
                if isinstance(answer, ViewEvent):
                    events.append(answer)
                else:
                    warn(str(answer))
                    events.append(ViewEvent("closed", "", time.perf_counter()))
        return events

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()

    def _send(self, message: ViewerMessage) -> None:
        for viewer in self._viewers:
            viewer.send(message)


def open_view(
    kind: ViewKind = "window",
    *,
    camera: Camera = "first",
    sway: bool = True,
    height: float = 1.75,
    channels: Sequence[str] = (),
    rate: float = 0.0,
    operator: bool = False,
    size: tuple[int, int] = (1280, 720),
    title: str = "",
    beside: ViewInfo | None = None,
) -> Windows:
    """Open a view, and return once it can draw.

    `height` is the walker's stature; `channels` and `rate` describe `Frame.eeg`. `operator` adds a second
    window with traces, channel quality and the decoder. `beside` makes room on the right for run 1.
    """
    check_choice("view", kind, ViewKind)
    check_choice("camera", camera, Camera)
    check_size(size)
    if beside and kind != "window":
        raise GaitloopError(f'Two runs do not fit in the {kind} view. Give `view="window"`.')
    view_info = ViewInfo(height, tuple(channels), rate, title)
    options = WindowOptions(kind, camera, sway, size, (view_info, beside) if beside else (view_info,))
    return Windows([options, replace(options, kind="operator")] if operator else [options])
