"""The drawing process that `window.py` starts. Frames come in on its input, and events go out."""

import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import BinaryIO

from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import ViewEvent
from gaitloop.vr.graphics.display import Keyboard, open_window
from gaitloop.vr.history import History, Playhead
from gaitloop.vr.hud.operator_console import Console
from gaitloop.vr.options import Camera, OperatorStatus
from gaitloop.vr.pane import Pane, side_by_side
from gaitloop.vr.windows import Answer, Message, WindowOptions

_FRAME_SECONDS, _CONSOLE_SECONDS, _KEY_SECONDS = 1 / 60, 1 / 8, 0.01
_MIRROR_SIZE = (640, 360)


class Viewer:
    def __init__(self, setup: WindowOptions, answer: Callable[[Answer], None], stack: ExitStack) -> None:
        self._setup, self._answer = setup, answer
        in_headset, is_console = setup.kind == "headset", setup.kind == "operator"
        self._display = open_window(
            "gaitloop operator" if is_console else "gaitloop",
            _MIRROR_SIZE if in_headset else setup.size,
            opengl=in_headset,
            corner=is_console,
        )
        stack.callback(self._display.close)
        self._keyboard = Keyboard(self._display)
        self._histories = [History(view_info.channels, view_info.rate) for view_info in setup.view_infos]
        self._playheads = [Playhead() for _ in setup.view_infos]
        self._console = Console(self._display) if is_console else None
        self._panes = [] if is_console else self._lay_out(setup.camera)
        self._cue_is_new = False
        self._console_due = 0.0
        self._headset = None
        if in_headset:
            from gaitloop.vr.headset import Headset

            self._headset = stack.enter_context(closing(Headset(self._display)))

    def _lay_out(self, camera: Camera) -> list[Pane]:
        setup = self._setup
        return side_by_side(
            self._display,
            camera,
            setup.view_infos,
            setup.kind == "stereo",
            setup.sway,
        )

    def take(self, message: Message) -> None:
        if isinstance(message, tuple):
            run, frame = message
            history = self._histories[run]
            if run == 0 and frame.cue != (history.latest.cue if history.frames else ""):
                self._cue_is_new = True
            history.add(frame)
        elif isinstance(message, OperatorStatus):
            if self._console:
                self._console.status = message
        elif self._panes:
            self._panes = self._lay_out(message)

    def turn(self) -> bool:
        """Draw once, and pass on the keys. False once the window or the headset was closed."""
        began = time.monotonic()
        if self._console:
            self._draw_console(self._console, began)
        else:
            self._draw_scene(began)
        for key in self._keyboard.pressed():
            self._answer(ViewEvent("key", key, time.monotonic()))
        if not (self._headset and self._headset.running):
            pace = _KEY_SECONDS if self._console else _FRAME_SECONDS
            time.sleep(max(0.0, began + pace - time.monotonic()))
        return not (self._display.output.is_closed() or (self._headset and self._headset.ended))

    def _draw_console(self, console: Console, now: float) -> None:
        is_due = now >= self._console_due
        if is_due:
            self._console_due = now + _CONSOLE_SECONDS
            console.show(self._histories[0])
        # An inactive window is not drawn, but still hears the stop key.
        self._display.output.set_active(is_due)
        self._display.draw()

    def _draw_scene(self, now: float) -> None:
        for pane, history, playhead in zip(self._panes, self._histories, self._playheads, strict=True):
            if history.frames:
                pane.scene.level = self._headset is not None
                pane.show(history, playhead.advance(history.latest.body.time, now))
        if self._headset:
            shown_at = self._headset.draw(self._panes[0].scene.rig)
        else:
            self._display.draw()
            shown_at = time.monotonic()
        if self._cue_is_new and shown_at is not None:
            self._cue_is_new = False
            self._answer(ViewEvent("cue_shown", self._histories[0].latest.cue, shown_at))


def _listen(pipe: BinaryIO, inbox: deque[Message]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.append(pickle.load(pipe))


def main() -> None:
    # Drivers print, so the answers get a copy of the output to themselves.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), 1)

    def answer(what: Answer) -> None:
        with suppress(OSError):
            answers.write(pickle.dumps(what))

    inbox: deque[Message] = deque()
    try:
        with ExitStack() as stack:
            viewer = Viewer(pickle.load(orders), answer, stack)
            listener = threading.Thread(target=_listen, args=(orders, inbox), daemon=True)
            listener.start()
            answer("ready")
            while listener.is_alive():
                for _ in range(len(inbox)):
                    viewer.take(inbox.popleft())
                if not viewer.turn():
                    answer(ViewEvent("closed", "", time.monotonic()))
                    break
    except GaitloopError as error:
        answer(error)


if __name__ == "__main__":
    main()
