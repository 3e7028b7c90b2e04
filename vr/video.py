"""Frames of a run as an MP4, a GIF or a PNG, with no screen or graphics card."""

import math
import subprocess
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gaitloop.core.errors import GaitloopError
from gaitloop.core.files.atomic import atomic_write
from gaitloop.core.presentation import Frame
from gaitloop.vr.graphics.display import open_buffer
from gaitloop.vr.history import History
from gaitloop.vr.options import Camera, CameraMode, ViewInfo, check_choice, check_size, check_slow
from gaitloop.vr.pane import side_by_side

MOST_FPS = 120

_ENCODERS = {
    ".mp4": "-vf vflip -sws_flags fast_bilinear -pix_fmt yuv420p -colorspace smpte170m -movflags +faststart "
    "-c:v libx264 -preset ultrafast -crf 24 -x264-params deblock=1",
    ".gif": "-vf vflip,split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=bayer:bayer_scale=4",
}
_MOST_GIF_PIXELS = 1e9
"""The encoder holds a whole GIF in memory to choose its colours, at four bytes a pixel."""


def write_video(
    frames: Iterable[Frame],
    path: str | Path,
    *,
    camera: CameraMode = "exoskeleton",
    height: float = 1.75,
    channels: Sequence[str] = (),
    rate: float = 0.0,
    size: tuple[int, int] = (1280, 720),
    fps: float = 25,
    slow: float = 1.0,
    sway: bool = True,
    beside: Iterable[Frame] | None = None,
    beside_info: ViewInfo | None = None,
    starts: Sequence[float] = (),
    titles: Sequence[str] = (),
    on_progress: Callable[[float], None] | None = None,
) -> Path:
    """Write `frames`, one a tick, to an .mp4 or .gif, or the last of them to a .png.

    `height` is the person's height in metres; `channels` and `rate` describe `Frame.eeg`. With `slow` at 4, a
    second of the run takes four. `beside` is a second run, shown on the right, and `beside_info` its height
    and channels if they differ; the run that ends first holds its last frame. `on_progress` is given the
    seconds of the run that are done. Frames before a run's time in `starts` only fill the charts.
    """
    path = Path(path)
    _check(path, camera, size, fps, slow)
    left, right = (*titles, "", "")[:2]
    view_infos = [ViewInfo(height, tuple(channels), rate, left)]
    runs = [_RunReader(frames, view_infos[0], *starts[:1])]
    if beside is not None:
        view_infos.append(replace(beside_info or view_infos[0], title=right))
        runs.append(_RunReader(beside, view_infos[1], *starts[1:2]))
    still = path.suffix.lower() == ".png"
    # A still image is drawn at twice the size, which smooths its edges.
    drawn = (2 * size[0], 2 * size[1]) if still else size
    try:
        with atomic_write(path) as draft, closing(open_buffer(drawn)) as display:
            kind: Camera = "exoskeleton" if camera == "exoskeleton" else "first"
            panes = side_by_side(display, kind, view_infos, camera == "stereo", sway)

            def pictures() -> Iterator[NDArray[np.uint8]]:
                for elapsed, last in _picture_times(runs, 1 / (fps * slow)):
                    for pane, run in zip(panes, runs, strict=True):
                        if still and not last:
                            pane.track(run.history, run.start + elapsed)
                        else:
                            pane.show(run.history, math.inf if still else run.start + elapsed)
                        if still and last:
                            pane.scene.smooth_textures()
                    if last or not still:
                        yield display.grab()
                    if on_progress:
                        on_progress(elapsed)

            if still:
                (picture,) = pictures()
                Image.fromarray(picture[::-1, :, 2::-1]).reduce(2).save(draft)
            else:
                _encode(pictures(), draft, size, fps)
    except OSError as error:
        raise GaitloopError(f"{path} could not be written: {error.strerror}. Choose another path.") from None
    return path


def _check(path: Path, camera: str, size: tuple[int, int], fps: float, slow: float) -> None:
    if path.suffix.lower() not in (*_ENCODERS, ".png"):
        raise GaitloopError(f"{path} has an unknown file extension. Give .mp4, .gif or .png.")
    check_choice("camera", camera, CameraMode)
    check_size(size)
    if not 1 <= fps <= MOST_FPS:
        raise GaitloopError(f"`fps` is {fps:g}. Give 1 to {MOST_FPS} frames per second.")
    check_slow(slow)


class _RunReader:
    def __init__(self, frames: Iterable[Frame], view_info: ViewInfo, start: float = 0.0) -> None:
        self._frames, self.history = iter(frames), History(view_info.channels, view_info.rate)
        first = next(self._frames, None)
        if first is None:
            raise GaitloopError("There is no frame to draw. Choose a part of the run that lasts some time.")
        self.history.add(first)
        self.start = max(first.body.time, start)

    def read_to(self, elapsed: float) -> bool:
        """Read the frames up to that time. False if the run ends before it."""
        while self.history.latest.body.time < self.start + elapsed - 1e-6:
            frame = next(self._frames, None)
            if frame is None:
                return False
            self.history.add(frame)
        return True


def _picture_times(runs: Sequence[_RunReader], step: float) -> Iterator[tuple[float, bool]]:
    """The time of each picture, and whether it is the last."""
    count, has_more = 0, [True]
    while any(has_more):
        has_more = [run.read_to(count * step) for run in runs]
        yield count * step, not any(has_more)
        count += 1


def _encode(pictures: Iterator[NDArray[np.uint8]], path: Path, size: tuple[int, int], fps: float) -> None:
    source = f"-v error -f rawvideo -pix_fmt bgr0 -s {size[0]}x{size[1]} -r {fps} -i -"
    options = f"{source} {_ENCODERS[path.suffix]}".split()
    command = [imageio_ffmpeg.get_ffmpeg_exe(), *options, str(path.resolve())]
    most = _MOST_GIF_PIXELS // (size[0] * size[1]) if path.suffix == ".gif" else math.inf
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, pipesize=1 << 20
    ) as encoder:
        assert encoder.stdin is not None
        try:
            for count, picture in enumerate(pictures):
                if count >= most:
                    raise GaitloopError(
                        f"A GIF of this size holds at most {most / fps:.0f} s. Choose a shorter part "
                        "with `start` and `end`, give a smaller `size`, or write an .mp4."
                    )
                try:
                    encoder.stdin.write(picture.data)
                except OSError:  # ffmpeg has ended, which on Windows is no BrokenPipeError
                    break
        except BaseException:
            encoder.kill()
            raise
        finally:
            message = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise GaitloopError(
            f"ffmpeg could not write the video: {message[-300:]}. Check that the disk has room."
        )
