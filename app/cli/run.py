"""`gaitloop demo` and `gaitloop run`."""

from typer import Context

import gaitloop
from gaitloop.cli import inputs, options, terminal


def demo(
    context: Context,
    *,
    out: str | None = None,
    decoder: str | None = None,
    subject: str | None = None,
    seed: int = 0,
    body: str | None = None,
    engine: str | None = None,
    view: str = "none",
    device: str | None = None,
    settings: list[str] | None = None,
    overwrite: bool = False,
) -> None:
    """Calibrate, walk a course in closed loop, and write a report and a video."""
    with terminal.working_with_notes() as progress:
        result = gaitloop.demo(**options.arguments(context), progress=progress)
    terminal.summarise(result)


def run(
    context: Context,
    scenario: str,
    *,
    out: str,
    model: str | None = None,
    source: str | None = None,
    decoder: str | None = None,
    duration: float | None = None,
    events: str | None = None,
    subject: str | None = None,
    seed: int | None = None,
    body: str | None = None,
    engine: str | None = None,
    view: str = "none",
    camera: str | None = None,
    sway: bool = True,
    video: bool = False,
    realtime: bool = False,
    drive: bool = False,
    delay: float | None = None,
    faults: list[str] | None = None,
    device: str | None = None,
    settings: list[str] | None = None,
    background: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    cues: bool = False,
    markers: str | None = None,
    imu: str | None = None,
    publish: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
) -> None:
    """Run the closed loop. With no model, calibrate on the synthetic subject first."""
    with terminal.working() as progress:
        result = gaitloop.run(**options.arguments(context), progress=progress)
    inputs.print_used(result.info["used"])
    terminal.summarise(result)
