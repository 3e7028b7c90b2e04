"""One run in one part of a picture, from any camera."""

from typing import Literal

from gaitloop.vr.cameras import Camera
from gaitloop.vr.display import Display
from gaitloop.vr.history import History
from gaitloop.vr.overlay import STRIP, Captions, chart_strip
from gaitloop.vr.sheet import Glass, Sheet
from gaitloop.vr.stage import EYE_DISTANCE, Stage

Look = Literal["first", "exoskeleton", "stereo"]


class Pane:
    def __init__(
        self,
        display: Display,
        camera: Camera,
        *,
        stereo: bool = False,
        height: float = 1.75,
        sway: bool = True,
        span: tuple[float, float] = (0.0, 1.0),
        title: str = "",
    ) -> None:
        """`span` is its left and right edge, as shares of the display's width."""
        self._stage = Stage(camera, height, sway)
        left, right = span
        charted = camera == "exoskeleton" and not stereo
        bottom, make_region = STRIP * charted, display.output.make_display_region
        if stereo:
            middle = (left + right) / 2
            self._stage.add_eye(make_region(left, middle, 0, 1), -EYE_DISTANCE / 2)
            self._stage.add_eye(make_region(middle, right, 0, 1), EYE_DISTANCE / 2)
        else:
            self._stage.add_eye(make_region(left, right, bottom, 1))
        self._captions = Captions(make_region(left, right, bottom, 1), title, details=charted)
        self._strip = Glass(make_region(left, right, 0, bottom)) if charted else None
        self._charts = Sheet(self._strip.root) if self._strip else None

    def track(self, history: History, time: float) -> None:
        """Only move the camera, for a moment that will not be drawn."""
        self._stage.follower.follow(history.body_at(time), history.latest.world)

    def show(self, history: History, time: float) -> None:
        """Set the scene for the next drawing, with the body as it was at `time`."""
        self._stage.show(history.body_at(time), history.latest.world, history.latest.cue)
        self._captions.show(history)
        if self._strip and self._charts:
            self._charts.show(chart_strip(history, *self._strip.measure()))
