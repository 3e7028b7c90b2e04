"""The synthetic subject in the README and docs/vr.md: python -m benchmarks.figures.views"""

import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

import gaitloop
from gaitloop.scenarios.experiments.run_folder import load_session
from gaitloop.scenarios.training.progress import read_progress
from gaitloop.scenarios.training.script import score_lines
from gaitloop.vr.history import History
from gaitloop.vr.hud.operator_console import console_picture
from gaitloop.vr.options import PAST_SECONDS, OperatorStatus

IMAGES = Path(__file__).parents[2] / "docs" / "images"
SIZE = (1280, 720)


def still(name: str, folder: Path, **options: Any) -> None:
    (path,) = gaitloop.replay(folder, folder / f"{name}.png", **options)
    with Image.open(path) as picture:
        picture.save(IMAGES / f"vr-{name}.jpg", quality=82, optimize=True)


def onset(folder: Path, label: str) -> float:
    return next(event.onset for event in load_session(folder).event_log.events if event.label == label)


def training(root: Path) -> None:
    statuses: dict[str, float] = {}
    folder = root / "training"
    settings = {"protocol.calibration_trials": 4, "protocol.trials": 1, "rate": 250}
    gaitloop.train(folder, view="none", settings=settings, progress=statuses.__setitem__)
    session = load_session(folder)
    assert session.recording is not None
    moment = [event.onset for event in session.event_log.events if event.label == "imagery"][-2] + 6
    still("first", folder, end=moment, camera="first", titles=[""], size=(960, 540))
    still("stereo", folder, end=moment, camera="stereo", titles=[""], size=(960, 540))
    history = History(session.recording.channels, session.recording.rate)
    for frame in session.frames(moment - PAST_SECONDS, moment):
        history.add(frame)
    heading = next(heading for heading in statuses if heading.startswith("Closed loop"))
    status = OperatorStatus(heading, tuple(score_lines(read_progress(folder))[:1]))
    picture = console_picture(history, status, *SIZE).quantize(128, Image.Quantize.FASTOCTREE)
    picture.save(IMAGES / "vr-operator.png", optimize=True)


def slip(root: Path) -> None:
    folders = [root / "with", root / "without"]
    for folder, response in zip(folders, ("both", "none"), strict=True):
        changes = {"trials": 1, "interval": [5, 6], "treadmill": False, "response": response}
        gaitloop.run("slip", folder, decoder="oracle", body="physics", settings={"protocol": changes})
    starts = [onset(folder, "slip") + 0.8 for folder in folders]
    titles = ["The device obeys the oracle (ground truth)", "The device does nothing"]
    still("slip", folders[0], start=starts[0], beside=folders[1], beside_start=starts[1], titles=titles)


def demo(root: Path) -> None:
    folder = root / "demo"
    gaitloop.demo(folder)
    start, end = onset(folder, "obstacle") - 1.2, onset(folder, "obstacle") + 1.8
    gaitloop.replay(
        folder, IMAGES / "demo.gif", start=start, end=end, size=(720, 404), fps=10, overwrite=True
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for make in (training, slip, demo):
            make(Path(scratch))
