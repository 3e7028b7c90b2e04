"""`gaitloop replay`."""

from typing import Annotated

from typer import Argument, Context, Option

import gaitloop
from gaitloop.cli import options, terminal


def replay(
    context: Context,
    folder: Annotated[str, Argument(metavar="DIR", help="A run's folder.")],
    out: Annotated[str | None, Option(metavar="FILE", help="Write an .mp4, a .gif or a .png.")] = None,
    view: Annotated[
        str | None, Option(metavar="none|window|stereo|headset", help="[default: window, given a screen]")
    ] = None,
    camera: Annotated[
        str | None, Option(metavar="exoskeleton|first|stereo", help="[default: exoskeleton]")
    ] = None,
    video: options.Video = False,
    report: Annotated[bool, Option("--report", help="Write report.html again.")] = False,
    start: Annotated[float, Option(metavar="S", help="Begin at this second of the run.")] = 0.0,
    end: Annotated[float | None, Option(metavar="S", help="End at this second.")] = None,
    slow: Annotated[float, Option(metavar="X", help="Slow motion: 4 is a quarter of the speed.")] = 1.0,
    beside: Annotated[str | None, Option(metavar="DIR", help="A second run, shown on the right.")] = None,
    beside_start: Annotated[float | None, Option(metavar="S", help="Its own start, if that differs.")] = None,
    titles: Annotated[list[str] | None, Option("--title", metavar="TEXT", help="Once for each run.")] = None,
    size: Annotated[str | None, Option(metavar="WxH", help="[default: 1280x720; a GIF 640x360]")] = None,
    fps: Annotated[float, Option(metavar="N", help="Frames a second in a file.")] = 25,
    sway: options.Sway = True,
    overwrite: options.Overwrite = False,
) -> None:
    """Show a stored run again, or write its video or report again."""
    with terminal.working() as progress:
        written = gaitloop.replay(**options.arguments(context), progress=progress)
    for path in written:
        print(f"Wrote {path}")
