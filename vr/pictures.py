"""The newest frame of a run as an RGB array, drawn in this process with no screen or graphics card."""

import math

import numpy as np
from numpy.typing import NDArray

from gaitloop.core.presentation import Frame
from gaitloop.vr.graphics.display import open_buffer
from gaitloop.vr.history import History
from gaitloop.vr.options import Camera, ViewInfo
from gaitloop.vr.pane import Pane, side_by_side


class PictureView:
    """Nothing is opened until the first picture, so a process may fork before that."""

    def __init__(self, camera: Camera, view_info: ViewInfo, size: tuple[int, int], sway: bool) -> None:
        self._camera, self._view_info, self._size, self._sway = camera, view_info, size, sway
        self._history = History(view_info.channels, view_info.rate)
        self._pane: Pane | None = None

    def show(self, frame: Frame) -> None:
        self._history.add(frame)

    def picture(self) -> NDArray[np.uint8]:
        """(rows, columns, RGB)."""
        if self._pane is None:
            self._display = open_buffer(self._size)
            (self._pane,) = side_by_side(self._display, self._camera, [self._view_info], False, self._sway)
        self._pane.show(self._history, math.inf)
        # Panda3D draws every active buffer, and a vector environment has many.
        self._display.output.set_active(True)
        pixels = self._display.grab()
        self._display.output.set_active(False)
        return pixels[::-1, :, 2::-1].copy()

    def close(self) -> None:
        if self._pane is not None:
            self._display.close()
        self._pane = None
