import math
from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from gaitloop.core.errors import GaitloopError
from gaitloop.core.world import Hall, Obstacle, WetPatch, World
from gaitloop.vr import video
from gaitloop.vr.options import ViewInfo
from gaitloop.vr.scene.cameras import FIELD
from gaitloop.vr.scene.scene import CUE_DISTANCE, EYE_DISTANCE
from gaitloop.vr.video import write_video

SMALL = (160, 90)
HALL = Hall((-10.0, 0.0), 0.0, 200.0)


def pictures(path):
    reader = imageio_ffmpeg.read_frames(str(path))
    width, height = next(reader)["size"]
    return np.array([np.frombuffer(data, np.uint8).reshape(height, width, 3) for data in reader], float)


@pytest.fixture
def still(tmp_path):
    def draw(frames, size=(320, 180), **options):
        with Image.open(write_video(frames, tmp_path / "still.png", size=size, **options)) as picture:
            return np.asarray(picture, float)

    return draw


def redness(picture):
    return np.clip(picture[..., 0] - 1.8 * picture[..., 1] - 20, 0, None)


def test_the_picture_moves_under_walk_and_is_still_under_stop(walk, tmp_path):
    frames = walk(10, [(2, "walk", 0), (5, "stop", 0)])
    video_frames = pictures(write_video(frames, tmp_path / "a.mp4", camera="first", size=SMALL, fps=5))
    change = np.abs(np.diff(video_frames, axis=0)).mean(axis=(1, 2, 3))
    assert len(video_frames) == 51
    assert change[2:9].max() < 2
    assert change[16:24].min() > 5
    assert change[-5:].max() < 2


@pytest.mark.parametrize("distance", [1.8, CUE_DISTANCE, 8.0])
def test_stereo_disparity_is_that_of_two_eyes_converged_on_the_cue(distance, walk, still):
    marker = Obstacle((distance + 0.005, 0.0), 0.0, depth=0.01, width=0.5, height=2.0)
    picture = still(walk(0.02, [], World((HALL,), (marker,))), (960, 360), camera="stereo", sway=False)
    columns = np.arange(480)
    left, right = (
        np.average(columns, weights=redness(eye[140:220]).sum(axis=0)) for eye in np.hsplit(picture, 2)
    )
    focal_length = 180 / math.tan(FIELD / 2)
    assert left - right == pytest.approx(
        focal_length * EYE_DISTANCE * (1 / distance - 1 / CUE_DISTANCE), abs=0.4
    )


@pytest.mark.parametrize("camera", ["first", "exoskeleton", "stereo"])
def test_every_camera_is_lit_and_shows_the_cue_an_obstacle_and_a_wet_patch(camera, walk, still):
    (frame,) = walk(0.02)
    plain = still([frame], camera=camera)
    assert plain[:130].mean() > 90
    assert plain[:130].std() > 30
    for changed in (
        replace(frame, cue="Imagine walking"),
        replace(frame, world=World((HALL,), obstacles=(Obstacle((4.0, 0.0), 0.0),))),
        replace(frame, world=World((HALL,), patches=(WetPatch((3.5, 0.0)),))),
    ):
        assert (np.abs(still([changed], camera=camera) - plain).max(axis=2) > 30).sum() > 150


def test_an_obstacle_close_ahead_is_in_sight(walk, still):
    frames = walk(0.6, [], World((HALL,), (Obstacle((1.0, 0.0), 0.0),)))
    assert (redness(still(frames, camera="first")) > 0).mean() > 0.02


@pytest.mark.parametrize("camera", ["first", "stereo"])
def test_the_participant_sees_nothing_of_intent_or_decoder(camera, walk, still):
    (frame,) = walk(0.02)
    changed = replace(frame, intent="imagery", command="walk", probability=1.0, notes=("False alarm",))
    assert np.array_equal(still([changed], camera=camera), still([frame], camera=camera))
    assert not np.array_equal(still([changed]), still([frame]))


def test_the_corridor_looks_the_same_after_ten_kilometres(walk, still):
    (near,) = walk(0.02, [])
    shift = 2.4 * 4200
    links = near.body.links.copy()
    links[:, 0] += shift
    body = replace(near.body, position=(near.body.position[0] + shift, *near.body.position[1:]), links=links)
    far = replace(near, body=body, world=World((Hall((shift - 50, 0.0), 0.0, 200.0),)))
    assert np.abs(still([far]) - still([near])).mean() < 0.5


def test_slow_motion_draws_between_ticks(walk, tmp_path):
    frames = walk(3)[-11:]
    path = write_video(frames, tmp_path / "slow.gif", camera="first", size=SMALL, fps=25, slow=4)
    with Image.open(path) as gif:
        # A GIF would merge pictures that were the same.
        assert gif.n_frames == 22


def test_of_two_runs_each_keeps_its_side_and_the_shorter_holds(walk, tmp_path):
    options = {"camera": "first", "size": (320, 90), "fps": 5, "beside_info": ViewInfo(height=1.6)}
    video_frames = pictures(write_video(walk(1, []), tmp_path / "two.mp4", beside=walk(3), **options))
    change = np.abs(video_frames[-2] - video_frames[-5]).mean(axis=(0, 2))
    assert len(video_frames) == 16
    assert change[:150].mean() < 2 < 5 < change[170:].mean()


def test_missing_values_and_long_words_are_drawn(walk, still):
    frames = [
        replace(frame, eeg=frame.eeg * np.nan, probability=None, cue="很长 " + "w" * 5000, notes=("n" * 900,))
        for frame in walk(0.1, world=World(treadmill=True))
    ]
    assert still(frames, channels=("Cz", "x" * 99), rate=200, titles=["t" * 999]).std() > 20


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.avi", {}, r"\.mp4, \.gif or \.png"),
        ("a.mp4", {"camera": "frist"}, "Did you mean 'first'"),
        ("a.mp4", {"size": (641, 360)}, "even numbers"),
        ("a.mp4", {"fps": 0}, "`fps` is 0"),
        ("a.mp4", {"slow": math.nan}, "`slow` is nan"),
        ("a.mp4", {}, "no frame"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(name, options, message, tmp_path):
    with pytest.raises(GaitloopError, match=message):
        write_video([], tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_gif_that_is_too_long_leaves_the_old_file(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(video, "_MOST_GIF_PIXELS", 3 * 160 * 90)
    path = tmp_path / "a.gif"
    path.write_bytes(b"old")
    with pytest.raises(GaitloopError, match="GIF of this size"):
        write_video(walk(1), path, size=SMALL)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
