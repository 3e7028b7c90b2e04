"""`gaitloop demo` and `gaitloop run`."""

from typing import Annotated

from typer import Context, Option

import gaitloop
from gaitloop.cli import options, terminal


def demo(
    context: Context,
    out: Annotated[
        str | None, Option(metavar="DIR", help="The folder for the results. [default: runs/demo]")
    ] = None,
    decoder: options.Decoder = None,
    subject: options.Subject = None,
    seed: options.Seed = 0,
    body: options.Body = None,
    view: options.View = "none",
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Calibrate, walk a course in closed loop, and write a report and a video."""
    with terminal.working() as progress:
        result = gaitloop.demo(**options.arguments(context), progress=progress)
    terminal.summarise(result)


def run(
    context: Context,
    scenario: options.Scenario,
    out: options.OutFolder,
    model: Annotated[
        str | None, Option("--model", metavar="MODEL", help="From `gaitloop calibrate`.")
    ] = None,
    source: Annotated[
        str | None, Option(metavar="FILE|lsl:NAME", help="[default: the synthetic subject]")
    ] = None,
    decoder: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Built in, FILE.py:NAME, module:NAME, or lsl:NAME for another program's."
        ),
    ] = None,
    duration: options.Duration = None,
    events: options.Events = None,
    subject: options.Subject = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The synthetic person. [default: the model's, or 0]")
    ] = None,
    body: options.Body = None,
    view: options.View = "none",
    camera: options.Camera = None,
    sway: options.Sway = True,
    video: options.Video = False,
    realtime: options.Realtime = False,
    drive: Annotated[
        bool, Option("--drive", help="Arrow keys set the intent; o is an obstacle, s a slip.")
    ] = False,
    delay: options.Delay = None,
    faults: options.Faults = None,
    settings: options.Settings = None,
    background: options.Background = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    cues: Annotated[
        bool, Option("--cues", help="Cue the person on a stream with the scenario's trials.")
    ] = False,
    markers: options.Markers = None,
    imu: options.Imu = None,
    publish: Annotated[str | None, Option(metavar="NAME", help="Send the run on LSL, in real time.")] = None,
    timeout: options.Timeout = 10.0,
    lab_network: options.LabNetwork = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Run the closed loop. With no model, calibrate on the synthetic subject first."""
    with terminal.working() as progress:
        result = gaitloop.run(**options.arguments(context), progress=progress)
    terminal.summarise(result)
