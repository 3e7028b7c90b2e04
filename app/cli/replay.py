"""`gaitloop replay`."""

from typer import Context

import gaitloop
from gaitloop.cli import options, terminal


def replay(
    context: Context,
    folder: str,
    *,
    out: str | None = None,
    view: str | None = None,
    camera: str | None = None,
    video: bool = False,
    report: bool = False,
    start: float = 0.0,
    end: float | None = None,
    slow: float = 1.0,
    beside: str | None = None,
    beside_start: float | None = None,
    titles: list[str] | None = None,
    size: str | None = None,
    fps: float = 25,
    sway: bool = True,
    overwrite: bool = False,
) -> None:
    """Show a stored run again, or write its video or report again."""
    with terminal.working() as progress:
        written = gaitloop.replay(**options.arguments(context), progress=progress)
    for path in written:
        print(f"Wrote {path}")
