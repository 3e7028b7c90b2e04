import math
import os
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from panda3d import core as p3d
from PIL import Image

from gaitloop.core.errors import GaitloopError
from gaitloop.vr.graphics.display import open_window
from gaitloop.vr.scene.scene import Scene
from gaitloop.vr.windows import open_view

needs_runtime = pytest.mark.skipif(
    not os.environ.get("GAITLOOP_TEST_HEADSET"), reason="tests/vr/monado.sh runs it on a simulated headset"
)


@pytest.fixture
def xr():
    return pytest.importorskip("xr", reason="needs the extra `headset`", exc_type=ImportError)


def test_an_eye_looks_where_the_head_is_turned_with_the_runtimes_field(xr):
    from gaitloop.vr.headset import aim_eye

    root = p3d.NodePath("rig")
    camera = root.attach_new_node(p3d.Camera("eye", p3d.PerspectiveLens()))
    to_the_left = xr.Quaternionf(0, math.sin(math.pi / 4), 0, math.cos(math.pi / 4))
    field = xr.Fovf(-math.atan(1.0), math.atan(0.5), math.atan(0.8), -math.atan(0.6))
    aim_eye(camera, xr.View(pose=xr.Posef(to_the_left, xr.Vector3f(0.0, 0.1, -0.2)), fov=field))
    # One metre to the rig's left, at the field's top right corner.
    corner = p3d.Point2()
    camera.node().get_lens().project(camera.get_relative_point(root, (-1.0, 0.2 + 0.5, 0.1 + 0.8)), corner)
    assert tuple(corner) == pytest.approx((1, 1), abs=1e-4)


@pytest.mark.usefixtures("xr", "screen")
def test_with_no_runtime_the_message_offers_the_stereo_view(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("XR_RUNTIME_JSON", str(tmp_path / "absent.json"))
    with pytest.raises(GaitloopError, match=r"(No OpenXR runtime|No OpenGL window).*`view="):
        open_view("headset")
    assert capfd.readouterr().err == ""


@needs_runtime
def test_both_eyes_reach_the_runtime_and_follow_the_head(walk, tmp_path):
    from gaitloop.vr.headset import GL, Headset

    (frame,) = walk(0.02, cue="Imagine walking")
    scene = Scene("first", 1.75, sway=False)
    scene.show(frame.body, frame.world, frame.cue)
    turns = []
    with (
        closing(open_window("mirror", (320, 180), opengl=True)) as mirror,
        closing(Headset(mirror)) as headset,
    ):
        deadline = time.monotonic() + 120
        while len(turns) < 30 and time.monotonic() < deadline:
            if headset.draw(scene.rig) is not None:
                turns.append(tuple(headset.eyes[0].camera.get_hpr()))
        pictures = []
        for eye in headset.eyes:
            GL.glBindTexture(GL.GL_TEXTURE_2D, eye.images[0].image)
            pixels = GL.glGetTexImage(GL.GL_TEXTURE_2D, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
            pictures.append(
                np.frombuffer(pixels, np.uint8).reshape(*eye.size[::-1], 4)[..., :3].astype(float)
            )
        apart = (headset.eyes[1].camera.get_pos() - headset.eyes[0].camera.get_pos()).length()
    print(f"\n{len(turns)} frames of {headset.eyes[0].size} an eye; the eyes are {1000 * apart:.0f} mm apart")
    Image.fromarray(np.hstack(pictures)[::-1].astype(np.uint8)).save(tmp_path / "eyes.png")
    print(f"What the runtime was given: {tmp_path / 'eyes.png'}")
    assert len(turns) == 30
    assert len(set(turns)) > 1
    assert 0.05 < apart < 0.08
    assert min(picture.std() for picture in pictures) > 30
    assert np.abs(pictures[0] - pictures[1]).mean() > 1
    assert headset.ended


@needs_runtime
def test_the_headset_view_shows_a_cue_and_exits_cleanly(screen, walk):
    view = open_view("headset")
    with closing(view):
        for frame in walk(1):
            view.show(replace(frame, cue="Relax"))
        screen.until(lambda: [event for event in view.poll() if event.kind == "cue_shown"])
    assert [drawer.process.returncode for drawer in view._drawers] == [0]
