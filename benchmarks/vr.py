"""Software rendering at 720p, against the least that Panda3D's renderer can take to fill the picture."""

from contextlib import closing

import numpy as np
from PIL import Image

from benchmarks.rows import Row, cpu_seconds
from gaitloop.core.body import Command
from gaitloop.core.presentation import Frame
from gaitloop.core.world import Hall, World
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings
from gaitloop.vr.graphics.canvas import Canvas, ScreenLayer
from gaitloop.vr.graphics.display import open_buffer
from gaitloop.vr.history import History
from gaitloop.vr.options import Camera, ViewInfo
from gaitloop.vr.pane import side_by_side

SIZE = (1280, 720)
PICTURES = 60
VIEW_INFO = ViewInfo(channels=("FCz", "C3", "Cz", "C4"), rate=500.0)


def walking() -> list[Frame]:
    body, random = make_body("kinematic", BodySettings()), np.random.default_rng(0)
    world = World((Hall((-10.0, 0.0), 0.0, 200.0),))
    body.obey(Command(0.0, "walk"))
    return [
        Frame(body.step(), world, "Imagine walking", "imagery", "walk", 0.8, random.normal(0, 10, (4, 10)))
        for _ in range(500 + 2 * PICTURES)
    ]


def scene_seconds(frames: list[Frame], camera: Camera, stereo: bool) -> float:
    """Moving the scene on by two ticks, and drawing it."""
    with closing(open_buffer(SIZE)) as display:
        (pane,) = side_by_side(display, camera, [VIEW_INFO], stereo, sway=True)

        def draw() -> None:
            history = History(VIEW_INFO.channels, VIEW_INFO.rate)
            for tick, frame in enumerate(frames):
                history.add(frame)
                if tick % 2 and tick >= len(frames) - 2 * PICTURES:
                    pane.show(history, frame.body.time)
                    display.draw()

        return cpu_seconds(draw) / PICTURES


def texture_seconds() -> float:
    with closing(open_buffer(SIZE)) as display:
        layer = ScreenLayer(display.output.make_display_region())
        Canvas(layer.root).show(Image.new("RGB", layer.measure(), "grey"))
        return cpu_seconds(lambda: [display.draw() for _ in range(PICTURES)]) / PICTURES


def measure() -> list[Row]:
    frames, floor = walking(), 1 / texture_seconds()
    views: tuple[tuple[str, Camera, bool, str], ...] = (
        ("First-person view", "first", False, "30 or more"),
        ("Stereo view", "first", True, ""),
        ("Exoskeleton view with charts", "exoskeleton", False, ""),
    )
    return [
        Row(
            f"{name}, 720p, no graphics card",
            1 / scene_seconds(frames, camera, stereo),
            "one textured card over the picture",
            floor,
            "frames/s",
            target,
        )
        for name, camera, stereo, target in views
    ]
