import json
import shutil

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import gaitloop
from gaitloop import GaitloopError
from gaitloop.cli import main

SETTINGS = {"rate": 128, "protocol": {"warm_up": 0, "free": 0, "preparation": 0, "rest": 1, "imagery": 6}}
SMALL = "160x90"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay") / "run"
    gaitloop.run("imagery", folder, decoder="oracle", body="kinematic", duration=6, settings=SETTINGS)
    return folder


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "run")


def test_a_part_in_slow_motion_lasts_as_long_as_asked(stored, tmp_path, capsys):
    path = tmp_path / "part.mp4"
    options = f"--start 4 --end 5 --slow 4 --fps 5 --size {SMALL} --camera stereo"
    assert main(["replay", str(stored), "--out", str(path), *options.split()]) == 0
    assert capsys.readouterr().out == f"Wrote {path}\n"
    assert imageio_ffmpeg.count_frames_and_secs(path)[0] == pytest.approx(21, abs=1)


def test_a_still_shows_the_moment_asked_for_and_a_second_run_its_own(stored, tmp_path):
    def halves(name, **options):
        (path,) = gaitloop.replay(
            stored, tmp_path / name, beside=stored, camera="first", size="400x100", **options
        )
        with Image.open(path) as picture:
            return np.hsplit(np.asarray(picture, float), 2)

    (early, _), (also_early, late) = halves("a.png", start=2), halves("b.png", start=2, beside_start=5)
    assert np.array_equal(early, also_early)
    assert np.abs(halves("c.png", end=5)[1] - late).mean() < 1 < 5 < np.abs(late - early).mean()


def test_a_killed_run_gets_its_scores_and_report(folder):
    info = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(info | {"status": "running"}))
    for name in ("metrics.json", "events.tsv", "report.html"):
        (folder / name).unlink()
    whole = (folder / "session.xdf").read_bytes()
    (folder / "session.xdf").write_bytes(whole[: int(0.7 * len(whole))])
    assert main(["replay", str(folder), "--report"]) == 0
    assert 2 < json.loads((folder / "metrics.json").read_text())["duration_s"] < 6
    assert json.loads((folder / "run.json").read_text())["status"] == "cut short"
    assert (folder / "report.html").exists()
    assert (folder / "events.tsv").exists()


def test_with_no_screen_it_writes_the_report_and_changes_no_score(folder, monkeypatch):
    monkeypatch.setattr("gaitloop.api.replay.has_screen", lambda: False)
    before = (folder / "metrics.json").read_bytes()
    assert gaitloop.replay(folder) == [folder / "report.html"]
    assert (folder / "metrics.json").read_bytes() == before


def test_a_video_is_not_replaced_unasked(folder):
    (folder / "video.mp4").write_bytes(b"old")
    options = {"video": True, "size": SMALL, "end": 0.2}
    with pytest.raises(GaitloopError, match="overwrite=True"):
        gaitloop.replay(folder, **options)
    assert gaitloop.replay(folder, overwrite=True, **options)[0].stat().st_size > 1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--start 7", "lasts 6 s"),
        ("--start -1", "lasts 6 s"),
        ("--start 3 --end 2", "after the start"),
        ("--size big", "1280x720"),
        ("--size 99999x10", "even numbers"),
        ("--slow 0", "slow is 0"),
        ("--camera top", "Unknown camera"),
        ("--view cinema", "Unknown view"),
        ("--video", "Give one"),
        ("--beside nowhere", "no run.json"),
    ],
)
def test_bad_input_gives_one_message_and_no_file(options, message, stored, tmp_path, capsys):
    assert main(["replay", str(stored), "--out", str(tmp_path / "a.mp4"), *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
