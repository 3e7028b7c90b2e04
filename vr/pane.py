"""One run in one part of a picture, from any camera."""

import math
from collections.abc import Sequence

from gaitloop.vr.graphics.canvas import Canvas, ScreenLayer
from gaitloop.vr.graphics.display import Display
from gaitloop.vr.history import History
from gaitloop.vr.hud.overlay import STRIP, Captions, chart_strip
from gaitloop.vr.options import Camera, ViewInfo
from gaitloop.vr.scene.scene import EYE_DISTANCE, Scene

_CHART_SECONDS = 0.07
"""Seconds of the run between redrawings of the charts, which cost as much as the scene does."""
_GAP = 0.002
"""The share of the picture's width between two runs."""


class Pane:
    """The scene of one run, with its captions and charts."""

    def __init__(
        self,
        display: Display,
        camera: Camera,
        view_info: ViewInfo,
        *,
        stereo: bool = False,
        sway: bool = True,
        span: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        """`span` is its left and right edge, as shares of the display's width."""
        self.scene = Scene(camera, view_info.height, sway)
        left, right = span
        charted = camera == "exoskeleton" and not stereo
        bottom, make_region = STRIP * charted, display.output.make_display_region
        if stereo:
            middle = (left + right) / 2
            self.scene.add_eye(make_region(left, middle, 0, 1), -EYE_DISTANCE / 2)
            self.scene.add_eye(make_region(middle, right, 0, 1), EYE_DISTANCE / 2)
        else:
            self.scene.add_eye(make_region(left, right, bottom, 1))
        self._captions = Captions(make_region(left, right, bottom, 1), view_info.title, details=charted)
        self._strip = ScreenLayer(make_region(left, right, 0, bottom)) if charted else None
        self._charts = Canvas(self._strip.root) if self._strip else None
        self._charted_at = -math.inf

    def track(self, history: History, time: float) -> None:
        """Only move the camera, for a moment that will not be drawn."""
        self.scene.camera.follow(history.body_at(time), history.latest.world)

    def show(self, history: History, time: float) -> None:
        """Set the scene for the next drawing, with the body as it was at `time`."""
        latest = history.latest
        self.scene.show(history.body_at(time), latest.world, latest.cue)
        self._captions.show(history)
        if self._strip and self._charts:
            size = self._strip.measure()
            if abs(latest.body.time - self._charted_at) > _CHART_SECONDS or size != self._charts.size:
                self._charted_at = latest.body.time
                self._charts.show(chart_strip(history, *size))


def side_by_side(
    display: Display, camera: Camera, view_infos: Sequence[ViewInfo], stereo: bool, sway: bool
) -> list[Pane]:
    """A pane for each run, replacing what the display showed."""
    display.output.remove_all_display_regions()
    step = (1 + _GAP) / len(view_infos)
    spans = [(index * step, min((index + 1) * step - _GAP, 1.0)) for index in range(len(view_infos))]
    return [
        Pane(display, camera, view_info, stereo=stereo, sway=sway, span=span)
        for view_info, span in zip(view_infos, spans, strict=True)
    ]
