"""Windows and the headset, each drawn by a process of its own, so that drawing never holds up the loop."""

import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Literal

from gaitloop.core.errors import GaitloopError
from gaitloop.core.notices import warn
from gaitloop.core.presentation import Frame, ViewEvent
from gaitloop.vr.options import Camera, OperatorStatus, ViewInfo, ViewKind, check_choice, check_size

_MOST_WAITING = 1000
"""Frames kept for a stalled window, which is as far back as its charts reach. Older ones are dropped."""
_LONGEST_OPENING, _LONGEST_CLOSING = 120.0, 10.0


@dataclass(frozen=True)
class WindowOptions:
    kind: ViewKind | Literal["operator"]
    camera: Camera
    sway: bool
    size: tuple[int, int]
    view_infos: tuple[ViewInfo, ...]


Message = tuple[int, Frame] | OperatorStatus | Camera
"""To a drawing process: a frame and the index of its run, the operator's status, or another camera."""
Answer = ViewEvent | GaitloopError | Literal["ready"]


class _Drawer:
    """One drawing process. Two threads do all the waiting on its pipes."""

    def __init__(self, setup: WindowOptions) -> None:
        # Drivers chatter. What they said is of use only if the process dies.
        self._chatter = tempfile.TemporaryFile()  # noqa: SIM115
        # A session of its own keeps Ctrl-C away from it. It ends when its input does.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gaitloop.vr.viewer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._chatter,
            start_new_session=True,
        )
        self.answers: SimpleQueue[Answer] = SimpleQueue()
        self._frames: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._others: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._wake, self._closing = threading.Event(), False
        threading.Thread(target=self._write, args=(setup,), daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    def wait_until_open(self) -> None:
        try:
            answer = self.answers.get(timeout=_LONGEST_OPENING)
        except Empty:
            raise GaitloopError(
                f"The view did not open within {_LONGEST_OPENING:.0f} s. "
                "Check the screen or the headset, or use --view none."
            ) from None
        if isinstance(answer, GaitloopError):
            raise answer

    def send(self, message: Message) -> None:
        (self._frames if isinstance(message, tuple) else self._others).append(message)
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        try:
            self.process.wait(_LONGEST_CLOSING)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _write(self, setup: WindowOptions) -> None:
        assert self.process.stdin is not None
        with suppress(OSError), self.process.stdin as pipe:
            pickle.dump(setup, pipe)
            pipe.flush()
            while not self._closing:
                self._wake.wait()
                self._wake.clear()
                for waiting in (self._others, self._frames):
                    while waiting:
                        pickle.dump(waiting.popleft(), pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self.process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout as pipe:
            while True:
                self.answers.put(pickle.load(pipe))
        with self._chatter as chatter:
            code = self.process.wait()
            chatter.seek(0)
            last_words = chatter.read().decode(errors="replace").strip().rpartition("\n")[2] or "no message"
        if code:
            self.answers.put(
                GaitloopError(
                    f"The view's process ended with code {code} ({last_words[-300:]}). "
                    "Check the screen and the graphics driver, or use --view none."
                )
            )


class Windows:
    """The participant's view and, if asked for, the operator's window. Keys count in either."""

    def __init__(self, setups: Sequence[WindowOptions]) -> None:
        self._drawers = [_Drawer(setup) for setup in setups]
        try:
            for drawer in self._drawers:
                drawer.wait_until_open()
        except BaseException:
            self.close()
            raise

    @property
    def process_ids(self) -> list[int]:
        return [drawer.process.pid for drawer in self._drawers]

    def show(self, frame: Frame, run: int = 0) -> None:
        self._send((run, frame))

    def tell(self, status: OperatorStatus) -> None:
        """Write in the operator's window. The participant never sees it."""
        self._send(status)

    def look(self, camera: Camera) -> None:
        self._send(camera)

    def poll(self) -> list[ViewEvent]:
        events = []
        for drawer in self._drawers:
            while not drawer.answers.empty():
                answer = drawer.answers.get()
                if isinstance(answer, ViewEvent):
                    events.append(answer)
                else:
                    warn(str(answer))
                    events.append(ViewEvent("closed", "", time.monotonic()))
        return events

    def close(self) -> None:
        for drawer in self._drawers:
            drawer.close()

    def _send(self, message: Message) -> None:
        for drawer in self._drawers:
            drawer.send(message)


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
        raise GaitloopError(f"Two runs do not fit in the {kind} view. Use --view window.")
    view_info = ViewInfo(height, tuple(channels), rate, title)
    setup = WindowOptions(kind, camera, sway, size, (view_info, beside) if beside else (view_info,))
    return Windows([setup, replace(setup, kind="operator")] if operator else [setup])
