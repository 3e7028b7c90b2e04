"""The process that draws one window for `windows.py`. It receives frames, and sends events."""

import time
from contextlib import ExitStack, closing

from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import ViewEvent
from gaitloop.core.processes.connection import Connection
from gaitloop.vr.graphics.display import Keyboard, open_window
from gaitloop.vr.history import History, Playhead
from gaitloop.vr.hud.operator_console import Console
from gaitloop.vr.options import Camera, OperatorStatus
from gaitloop.vr.pane import Pane, side_by_side
from gaitloop.vr.windows import ViewerMessage, WindowOptions

_FRAME_SECONDS, _CONSOLE_SECONDS, _KEY_SECONDS = 1 / 60, 1 / 8, 0.01
_MIRROR_SIZE = (640, 360)


class Viewer:
    def __init__(self, options: WindowOptions, parent: Connection, stack: ExitStack) -> None:
        self._options, self._parent = options, parent
        in_headset, is_console = options.kind == "headset", options.kind == "operator"
        self._display = open_window(
            "gaitloop operator" if is_console else "gaitloop",
            _MIRROR_SIZE if in_headset else options.size,
            opengl=in_headset,
            corner=is_console,
        )
        stack.callback(self._display.close)
        self._keyboard = Keyboard(self._display)
        self._histories = [History(view_info.channels, view_info.rate) for view_info in options.view_infos]
        self._playheads = [Playhead() for _ in options.view_infos]
        self._console = Console(self._display) if is_console else None
        self._panes = [] if is_console else self._lay_out(options.camera)
        self._cue_is_new = False
        self._console_due = 0.0
        self._headset = None
        if in_headset:
            from gaitloop.vr.headset import Headset

            self._headset = stack.enter_context(closing(Headset(self._display)))

    def _lay_out(self, camera: Camera) -> list[Pane]:
        options = self._options
        return side_by_side(self._display, camera, options.view_infos, options.kind == "stereo", options.sway)

    def handle(self, message: ViewerMessage) -> None:
        if isinstance(message, tuple):
            run, frame = message
            history = self._histories[run]
            if run == 0 and frame.cue != (history.latest.cue if history.frames else ""):
                self._cue_is_new = True
            history.add(frame)
        elif isinstance(message, OperatorStatus):
            if self._console:
                self._console.status = message
        elif message and self._panes:
            self._panes = self._lay_out(message)

    def update(self) -> bool:
        """Draw once, and pass on the keys. False once the window or the headset was closed."""
        began = time.perf_counter()
        if self._console:
            self._draw_console(self._console, began)
        else:
            self._draw_scene(began)
        for key in self._keyboard.pressed():
            self._parent.send(ViewEvent("key", key, time.perf_counter()))
        if not (self._headset and self._headset.running):
            period = _KEY_SECONDS if self._console else _FRAME_SECONDS
            time.sleep(max(0.0, began + period - time.perf_counter()))
        return not (self._display.output.is_closed() or (self._headset and self._headset.ended))

    def _draw_console(self, console: Console, now: float) -> None:
        is_due = now >= self._console_due
        if is_due:
            self._console_due = now + _CONSOLE_SECONDS
            console.show(self._histories[0])
        # An inactive window is not drawn, but still receives the stop key.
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
            shown_at = time.perf_counter()
        if self._cue_is_new and shown_at is not None:
            self._cue_is_new = False
            self._parent.send(ViewEvent("cue_shown", self._histories[0].latest.cue, shown_at))


def serve(parent: Connection) -> None:
    try:
        with ExitStack() as stack:
            viewer = Viewer(parent.receive(), parent, stack)
            parent.send("ready")
            while True:
                for _ in range(parent.inbox.qsize()):
                    if (message := parent.receive()) is None:
                        return
                    viewer.handle(message)
                if not viewer.update():
                    parent.send(ViewEvent("closed", "", time.perf_counter()))
                    return
    except GaitloopError as error:
        parent.send(error)
