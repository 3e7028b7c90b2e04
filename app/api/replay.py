"""`gaitloop replay`."""

import math
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gaitloop.api.outputs import check_file_out
from gaitloop.core.errors import GaitloopError, unknown
from gaitloop.core.event_log import TimeSpan
from gaitloop.core.notices import warn
from gaitloop.core.parameters import fill_doc
from gaitloop.report.pages.training_summary import write_summary
from gaitloop.scenarios.experiments.experiment import Progress, no_progress
from gaitloop.scenarios.experiments.run_folder import load_session, write_results
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.experiments.setup import VIEWS
from gaitloop.vr.options import (
    CameraMode,
    ViewInfo,
    check_choice,
    check_size,
    check_slow,
    has_panda3d,
    has_screen,
    require_panda3d,
)
from gaitloop.vr.playback import KEYS, Clip, Playback
from gaitloop.vr.windows import open_view

_CAMERA_SETTLING = 4.0
"""Seconds before a still in which the camera finds its place."""
_SOURCES = {
    "synthetic": "Synthetic subject",
    "file": "Recorded EEG",
    "lsl": "LSL stream",
    "object": "Own source",
    "log": "Log",
}


@fill_doc
def replay(
    folder: str | Path,
    out: str | Path | None = None,
    *,
    view: str | None = None,
    camera: str | None = None,
    video: bool = False,
    report: bool = False,
    start: float = 0.0,
    end: float | None = None,
    slow: float = 1.0,
    beside: str | Path | None = None,
    beside_start: float | None = None,
    titles: Sequence[str] = (),
    size: str | tuple[int, int] | None = None,
    fps: float = 25,
    sway: bool = True,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> list[Path]:
    """Show a stored run again, or write its video, a picture of it, or its report.

    If no file is asked for, it opens a window, or without a screen, writes the report. A run that was killed
    always gets its scores and its report.

    Parameters
    ----------
    %(parameters)s

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> import gaitloop
    >>> result = gaitloop.run("obstacle", "stop", decoder="oracle", body="kinematic", duration=5)
    >>> [path.name for path in gaitloop.replay("stop", report=True)]
    ['report.html']
    """
    folder = Path(folder).expanduser()
    if out is not None and video:
        raise GaitloopError("`video` and `out` both name a file to write. Give one of them.")
    out = folder / "video.mp4" if video else out
    if view is None:
        view = "window" if out is None and not report and has_screen() and has_panda3d() else "none"
    if view not in VIEWS:
        raise unknown("view", view, VIEWS)
    if out is not None or view != "none":
        require_panda3d("Drawing a run")
    look: Any = camera or {"stereo": "stereo", "headset": "first"}.get(view, "exoskeleton")
    check_choice("camera", look, CameraMode)
    check_slow(slow)
    suffix = Path(out or "").suffix.lower()
    pixels = picture_size(size or ((640, 360) if suffix == ".gif" else (1280, 720)))

    progress("Reading", 0.0)
    session, written = load_session(folder), []
    path = None if out is None else check_file_out(out, overwrite)
    is_requested = report or (path is None and view == "none")
    if is_requested or not (folder / "report.html").exists():
        written += _remake_report(session, folder, is_requested, progress)
    if path is None and view == "none":
        return written

    runs = [(folder, session, start)]
    if beside is not None:
        other = Path(beside).expanduser()
        runs.append((other, load_session(other), start if beside_start is None else beside_start))
    if end is not None and not (end > start or (end == start and suffix == ".png")):
        raise GaitloopError(f"`end` is {end:g} and `start` is {start:g}. Give an end after the start.")
    length = end - start if end is not None else 0.0 if suffix == ".png" and start else math.inf
    clips = [_clip(*run, length, named=beside is not None) for run in runs]
    for index, title in enumerate(([titles] if isinstance(titles, str) else titles)[: len(clips)]):
        clips[index] = replace(clips[index], view_info=replace(clips[index].view_info, title=title))
    if path is None:
        kind = "stereo" if (look, view) == ("stereo", "window") else view
        _watch(clips, kind, look, pixels, slow, sway, progress)
        return written
    if suffix == ".png":
        clips = [replace(clip, start=clip.end - _CAMERA_SETTLING) for clip in clips]
    return [
        *written,
        _write_clips(clips, path, progress, camera=look, size=pixels, fps=fps, slow=slow, sway=sway),
    ]


def write_part(folder: Path, session: Session, span: TimeSpan, title: str, **options: Any) -> None:
    """Write video.mp4 of a part of a run, and nothing else."""
    clip = _clip(folder, session, span[0], span[1] - span[0], named=False)
    clip = replace(clip, view_info=replace(clip.view_info, title=title))
    _write_clips([clip], folder / "video.mp4", no_progress, **options)


def _remake_report(session: Session, folder: Path, is_requested: bool, progress: Progress) -> list[Path]:
    from gaitloop.report.pages.session import write_report

    progress("Writing the report", 0.0)
    try:
        if not (folder / "metrics.json").exists():
            write_results(folder, session)
        write_report(session, folder / "report.html")
        return [folder / "report.html", *write_summary(folder, session)]
    except OSError as error:
        message = (
            f"No report could be written in {folder} ({error.strerror}). Copy the folder elsewhere first."
        )
        if is_requested:
            raise GaitloopError(message) from None
        warn(message)
        return []


def _clip(folder: Path, session: Session, start: float, length: float, named: bool) -> Clip:
    duration, recording, info = session.event_log.duration, session.recording, session.info
    if session.body is None:
        raise GaitloopError(
            f"{folder} ended before its first tick, so there is nothing to show. Run it again."
        )
    if not (0 <= start < duration or (start == duration and not length)):
        raise GaitloopError(
            f"{folder} lasts {duration:g} s, and the start is {start:g}. Give a time within it."
        )
    title = f"{folder.resolve().name}: " * named + run_title(info)
    signal = (tuple(recording.channels), recording.rate) if recording else ()
    view_info = ViewInfo(info["settings"]["body"]["height"], *signal)
    return Clip(session.frames, replace(view_info, title=title), start, min(start + length, duration))


def run_title(info: dict[str, Any]) -> str:
    """Whose signal a picture shows, and what decoded it."""
    source = _SOURCES[info["source"]["kind"]]
    if info["source"]["kind"] == "synthetic":
        source += f' "{Path(info["subject"]).name}"'
    return f"{source}, {'oracle (ground truth)' if info['decoder'] == 'oracle' else info['decoder']}"


def _watch(
    clips: Sequence[Clip],
    kind: Any,
    look: str,
    size: tuple[int, int],
    slow: float,
    sway: bool,
    progress: Progress,
) -> None:
    camera: Any = "exoskeleton" if look == "exoskeleton" else "first"
    first = clips[0].view_info
    view = open_view(
        kind,
        camera=camera,
        sway=sway,
        height=first.height,
        channels=first.channels,
        rate=first.rate,
        size=size,
        title=first.title,
        beside=clips[1].view_info if len(clips) > 1 else None,
    )
    with closing(view):
        Playback(view, clips, camera, slow).run(partial(progress, KEYS))


def _write_clips(clips: Sequence[Clip], path: Path, progress: Progress, **options: Any) -> Path:
    from gaitloop.vr.video import write_video

    first, length = clips[0].view_info, max(clip.end - clip.start for clip in clips)
    if len(clips) > 1:
        options |= {"beside": clips[1].since(), "beside_info": clips[1].view_info}
    return write_video(
        clips[0].since(),
        path,
        height=first.height,
        channels=first.channels,
        rate=first.rate,
        starts=[clip.start for clip in clips],
        titles=[clip.view_info.title for clip in clips],
        on_progress=lambda seconds: progress(
            "Writing the video", min(seconds / length, 1.0) if length else 0.0
        ),
        **options,
    )


def picture_size(size: str | tuple[int, int]) -> tuple[int, int]:
    if isinstance(size, str):
        if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×*,]\s*(\d{1,9})\s*", size)):
            raise GaitloopError(f"`size` is {size!r}. Give the width and height in pixels, as in 1280x720.")
        size = int(found[1]), int(found[2])
    check_size(size)
    return size
