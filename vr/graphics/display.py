"""Panda3D's buffers and windows, opened without ShowBase so that a user's ShowBase is not affected."""

import os
import sys
from functools import cache

import numpy as np
from numpy.typing import NDArray
from panda3d import core as p3d

from gaitloop.core.errors import GaitloopError
from gaitloop.vr.graphics.textures import HAZE
from gaitloop.vr.options import has_screen

_SETTINGS = """
notify-level-device fatal
notify-level-display fatal
notify-level-x11display fatal
print-pipe-types false
textures-power-2 none
"""
_SOFTWARE_WINDOWS = {"win32": "TinyWinGraphicsPipe", "darwin": "TinyCocoaGraphicsPipe"}
_OPENGL_WINDOWS = {"win32": "wglGraphicsPipe", "darwin": "CocoaGraphicsPipe"}
_NO_SCREEN = 'Give `view="none"`. `gaitloop.replay("DIR", video=True)` writes a video with no screen.'


@cache
def _pipe(name: str, library: str) -> p3d.GraphicsPipe | None:
    p3d.load_prc_file_data("gaitloop", _SETTINGS)
    pipe = p3d.GraphicsPipeSelection.get_global_ptr().make_pipe(name, library)
    return pipe if pipe is not None and pipe.is_valid() and pipe.get_type().name == name else None


class Display:
    """One picture: an offscreen buffer or a window."""

    def __init__(self, output: p3d.GraphicsOutput) -> None:
        self.output = output
        output.set_clear_color_active(True)
        output.set_clear_color((*HAZE, 1))

    def draw(self) -> None:
        """Draw every open display, and return once the pictures are on screen."""
        engine = self.output.get_engine()
        engine.render_frame()
        engine.flip_frame()

    def grab(self) -> NDArray[np.uint8]:
        """Draw, and return (rows, columns, BGRA) with the bottom row first."""
        self.output.get_engine().render_frame()
        shot = self.output.get_screenshot()
        width, height = self.output.get_x_size(), self.output.get_y_size()
        return np.frombuffer(shot.get_ram_image(), np.uint8).reshape(height, width, -1)

    def shared_buffer(self, size: tuple[int, int]) -> "Display":
        """An offscreen picture that shares this window's OpenGL context, and is drawn before it."""
        wanted = _frame_buffer(window=False)
        return Display(self.output.make_texture_buffer("eye", *size, p3d.Texture(), False, wanted))

    def close(self) -> None:
        self.output.get_engine().remove_window(self.output)


class Keyboard:
    """A window's key presses, by their Panda3D names. A key that is held counts once."""

    def __init__(self, display: Display) -> None:
        self._root = p3d.NodePath("input")
        thrower = p3d.ButtonThrower("keys")
        thrower.set_specific_flag(False)
        thrower.set_button_down_event("pressed")
        self._root.attach_new_node(p3d.MouseAndKeyboard(display.output, 0, "window")).attach_new_node(thrower)

    def pressed(self) -> list[str]:
        p3d.DataGraphTraverser().traverse(self._root.node())
        queue, keys = p3d.EventQueue.get_global_event_queue(), []
        while not queue.is_queue_empty():
            event = queue.dequeue_event()
            if event.name == "pressed":
                keys.append(event.get_parameter(0).get_string_value())
        return keys


def open_buffer(size: tuple[int, int]) -> Display:
    """Drawn by the CPU, so it needs no screen or graphics driver."""
    pipe = _pipe("TinyOffscreenGraphicsPipe", "p3tinydisplay")
    output = _open(pipe, p3d.WindowProperties(size=size), False)
    if output is None:
        raise GaitloopError(
            "Panda3D's software renderer could not be loaded. On Linux it needs the library libX11, "
            "though no screen: install it with `apt install libx11-6`, `dnf install libX11` "
            "or `conda install xorg-libx11`."
        )
    return Display(output)


def open_window(title: str, size: tuple[int, int], *, opengl: bool = False, corner: bool = False) -> Display:
    """With a graphics card OpenGL draws it. Without one, Panda3D's software renderer is faster."""
    if not has_screen():
        raise GaitloopError(f"There is no screen to open a window on: DISPLAY is not set. {_NO_SCREEN}")
    properties = p3d.WindowProperties(size=size, title="Opening", origin=(40, 40) if corner else (-2, -2))
    output = _open(_pipe(_OPENGL_WINDOWS.get(sys.platform, "glxGraphicsPipe"), "pandagl"), properties, True)
    if not opengl and (output is None or _emulated(output)):
        pipe = _pipe(_SOFTWARE_WINDOWS.get(sys.platform, "TinyXGraphicsPipe"), "p3tinydisplay")
        if pipe is not None:
            if output is not None:
                output.get_engine().remove_window(output)
            output = _open(pipe, properties, True)
    if output is None:
        screen = f"the screen {os.environ['DISPLAY']!r}" if sys.platform == "linux" else "the screen"
        raise GaitloopError(f"No {'OpenGL ' * opengl}window could be opened on {screen}. {_NO_SCREEN}")
    # Only the window that stays gets the name, so that no capture program finds the first one.
    output.request_properties(p3d.WindowProperties(title=title))
    return Display(output)


def _emulated(output: p3d.GraphicsOutput) -> bool:
    renderer = output.get_gsg().get_driver_renderer().lower()
    return any(name in renderer for name in ("llvmpipe", "softpipe", "gdi generic"))


def _open(
    pipe: p3d.GraphicsPipe | None, properties: p3d.WindowProperties, window: bool
) -> p3d.GraphicsOutput | None:
    if pipe is None:
        return None
    wanted = _frame_buffer(window)
    flags = p3d.GraphicsPipe.BF_require_window if window else p3d.GraphicsPipe.BF_refuse_window
    engine = p3d.GraphicsEngine.get_global_ptr()
    output = engine.make_output(
        pipe, "gaitloop", 0, wanted, properties, flags | p3d.GraphicsPipe.BF_fb_props_optional
    )
    engine.open_windows()
    return output if output is not None and output.is_valid() else None


def _frame_buffer(window: bool) -> p3d.FrameBufferProperties:
    wanted = p3d.FrameBufferProperties()
    wanted.set_rgb_color(True)
    wanted.set_rgba_bits(8, 8, 8, 0)
    wanted.set_depth_bits(24)
    wanted.set_back_buffers(int(window))
    wanted.set_multisamples(4 * window)
    return wanted
