"""Frames of a run as an MP4, a GIF or a PNG, with no screen or graphics card."""

import math
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import get_args

import imageio_ffmpeg
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.scene import Frame
from gaitloop.vr.display import open_buffer
from gaitloop.vr.history import History
from gaitloop.vr.pane import Look, Pane

LEAST_SIDE, MOST_SIDE = 90, 4096
MOST_FPS, MOST_SLOW = 120, 50

_ENCODERS = {
    ".mp4": "-vf vflip -c:v libx264 -preset superfast -crf 22 -pix_fmt yuv420p -movflags +faststart",
    ".gif": "-vf vflip,split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=bayer:bayer_scale=4",
}
_MOST_GIF_PIXELS = 1e9
"""The encoder holds a whole GIF in memory to choose its colours, at four bytes a pixel."""


def write_video(
    frames: Iterable[Frame],
    path: str | Path,
    *,
    camera: Look = "exoskeleton",
    height: float = 1.75,
    channels: Sequence[str] = (),
    rate: float = 0.0,
    size: tuple[int, int] = (1280, 720),
    fps: float = 25,
    slow: float = 1.0,
    sway: bool = True,
    beside: Iterable[Frame] | None = None,
    beside_signal: tuple[Sequence[str], float] | None = None,
    beside_height: float | None = None,
    titles: Sequence[str] = (),
    on_progress: Callable[[float], None] | None = None,
) -> Path:
    """Write `frames`, one a tick, to an .mp4 or .gif, or the last of them to a .png.

    `height` is the walker's stature; `channels` and `rate` describe `Frame.eeg`. With `slow` at 4, a second
    of the run takes four. `beside` is a second run, shown on the right, with its own channels and rate and
    stature if they differ; the run that ends first holds its last frame. `on_progress` is given the seconds
    of the run that are done.
    """
    path = Path(path)
    _check(path, camera, size, fps, slow)
    runs = [_Run(frames, History(channels, rate), height)]
    if beside is not None:
        runs.append(_Run(beside, History(*(beside_signal or (channels, rate))), beside_height or height))
    still = path.suffix.lower() == ".png"
    # A still can afford to be drawn at twice the size, which smooths its edges.
    drawn = (2 * size[0], 2 * size[1]) if still else size
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(dir=path.parent, prefix=".video-") as folder,
            closing(open_buffer(drawn)) as display,
        ):
            panes = [
                Pane(
                    display,
                    "exoskeleton" if camera == "exoskeleton" else "first",
                    stereo=camera == "stereo",
                    height=run.height,
                    sway=sway,
                    span=(index / len(runs), (index + 1) / len(runs)),
                    title=titles[index] if index < len(titles) else "",
                )
                for index, run in enumerate(runs)
            ]

            def pictures() -> Iterator[NDArray[np.uint8]]:
                for elapsed, last in _moments(runs, 1 / (fps * slow)):
                    for pane, run in zip(panes, runs, strict=True):
                        if still and not last:
                            pane.track(run.history, run.start + elapsed)
                        else:
                            pane.show(run.history, math.inf if still else run.start + elapsed)
                    if last or not still:
                        yield display.grab()
                    if on_progress:
                        on_progress(elapsed)

            draft = Path(folder) / f"draft{path.suffix.lower()}"
            if still:
                (picture,) = pictures()
                Image.fromarray(picture[::-1, :, 2::-1]).reduce(2).save(draft)
            else:
                _encode(pictures(), draft, size, fps)
            draft.replace(path)
    except OSError as error:
        raise GaitloopError(f"{path} could not be written: {error.strerror}. Choose another place.") from None
    return path


def _check(path: Path, camera: str, size: tuple[int, int], fps: float, slow: float) -> None:
    if path.suffix.lower() not in (*_ENCODERS, ".png"):
        raise GaitloopError(
            f"{path} is not a kind of picture that gaitloop writes. End it in .mp4, .gif or .png."
        )
    if camera not in get_args(Look):
        raise unknown("camera", camera, get_args(Look))
    if not all(LEAST_SIDE <= side <= MOST_SIDE and side % 2 == 0 for side in size):
        raise GaitloopError(
            f"The size is {size[0]}x{size[1]}. Give even numbers from {LEAST_SIDE} to {MOST_SIDE}, as in 1280x720."
        )
    if not 1 <= fps <= MOST_FPS:
        raise GaitloopError(f"fps is {fps:g}. Give 1 to {MOST_FPS} frames a second.")
    check_slow(slow)


def check_slow(slow: float) -> None:
    if not 1 / MOST_SLOW <= slow <= MOST_SLOW:
        raise GaitloopError(
            f"slow is {slow:g}. Give {1 / MOST_SLOW:g} to {MOST_SLOW}; 4 is a quarter of the speed."
        )


class _Run:
    def __init__(self, frames: Iterable[Frame], history: History, height: float) -> None:
        self._frames, self.history, self.height = iter(frames), history, height
        first = next(self._frames, None)
        if first is None:
            raise GaitloopError("There is no frame to draw. Choose a part of the run that lasts some time.")
        history.add(first)
        self.start = first.body.time

    def reach(self, elapsed: float) -> bool:
        """Read on to that time. False if the run ends before it."""
        while self.history.latest.body.time < self.start + elapsed - 1e-6:
            frame = next(self._frames, None)
            if frame is None:
                return False
            self.history.add(frame)
        return True


def _moments(runs: Sequence[_Run], step: float) -> Iterator[tuple[float, bool]]:
    """The time of each picture, and whether it is the last."""
    count, going = 0, [True]
    while any(going):
        going = [run.reach(count * step) for run in runs]
        yield count * step, not any(going)
        count += 1


def _encode(pictures: Iterator[NDArray[np.uint8]], path: Path, size: tuple[int, int], fps: float) -> None:
    source = f"-v error -f rawvideo -pix_fmt bgr0 -s {size[0]}x{size[1]} -r {fps} -i -"
    command = [
        imageio_ffmpeg.get_ffmpeg_exe(),
        *source.split(),
        *_ENCODERS[path.suffix].split(),
        path.resolve(),
    ]
    most = _MOST_GIF_PIXELS // (size[0] * size[1]) if path.suffix == ".gif" else math.inf
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin is not None
        try:
            with suppress(BrokenPipeError):
                for count, picture in enumerate(pictures):
                    if count >= most:
                        raise GaitloopError(
                            f"A GIF of this size holds at most {most / fps:.0f} s. Choose a shorter part "
                            "with --start and --end, a smaller --size, or write an .mp4."
                        )
                    encoder.stdin.write(picture.data)
        except BaseException:
            encoder.kill()
            raise
        finally:
            complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise GaitloopError(
            f"ffmpeg could not write the video: {complaint[-300:]}. Check that the disk has room."
        )
